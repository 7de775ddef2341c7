"""pynini's functions, which leave their operands as they are."""

import itertools
import re
from collections.abc import Iterable
from typing import Literal

import determinize
import wfsa
from semiring import BOOLEAN, TROPICAL
from semiring._runtime import Limits
from wfsa import EPSILON
from wfsa._algorithms.expressions import Chain, Union, prefix_tree
from wfsa._algorithms.sides import aligned, reading_only, writing_only
from wfsa._core import wrapped

from .. import grammar
from ._errors import FstArgError, FstIOError, require_option
from ._fst import (
    FileName,
    Fst,
    FstLike,
    acceptor_of,
    expression_of,
    file_errors,
    fst_of,
    unweighted_acceptor_of,
)
from ._strings import BOS, EOS, TokenType, cost_of, labels_of
from ._ties import chosen_path

_COMMENT = re.compile(r"[ \t\r\f\v]*(?<!\\)#.*")


def union(*fsts: FstLike) -> Fst:
    """What any of the operands accepts. Also `|`."""
    return Fst.of(Union(tuple(map(expression_of, fsts))))


def concat(fst1: FstLike, fst2: FstLike) -> Fst:
    """One after the other. Also `+`."""
    return fst_of(fst1) + fst2


def closure(fst: FstLike, lower: int = 0, upper: int = 0) -> Fst:
    """From `lower` to `upper` repeats. An `upper` of 0 is no bound."""
    return fst_of(fst).copy().closure(lower, upper)


def invert(fst: FstLike) -> Fst:
    """The inputs and outputs exchanged."""
    return _built_copy(fst).invert()


def project(fst: FstLike, project_type: Literal["input", "output"]) -> Fst:
    """The acceptor of one side."""
    return _built_copy(fst).project(project_type)


def optimize(fst: FstLike, compute_props: bool = False) -> Fst:
    """An equivalent without ε-arcs that is determinized and minimized."""
    return _built_copy(fst).optimize()


def rmepsilon(fst: FstLike, *, connect: bool = True) -> Fst:
    """An equivalent without the arcs that neither read nor write."""
    return _built_copy(fst).rmepsilon(connect=connect)


def connect(fst: FstLike) -> Fst:
    """An equivalent without useless states."""
    return _built_copy(fst).connect()


def arcsort(fst: FstLike, sort_type: Literal["ilabel", "olabel"] = "ilabel") -> Fst:
    """A copy, since no operation here needs sorted arcs."""
    return fst_of(fst).copy().arcsort(sort_type)


def _built_copy(fst: FstLike) -> Fst:
    """The original keeps what is built, for its next use."""
    return Fst.of(fst_of(fst).machine())


def reverse(ifst: FstLike, require_superinitial: bool = True) -> Fst:
    """The transducer of the strings read backward."""
    return Fst.of(wfsa.reverse(fst_of(ifst).to_wfst()))


def arcmap(ifst: FstLike, *, map_type: str = "identity") -> Fst:
    """A copy without weights ("rmweight"), or without one side ("input_epsilon" and its like)."""
    offered = "identity", "rmweight", "input_epsilon", "output_epsilon"
    require_option("map_type", map_type, *offered)
    t = fst_of(ifst).to_wfst()
    if map_type == "rmweight":
        t = wfsa.convert(wfsa.convert(t, BOOLEAN), TROPICAL)
    elif map_type != "identity":
        t = wfsa.relabel(t, **{map_type.removesuffix("_epsilon"): lambda _: EPSILON})
    return Fst.of(t)


def intersect(
    ifst1: FstLike, ifst2: FstLike, compose_filter: str = "auto", connect: bool = True
) -> Fst:
    """The strings that two acceptors share."""
    require_option("compose_filter", compose_filter, "auto", "sequence", "alt_sequence", "match")
    return Fst.of(wfsa.intersect(acceptor_of(ifst1, "intersect"), acceptor_of(ifst2, "intersect")))


def cross(fst1: FstLike, fst2: FstLike) -> Fst:
    """The transducer from every input of one operand to every output of another."""
    x, y = expression_of(fst1), expression_of(fst2)
    if isinstance(x, Chain) and isinstance(y, Chain) and x.weight is y.weight is None:
        input, output = ([z for z in word if z is not EPSILON] for word in (x.input, y.output))
        return Fst.of(Chain(input, output))
    if isinstance(y, Chain) and not y.output and y.weight is None:
        return Fst.of(wrapped(reading_only(fst_of(fst1).machine())))
    if isinstance(x, Chain) and not x.input and x.weight is None:
        return Fst.of(wrapped(writing_only(fst_of(fst2).machine())))
    with Limits(stage="Crossing") as limits:
        return Fst.of(wrapped(aligned(fst_of(fst1).machine(), fst_of(fst2).machine(), limits)))


def cdrewrite(
    tau: FstLike,
    l: FstLike,  # noqa: E741
    r: FstLike,
    sigma_star: FstLike,
    direction: Literal["ltr", "rtl", "sim"] = "ltr",
    mode: Literal["obl", "opt"] = "obl",
) -> Fst:
    """The rule that applies `tau` between `l` and `r`, which may hold "[BOS]" and "[EOS]".

    `sigma_star` is the closure of the alphabet. See `determinize.grammar.rewrite`.
    """
    require_option("direction", direction, "ltr", "rtl", "sim")
    require_option("mode", mode, "obl", "opt")
    left, right, texts = (unweighted_acceptor_of(x, "cdrewrite") for x in (l, r, sigma_star))
    rule = grammar.rewrite(
        fst_of(tau).to_wfst(),
        wfsa.relabel(left, dict(zip([BOS], grammar.START.alphabet, strict=True))),
        wfsa.relabel(right, dict(zip([EOS], grammar.END.alphabet, strict=True))),
        alphabet=texts,
        direction=direction,
        optional=mode == "opt",
    )
    return Fst.of(rule)


def shortestpath(ifst: FstLike, *, nshortest: int = 1, unique: bool = False) -> Fst:
    """The `nshortest` best paths. If they are several and `unique`, of an acceptor's strings."""
    if unique and nshortest > 1:
        best = determinize.best_words(acceptor_of(ifst, "shortestpath with unique"), nshortest)
        return Fst.of(Union([Chain(word, word, cost) for word, cost in best]))
    t = fst_of(ifst).to_wfst()
    if nshortest == 1 and (chain := chosen_path(t)) is not None:
        return Fst.of(chain)
    chains = [
        Chain([arc[1] for arc in path.arcs], [arc[2] for arc in path.arcs], path.weight or None)
        for path in itertools.islice(wfsa.shortest_paths(t), max(nshortest, 0))
    ]
    return Fst.of(Union(chains)) if chains else Fst().connect()


def string_map(
    lines: Iterable[str | Iterable[str]],
    arc_type: str = "standard",
    input_token_type: TokenType = None,
    output_token_type: TokenType = None,
) -> Fst:
    """The union of some lines: a string, or an input with perhaps an output, and then a weight."""
    require_option("arc_type", arc_type, "standard")
    chains = []
    for line in lines:
        if not 1 <= len(fields := [line] if isinstance(line, str) else list(line)) <= 3:
            raise FstArgError(f"a line has an input, an output and a weight at most: {line!r}")
        input = labels_of(fields[0], input_token_type)
        output = labels_of(fields[len(fields) > 1], output_token_type)
        chains.append(Chain(input, output, cost_of(fields[2]) if len(fields) > 2 else None))
    return _built_copy(Fst.of(prefix_tree(chains)))


def string_file(
    filename: FileName,
    arc_type: str = "standard",
    input_token_type: TokenType = None,
    output_token_type: TokenType = None,
) -> Fst:
    r"""`string_map` of a file's lines, whose fields are parted by tabs.

    `#` begins a comment, and `\#` is that character itself.
    """
    with file_errors(), open(filename, encoding="utf-8", newline="\n") as file:
        lines = [line.removesuffix("\n") for line in file]
    lines = [_COMMENT.sub("", line).replace(r"\#", "#") if "#" in line else line for line in lines]
    rows = (line.split("\t") for line in lines if line)
    try:
        return string_map(rows, arc_type, input_token_type, output_token_type)
    except ValueError as error:
        raise FstIOError(f"{filename}: {error}") from error
