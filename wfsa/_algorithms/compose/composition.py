"""Intersection, composition, and a transducer on one word: the same product, labelled in turn."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from semiring._algebra import Traits, exact_traits
from semiring._runtime import Limits, W, Weight

from ..._core import (
    WFSA,
    WFST,
    Label,
    Machine,
    Operand,
    Size,
    Symbols,
    acceptor,
    common_ring,
    costs_cancel,
    merged_ids,
    once_per_machine,
    operands_of,
    plain_labels,
    require_one_kind,
    rounded,
    wrapped,
)
from ..prune import beam_weight, pruned
from ..shortest_distance import total
from .assembly import Labelling, assembled
from .beam import heuristic_of, within_beam
from .operands import (
    INPUT,
    OUTPUT,
    Prepared,
    arc_letters,
    prepared,
    prepared_word,
    with_common_keys,
    with_plain_backoff,
)
from .product import BACKOFF_KEY, Product, all_pairs, explored

_LETTERS_WORTH_COPYING = 10_000  # more would cost a small product more than its arcs do


def compose(
    t: Operand[W],
    u: Operand[W],
    *,
    beam: Any = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFST[W]:
    """The transducer that feeds the outputs of `t` to `u`. Also `t @ u`.

    The pair (x, z) weighs the sum, over all words y, of t(x, y) times u(y, z). A `WFSA` stands for
    its identity. Labels match by name, ε may be anywhere, and `u` may read `BACKOFF`. The states,
    the beam and the errors are those of `intersect`, and as there a string stands for a word.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFST, compose
    >>> spell = WFST.from_pairs(TROPICAL, {("2", "two"): 0.5})
    >>> translate = WFST.from_pairs(TROPICAL, {("two", "deux"): 1.0})
    >>> compose(spell, translate).weight("2", "deux")
    1.5
    """
    with Limits(max_memory, timeout, "Composition") as limits:
        left, right = operands_of("compose", t, u, transducers=True, backoff=True)
        require_one_kind("compose", left.kinds[OUTPUT], right.kinds[INPUT])
        result: WFST[W] = wrapped(composed(left, right, limits, beam))
        return result


def intersect(
    a: Operand[W],
    b: Operand[W],
    *,
    beam: Any = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA[W]:
    """The automaton in which a word weighs the product of its two weights. Also `a & b`.

    Either side may have ε-arcs and `BACKOFF` arcs. The result is trim and has no `BACKOFF` arc.
    Its states are pairs `(p, q)`; where `p` has ε-arcs that must wait for the next letter,
    `(p, q, EPSILON)`. Numbers replace the names of an operand that are deeply nested already.

    A string stands for a word, and a BOOLEAN operand takes the other's semiring.

    Args:
        beam: Build only what `prune` would keep with this beam. Every word within it of the best
            word keeps its exact weight.

    Raises:
        TypeError: A weight of `a` does not commute with one of `b`.
        BudgetExceeded: A limit fired. The product can be as large as both sizes multiplied.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, intersect
    >>> a = WFSA.from_words(TROPICAL, {"cat": 1, "cow": 2})
    >>> b = WFSA.from_words(TROPICAL, {"cow": 3, "dog": 4})
    >>> intersect(a, b).weights(["cat", "cow"])
    [inf, 5.0]
    """
    with Limits(max_memory, timeout, "Intersection") as limits:
        left, right = operands_of("intersect", a, b, backoff=True)
        require_one_kind("intersect", left.kinds[INPUT], right.kinds[INPUT])
        return acceptor(intersected(left, right, limits, beam))


def composed(t: Machine, u: Machine, limits: Limits, beam: Any = None) -> Machine:
    """The trim transducer that feeds what one machine writes to another."""
    ring = common_ring("compose", [t, u])
    refuse_left_backoff("compose", t)
    u = as_right_operand("compose", u, t.sides[OUTPUT].letters, limits)
    left, right = prepared(t, OUTPUT, limits), prepared(u, INPUT, limits)
    inputs, outputs = t.symbols.input, u.symbols.output
    by_size = (right, left) if left.size > right.size else (left, right)
    if not t.is_transducer:
        inputs = _shared_ids(inputs, u.symbols.input, *by_size)
    if not u.is_transducer:
        outputs = _shared_ids(outputs, t.symbols.output, *by_size)
    shown = Labelling(left.written_letters, right.written_letters)
    result = _product(ring, (t, u), (left, right), shown, beam, limits)
    return result.replace(symbols=Symbols(inputs, outputs), tolerance=max(t.tolerance, u.tolerance))


def intersected(a: Machine, b: Machine, limits: Limits, beam: Any = None) -> Machine:
    """The trim acceptor in which a word weighs the product of its two weights."""
    ring = common_ring("intersect", [a, b])
    a, b = with_plain_backoff(a, b.labels, limits), with_plain_backoff(b, a.labels, limits)
    right = prepared(b, INPUT, limits)
    a = with_plain_backoff(a, b.labels, limits, right.operand.matcher.depth)
    left = prepared(a, INPUT, limits)
    smaller, larger = (right, left) if left.size > right.size else (left, right)
    letters = larger.letters
    if len(letters) <= _LETTERS_WORTH_COPYING:  # no arc of the result has any of the others
        letters += tuple(x for x in smaller.letters if x not in larger.keys)
    shown = Labelling(letters, None) if larger is left else Labelling(None, letters)
    ids = _shared_ids(a.symbols.input, b.symbols.input, smaller, larger)
    result = _product(ring, (a, b), (left, right), shown, beam, limits)
    return result.replace(symbols=Symbols(ids, ids), tolerance=max(a.tolerance, b.tolerance))


def applied(t: Machine, word: Iterable[Label], limits: Limits) -> Machine:
    """The trim acceptor of what a machine writes for a word. Its states are (position, state)."""
    t = as_right_operand("apply", t, word := plain_labels(word, limits), limits)
    right = prepared(t, INPUT, limits)
    left, shown = prepared_word(t.ring, word, right, limits), Labelling(None, right.written_letters)
    result = _product(t.ring, [t], (left, right), shown, None, limits)
    return result.replace(symbols=Symbols(*[t.symbols.output] * 2), tolerance=t.tolerance)


def pair_weight(
    t: Machine, input: Iterable[Label], output: Iterable[Label], limits: Limits
) -> Weight:
    """The sum over the paths that read one word and write another."""
    paths = applied(applied(t, input, limits), output, limits)
    names = [outer[1][1] if isinstance(outer[1], tuple) else outer for outer in paths.states]
    return total(paths.replace(states=names), limits)


def _product(
    ring: Traits,
    machines: Sequence[Machine],
    operands: tuple[Prepared, Prepared],
    shown: Labelling,
    beam: Any,
    limits: Limits,
) -> Machine:
    """With a beam, what `prune` would leave."""
    left, right = with_common_keys(*operands, limits)
    form, terms = ring, (left, right)
    if costs_cancel(*machines):
        form, terms = exact_traits(ring), (left.exactly(), right.exactly())
    result = assembled(
        form, terms, _graph(ring, machines, left, right, beam, limits), shown, limits
    )
    result = rounded(result, ring, "The product")
    return result if beam is None else pruned(result, beam, limits)


def _graph(
    ring: Traits,
    machines: Sequence[Machine],
    left: Prepared,
    right: Prepared,
    beam: Any,
    limits: Limits,
) -> Product:
    """The pairs within a beam, if a search for them can be guided, and otherwise all."""
    starts, graph = all_pairs(left.starts, right.starts, limits), None
    if beam is not None and (width := beam_weight(ring, beam)) != ring.zero:
        heuristics = [found for a in machines if (found := heuristic_of(a, limits))]
        if len(heuristics) == len(machines):
            graph = within_beam(
                ring, (left.operand, right.operand), heuristics, starts, width, limits
            )
    return graph or explored(left.operand.matcher, right.operand.matcher, starts, limits)


def as_right_operand(
    function: str, t: Machine, letters: Iterable[Label], limits: Limits
) -> Machine:
    """A machine whose back-off can be followed as it reads words over some letters."""
    refuse_written_backoff(function, t, limits)
    return with_plain_backoff(t, letters, limits)


def refuse_left_backoff(function: str, t: Machine) -> None:
    """Backing off depends on what is read, and a left operand is matched by what it writes."""
    if t.has_backoff:
        raise ValueError(
            f"{function} follows BACKOFF arcs in its right operand only. Use `intersect` for "
            "acceptors, compose the inverses the other way around, or `relabel` BACKOFF."
        )


def refuse_written_backoff(function: str, t: Machine, limits: Limits) -> None:
    """The same holds for a right operand whose back-off is on its output side."""
    if t.has_backoff and _writes_backoff(t, limits):
        raise ValueError(
            f"{function} follows arcs that read BACKOFF, but some here only write it. `invert` "
            "the transducer, or `relabel` that output."
        )


@once_per_machine
def _writes_backoff(t: Machine, limits: Limits) -> bool:
    """Whether an arc writes BACKOFF that does not read it."""
    reads, writes = (arc_letters(t, side, BACKOFF_KEY)[1] == BACKOFF_KEY for side in t.sides)
    return bool((writes & ~reads).any())


def _shared_ids(
    own: Mapping[Label, int] | None,
    other: Mapping[Label, int] | None,
    smaller: Prepared,
    larger: Prepared,
) -> Mapping[Label, int] | None:
    """A symbol table for the letters that two operands share. They are merged only if need be."""
    if own is not None and other is not None and own is not other:
        shared = (x for x in smaller.letters[1:] if x in larger.keys)
        if all(x in own or x not in other for x in shared):
            return own
    return merged_ids([own, other])
