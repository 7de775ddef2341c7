"""Compile the kernels when the package is built. WFSA_PRECOMPILE=0 leaves that out."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_IS_WANTED = os.environ.get("WFSA_PRECOMPILE") != "0"


class CustomBuildHook(BuildHookInterface):
    def dependencies(self):
        needed = self.metadata.core.dependencies if _IS_WANTED else []
        return [name for name in needed if name.startswith(("llvmlite", "numba", "numpy"))]

    def initialize(self, version, build_data):
        if not _IS_WANTED:
            return
        command = [sys.executable, "-m", "determinize._precompile"]
        done = subprocess.run(command, cwd=self.root, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            self.app.display_warning("wfsa could not be precompiled, and will compile on demand.")
        elif version != "editable":
            shipped = Path(done.stdout.splitlines()[-1]).resolve()
            build_data["artifacts"].append(
                shipped.relative_to(Path(self.root).resolve()).as_posix()
            )
            build_data.update(pure_python=False, tag=_tag())


def _tag():
    """The code uses only Python's stable ABI, which an interpreter without the GIL lacks."""
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if platform.endswith("universal2"):  # the interpreter suits both, but the code only this one
        platform = f"macosx_11_0_{os.uname().machine}"
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        python = f"cp{sysconfig.get_config_var('py_version_nodot')}"
        return f"{python}-{python}t-{platform}"
    return f"cp311-abi3-{platform}"
