"""Keep `determinize/_kernels.txt` equal to what the library asks for while the tests run.

A run of the whole suite fails if a line is missing or its kernel is gone, and names the lines that
were never asked for. `--record-kernels` writes the list anew, or after a part of the suite adds to
it. It acts as if every kernel were shipped, so that it sees calls that would stay on objects.
"""

import pytest

from determinize._precompile import LIST, SHIPPED, Line, function_of, listed
from semiring._runtime.compiler import MachineCode

HEADER = """\
# The kernels that are compiled ahead of time: a name, the weights of its semiring or "-" if it
# takes none, and the types of its other arguments. `pytest --record-kernels` rewrites this list.
"""
KINDS = {"b": "bool", "f": "float", "i": "int"}
NEED_ORDER = (  # so LOG and REAL never get there
    "determinize._minimal.domination.",
    "determinize._unweighted.",
    "wfsa._algorithms.compose.beam.",
    "wfsa._algorithms.prune.",
    "wfsa._algorithms.shortest_distance.dijkstra.",
    "wfsa._algorithms.shortest_distance.single_source.",
    "wfsa._algorithms.shortest_path.",
)


def pytest_addoption(parser):
    parser.addoption("--record-kernels", action="store_true", help="update the list of kernels")


def pytest_configure(config):
    config.pluginmanager.register(Recorder(config), "kernels")


def weights_of(function, ring):
    """The second word of a line, or None if this is not the library's business."""
    name = f"{function.__module__}.{function.__name__}"
    if not name.startswith(("semiring.", "wfsa.", "determinize.")) or not function_of(name):
        return None
    if ring and ring.given is SHIPPED["pair"][0]:
        return "pair"
    is_ordered = ring and ring.is_builtin and ring.dtype.kind == "f" and ring.is_idempotent
    if is_ordered and name.startswith(NEED_ORDER):
        return "ordered"
    return "-" if ring is None else KINDS[ring.dtype.kind] if ring.is_builtin else None


class Recorder:
    def __init__(self, config):
        self.config, self.asked, self.report = config, set(), []
        self.is_recording = config.getoption("--record-kernels")
        self.is_whole = config.args_source != config.ArgsSource.ARGS and not config.option.keyword
        create, describe = MachineCode.__init__, MachineCode.signature_of

        def created(code, function, ring):
            create(code, function, ring)
            code.name = f"{function.__module__}.{function.__name__}"
            code.weights = weights_of(function, ring)
            code.is_loaded |= self.is_recording and code.weights in SHIPPED

        def described(code, args):
            signature = describe(code, args)
            if getattr(code, "weights", None):
                self.asked.add(Line(code.name, code.weights, signature))
            return signature

        MachineCode.__init__, MachineCode.signature_of = created, described

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node):
        self.asked |= {Line(*line) for line in getattr(node, "workeroutput", {}).get("kernels", ())}

    def pytest_sessionfinish(self, session):
        if hasattr(self.config, "workeroutput"):
            self.config.workeroutput["kernels"] = [tuple(line) for line in self.asked]
            return
        known = set(listed())
        gone = {line for line in known if not function_of(line.kernel)}
        if self.is_recording:
            kept = {line for line in known if line.weights not in SHIPPED or not self.is_whole}
            lines = sorted(self.asked | kept - gone)
            LIST.write_text(HEADER + "".join(f"{line}\n" for line in lines))
            self.report = [f"{LIST.name}: {len(known)} lines before, and now {len(lines)}"]
        elif self.is_whole and self.asked:
            missing = {line for line in self.asked - known if line.weights in SHIPPED}
            unused = {line for line in known - self.asked if line.weights in SHIPPED}
            self.report = [f"never asked for: {line}" for line in sorted(unused | gone)]
            self.report += [f"missing: {line}" for line in sorted(missing)]
            if missing or gone:  # a line may be unused only because a test was skipped
                self.report += [f"{LIST.name} is out of date: run `pytest --record-kernels`"]
                session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        for line in self.report:
            terminalreporter.write_line(line)
