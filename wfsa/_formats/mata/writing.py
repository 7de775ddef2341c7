"""Write `@NFA-explicit`."""

import re
from collections.abc import Iterator

from ..._core import Machine
from ..options import WriteOptions
from ..unweighted import numbered_arcs, to_tokens
from .tokens import CONSTANTS


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """Labels that are not plain words are quoted."""
    states, labels = to_tokens(a, "Mata's format", r'[\x00-\x1f"\\]', "q")
    states, labels = list(map(_token, states)), list(map(_token, labels))
    yield b"@NFA-explicit\n%Alphabet-auto\n"
    for key, numbers in ("%Initial", a.start), ("%Final", a.ends):
        yield f"{' '.join([key, *(states[q] for q in numbers)])}\n".encode()
    for p, x, q in numbered_arcs(a):
        yield f"{states[p]} {labels[x]} {states[q]}\n".encode()


def joined(entries: Iterator[tuple[str, Iterator[bytes]]]) -> Iterator[bytes]:
    """Sections follow one another, and have no keys."""
    return (chunk for _, chunks in entries for chunk in chunks)


def _token(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name) and name not in CONSTANTS else f'"{name}"'
