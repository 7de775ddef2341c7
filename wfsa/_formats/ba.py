"""The BA format: initial states, then arcs `label,source->target`, then final states."""

import re
from collections.abc import Iterator

from .._core import Machine
from .openfst import with_single_start
from .options import Options, WriteOptions
from .source import Source
from .text import shown
from .unweighted import from_tokens, numbered_arcs, to_tokens

_ARC_WITH_HASH = re.compile(r"#[^\s,]*,.*->")  # a label may begin with #, but "# " is a comment
_NAME = r"(?:\[[^\]]*+\]|\([^)]*+\)|\{[^}]*+\}|[^,\[({])++"  # with commas only in brackets


def read(source: Source, options: Options) -> Machine:
    """If no initial state is listed, it is the source of the first arc."""
    arcs: list[tuple[str, str, str]] = []
    initial: list[str] = []
    final: list[str] = []
    number = 0
    for number, line in source.lines():
        if not line or line[0] == "%" or (line[0] == "#" and not _ARC_WITH_HASH.match(line)):
            continue
        is_bracketed = line[0] == "[" and line[-1] == "]" and "->" not in line
        if is_bracketed or not ("," in line or "->" in line):
            (final if arcs else initial).append(_name(line))
        elif final:
            raise source.error("expected only final states after the first one", number)
        elif arc := _arc(line):
            arcs.append(arc)
        else:
            raise source.error(f"expected `label,source->target`, not {shown(line)}", number)
    if not final and options.final is None:
        raise source.error(
            "expected arcs and then final states. Listing none could mean none or all, "
            "so pass them as `final`.",
            number,
        )
    ends = initial or [arc[0] for arc in arcs[:1]], final
    return from_tokens(source, arcs, ends, [], set(), options)


def _arc(line: str) -> tuple[str, str, str] | None:
    """The source, label and target. A comma that could belong to either of two names is refused."""
    head, _, end = line.rpartition("->")
    label, _, start = head.partition(",")
    if "," in start or "," in end:
        if not (match := re.fullmatch(f"({_NAME}),({_NAME})", head)) or not re.fullmatch(
            _NAME, end
        ):
            return None
        label, start = match.groups()
    arc = _name(start), label.strip(" \t"), _name(end)
    return arc if all(arc) and "->" not in start else None


def _name(text: str) -> str:
    text = text.strip(" \t")
    is_bracketed = text[:1] == "[" and text[-1:] == "]" and text.count("[") == 1
    return text[1:-1].strip(" \t") if is_bracketed else text


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """As RABIT reads it: with one initial state, and none of `,->` in a label.

    An empty list of initial or final states would be misread, so it gets an isolated one.
    """
    a = with_single_start(a) if a.ring.is_boolean else a
    states, labels = to_tokens(
        a, "the BA format", r"[\x00-\x1f,>-]|^[#%@{\[ ]|=| $", "", r"[A-Za-z]\w*"
    )
    if not a.num_arcs:
        raise ValueError(
            "the BA format needs an arc between its initial and final states, and there is none"
        )

    def listed(numbers: dict[int, bool], spare: int) -> bytes:
        names = [states[q] for q in numbers] or [str(spare)]
        return "".join(f"[{name}]\n" for name in names).encode()

    yield listed(a.start, a.num_states)
    for p, x, q in numbered_arcs(a):
        yield f"{labels[x]},[{states[p]}]->[{states[q]}]\n".encode()
    yield listed(a.ends, a.num_states + 1)
