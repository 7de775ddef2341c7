"""The formats. Each has a module, which is imported on first use.

A module has `read`, or `entries` if a file may hold several automata. It may have `write`, and
`joined` to put what that gives into an archive.
"""

import importlib
import os
from pathlib import Path
from typing import Any, NamedTuple


class Format(NamedTuple):
    """What is known of a format without importing it."""

    module: str
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()  # of `read`, beside those that every format takes
    is_written: bool = False


_LABELS = "symbols", "input_symbols", "output_symbols", "epsilon", "project"
_SCALES = "acoustic_scale", "lm_scale"
_ATT = *_LABELS, "acceptor", "keep_special"
_SLF = "epsilon", "pronunciation_scale", "word_penalty", "scales", *_SCALES

FORMATS = {
    "att": Format("att", (".att", ".txt"), _ATT, is_written=True),
    "foma": Format("att", (), _ATT, is_written=True),
    "hfst": Format("att", (), _ATT, is_written=True),
    "lttoolbox": Format("att", (), _ATT, is_written=True),
    "k2": Format("att.k2", (), (*_LABELS, "acceptor")),
    "openfst": Format("openfst", (".fst",), _LABELS, is_written=True),
    "far": Format("openfst.far", (".far",), _LABELS, is_written=True),
    "kaldi": Format("kaldi", (".lat", ".ark"), (*_LABELS, *_SCALES), is_written=True),
    "slf": Format("slf", (".slf",), _SLF),
    "arpa": Format("arpa", (".arpa",), ("symbols",)),
    "ba": Format("ba", (".ba",), ("epsilon",), is_written=True),
    "mata": Format("mata", (".mata",), ("epsilon", "bits"), is_written=True),
    "csv": Format("table", (".csv", ".tsv"), ("epsilon",)),
    "json": Format("native", (".json",), ("project",), is_written=True),
}
WRITABLE = tuple(name for name, format in FORMATS.items() if format.is_written)


def format_of(path: object) -> str | None:
    """The format that a path's suffix stands for."""
    if not isinstance(path, str | os.PathLike):
        return None
    suffix = Path(os.fspath(path).lower().removesuffix(".gz")).suffix
    return next((name for name, format in FORMATS.items() if suffix in format.suffixes), None)


def module_of(format: str) -> Any:
    """The module of a format that is known to exist."""
    return importlib.import_module(f".{FORMATS[format].module}", __package__)
