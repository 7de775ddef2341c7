"""Write a text archive. The whole of a cost is written as the graph's."""

from collections.abc import Iterator

from ..._core import Machine
from ..att import label_texts, text_lines
from ..options import WriteOptions
from ..single_start import with_costs, with_single_start
from ..spelling import Spelling, check_tokens
from ..values import is_count, shown


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """A transducer has plain arcs, and an acceptor compact ones with empty alignments."""
    a = with_single_start(with_costs(a, "a Kaldi lattice"))
    sides = [_texts(spelling) for spelling in options.spellings[: 1 + a.is_transducer]]
    rest = ",0" if a.is_transducer else ",0,"
    yield from text_lines(a, label_texts(a, sides), lambda cost: f"\t{cost!r}{rest}")


def joined(entries: Iterator[tuple[str, Iterator[bytes]]]) -> Iterator[bytes]:
    """Kaldi puts a space after a key."""
    for key, chunks in entries:
        if not key or key[0] == "#" or not key.isprintable():
            raise ValueError(f"a Kaldi archive cannot hold the key {key!r}")
        yield f"{key} \n".encode()
        yield from chunks
        yield b"\n"


def _texts(spelling: Spelling) -> list[str]:
    """Kaldi itself reads only ids. Words that have none are written as they are."""
    if spelling.is_known:
        return list(map(str, spelling.ids()))
    check_tokens(spelling.used, "a Kaldi lattice", r"[\x00\t\n\r ]")
    if all(map(is_count, spelling.used)):
        raise ValueError(
            f"the labels {shown(spelling.used)} would read back as ints from a Kaldi lattice. Pass "
            "`symbols` to give them ids, or write JSON."
        )
    return ["<eps>", *spelling.names[1:]]
