"""The formats' names, suffixes and modules. A module has `read`, and perhaps `write`."""

import importlib
import os
from pathlib import Path
from typing import Any

OPENFST_MAGIC = (2125659606).to_bytes(4, "little")

_MODULES = {"csv": "table", "json": "native"}  # the others are named as their formats
_SUFFIXES = {
    ".att": "att",
    ".txt": "att",
    ".fst": "openfst",
    ".ba": "ba",
    ".mata": "mata",
    ".json": "json",
    ".csv": "csv",
    ".tsv": "csv",
    ".slf": "slf",
    ".lat": "kaldi",
}


def format_of(path: object) -> str | None:
    """The format that a path's suffix stands for."""
    if not isinstance(path, str | os.PathLike):
        return None
    return _SUFFIXES.get(Path(os.fspath(path).lower().removesuffix(".gz")).suffix)


def module_of(format: str) -> Any:
    """The module of a format that is known to exist, imported on first use."""
    return importlib.import_module(f".{_MODULES.get(format, format)}", __package__)
