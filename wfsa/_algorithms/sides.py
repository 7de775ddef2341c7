"""The two sides of a transducer: cross, invert, project and relabel.

A `BACKOFF` arc depends on the letters of the arcs beside it, so whatever would change its meaning
is refused.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias, overload

import numpy as np

from semiring import BOOLEAN
from semiring._runtime import Array, Limits, W

from .._core import (
    BACKOFF,
    EPSILON,
    WFSA,
    WFST,
    Automaton,
    Either,
    Label,
    Machine,
    Operand,
    Side,
    Symbols,
    acceptor,
    checked_side,
    like,
    machine_of,
    operands_of,
    paired,
    relabelled,
    wrapped,
)
from .compose import composed
from .epsilon import without_epsilon
from .expressions import Chain, Concat, Repeat, built
from .rational import concatenated, united

Renaming: TypeAlias = Mapping[Label, Label] | Callable[[Label], Label]

_TICK = "tick"


def cross(a: Operand[W], b: Operand[W]) -> WFST[W]:
    """The transducer from every word of `a` to every word of `b`, with their weights' product.

    A string stands for that one word. Two strings give one chain, as in `WFST.from_pairs`.

    >>> from wfsa import cross, regex
    >>> cross(regex("colou?r"), "hue").weight("color", "hue")
    True
    """
    if isinstance(a, str | bytes) and isinstance(b, str | bytes):
        pair: WFST[Any] = WFST.from_pairs(BOOLEAN, [(a, b)])
        return pair
    with Limits(stage="Crossing"):
        t: WFST[W] = wrapped(crossed(*operands_of("cross", a, b, mixed=True)))
        return t


def invert(t: Either) -> Either:
    """The transducer with its inputs and outputs exchanged. A `WFSA` is its own inverse.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFST, invert
    >>> invert(WFST.from_pairs(TROPICAL, {("1", "one"): 0.5})).weight("one", "1")
    0.5
    """
    return like(t, inverted(machine_of(t, "invert", transducers=True, backoff=True)))


def project(t: Automaton[W], side: Literal["input", "output"]) -> WFSA[W]:
    """The automaton of a transducer's "input" words, or of its "output" words.

    A word weighs the sum over all pairs that have it on that side.

    >>> from semiring import COUNTING
    >>> from wfsa import WFST, project
    >>> t = WFST.from_pairs(COUNTING, [("0", "zero"), ("0", "oh")])
    >>> project(t, "input").weight("0"), project(t, "output").weight("oh")
    (2, 1)
    """
    return acceptor(projected(machine_of(t, "project", transducers=True, backoff=True), side))


@overload
def relabel(a: Either, mapping: Renaming) -> Either: ...


@overload
def relabel(
    a: Automaton[W], *, input: Renaming | None = None, output: Renaming | None = None
) -> WFST[W]: ...


def relabel(
    a: Automaton[Any],
    mapping: Renaming | None = None,
    *,
    input: Renaming | None = None,
    output: Renaming | None = None,
) -> Any:
    """The same states and arcs with other labels. The new label `EPSILON` deletes a letter.

    A mapping leaves alone the labels that it lacks, and may have `EPSILON` and `BACKOFF` as keys.
    A function is called once for each letter, and never for those two. Arcs that become alike
    are added up.

    Args:
        mapping: For a `WFSA`, or for both sides of a `WFST`.
        input: For the input side only. The result is a `WFST`, also if `a` is a `WFSA`.
        output: Likewise for the output side.

    Raises:
        ValueError: Letters would be merged or deleted beside `BACKOFF` arcs that remain.

    >>> from wfsa import EPSILON, regex, relabel
    >>> relabel(regex("a-b"), {"-": EPSILON}).weight("ab")
    True
    >>> relabel(regex("ab"), output=str.upper).weight("ab", "AB")
    True
    """
    machine = machine_of(a, "relabel", transducers=True, backoff=True)
    if (mapping is None) == (input is None and output is None):
        raise TypeError("relabel takes either one mapping, or `input=` and `output=`")
    if mapping is not None:
        return wrapped(renamed(machine, mapping))
    return wrapped(renamed_sides(machine, *({} if x is None else x for x in (input, output))))


def with_sides(a: Machine, input: Side, output: Side) -> Machine:
    """The transducer in which each label of `a` reads and writes what two sides say."""
    return relabelled(a, *paired(input, output))


def inverted(a: Machine) -> Machine:
    """The inputs and outputs exchanged. An acceptor stays as it is."""
    if not a.is_transducer:
        return a
    return with_sides(a, *a.sides[::-1]).replace(symbols=Symbols(*a.symbols[::-1]))


def projected(a: Machine, side: str) -> Machine:
    """The acceptor of the "input" or the "output" labels."""
    if side not in Symbols._fields:
        raise ValueError(f'side must be "input" or "output", not {side!r}')
    index = Symbols._fields.index(side)
    if a.has_backoff and _backs_off(a, a.sides[1 - index]) and not is_identity(a):
        raise ValueError(
            f"project cannot keep the meaning of BACKOFF arcs without the {Symbols._fields[~index]}"
            " labels. Compose with the words at hand first, or `relabel` BACKOFF as EPSILON."
        )
    table = a.symbols[index]
    return relabelled(a, *a.sides[index]).replace(symbols=Symbols(table, table))


def renamed(a: Machine, renaming: Renaming) -> Machine:
    """The labels replaced, on both sides of a transducer."""
    if a.is_transducer:
        return renamed_sides(a, renaming, renaming)
    return relabelled(a, *_renamed_side(a, a.sides[0], renaming))


def renamed_sides(a: Machine, input: Renaming, output: Renaming) -> Machine:
    """The transducer with each side's labels replaced in its own way."""
    return with_sides(a, _renamed_side(a, a.sides[0], input), _renamed_side(a, a.sides[1], output))


def _renamed_side(a: Machine, side: Side, renaming: Renaming) -> Side:
    if isinstance(renaming, Mapping):
        names = [renaming.get(x, x) for x in side.letters]
    elif callable(renaming):
        names = [x if x is EPSILON or x is BACKOFF else renaming(x) for x in side.letters]
    else:
        raise TypeError(f"relabel takes a mapping or a function, not {type(renaming).__name__}")
    letters, numbers = checked_side(names)
    if names[-1] is BACKOFF and _backs_off(a, side):
        seen: dict[Label, Label] = {EPSILON: EPSILON}
        for number in _used_letters(a, side).tolist():
            old, new = side.letters[number], names[number]
            if seen.setdefault(new, old) is not old:
                raise ValueError(
                    f"relabel would turn both {seen[new]!r} and {old!r} into {new!r}, which "
                    "changes where BACKOFF arcs are taken. Relabel BACKOFF too, or intersect the "
                    "model with the words at hand first."
                )
    return Side(letters, numbers[side.column])


def _used_letters(a: Machine, side: Side) -> Array:
    return np.flatnonzero(np.bincount(side.column[a.arcs.labels]))


def _backs_off(a: Machine, side: Side) -> bool:
    return side.letters[-1] is BACKOFF and len(side.letters) - 1 in _used_letters(a, side)


def is_identity(a: Machine) -> bool:
    """Whether every arc writes what it reads."""
    if not a.is_transducer:
        return True
    pairs = (a.labels[number] for number in np.flatnonzero(np.bincount(a.arcs.labels)).tolist())
    return all(x == y for x, y in pairs)


def crossed(a: Machine, b: Machine) -> Machine:
    """The transducer that reads a word of one acceptor, and then writes a word of another."""
    halves = reading_only(a), writing_only(b)
    return concatenated(halves).replace(symbols=Symbols(a.symbols.input, b.symbols.output))


def aligned(a: Machine, b: Machine, limits: Limits) -> Machine:
    """The cross product of the inputs of `a` and the outputs of `b`, letter against letter.

    Each letter is a tick of a clock that the two share. The one that ends first goes on ticking.
    """
    a, b = (without_epsilon(x, limits) for x in (projected(a, "input"), projected(b, "output")))
    reads, writes = with_sides(a, a.sides[0], _ticking(a)), with_sides(b, _ticking(b), b.sides[1])
    padded_input = built(Concat([reads, Repeat(Chain((), [_TICK]), 0, None)]), reads, limits)
    padded_output = built(Concat([writes, Repeat(Chain([_TICK], ()), 1, None)]), writes, limits)
    return united([composed(padded_input, writes, limits), composed(reads, padded_output, limits)])


def reading_only(a: Machine) -> Machine:
    """The transducer that reads what a machine reads, and writes nothing."""
    return with_sides(a, a.sides[0], _silent(a))


def writing_only(a: Machine) -> Machine:
    """The transducer that reads nothing, and writes what a machine writes."""
    return with_sides(a, _silent(a), a.sides[1])


def _ticking(a: Machine) -> Side:
    return Side((EPSILON, _TICK), (np.arange(len(a.labels)) > 0).astype(np.int32))


def _silent(a: Machine) -> Side:
    return Side((EPSILON,), np.zeros(len(a.labels), np.int32))
