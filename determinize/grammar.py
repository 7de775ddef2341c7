"""Write a grammar: context-dependent rewrite rules, insertions and deletions.

A rule is compiled as Mohri and Sproat do it ("An efficient compiler for weighted rewrite rules",
1996), as a cascade of transducers. One marks the places that the right context follows. The next
marks where a match begins that ends at such a place. A third replaces the matches, and a fourth
keeps only the results in which the left context agrees with what was replaced.
"""

import enum
import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from semiring import BOOLEAN
from semiring._algebra import filled
from semiring._runtime import Array, Limits, W
from wfsa import EPSILON, WFSA, WFST, cross
from wfsa._algorithms.compose import composed
from wfsa._algorithms.convert import unweighted_copy
from wfsa._algorithms.expressions import Chain, Concat, Expression, Repeat, Union, built
from wfsa._algorithms.minimize import minimized
from wfsa._algorithms.rational import mirrored
from wfsa._algorithms.sides import projected, renamed, with_sides
from wfsa._core import (
    Automaton,
    Label,
    Machine,
    Operand,
    Size,
    alphabet_of,
    arc_sources,
    machine_of,
    operands_of,
    paired,
    plain_labels,
    require_one_kind,
    selected_arcs,
    side_of,
    sorted_arcs,
    wrapped,
)

from ._mohri import determinized
from ._optimize import is_unweighted, optimized

__all__ = ["END", "START", "delete", "insert", "rewrite"]


class _Mark(enum.Enum):
    """Labels that no text holds."""

    START = enum.auto()
    END = enum.auto()
    RIGHT = enum.auto()  # the right context follows
    MATCH = enum.auto()  # a match follows, and then RIGHT
    APPLIED = enum.auto()  # a match was replaced here
    SKIPPED = enum.auto()  # a match was left as it is

    def __repr__(self) -> str:
        return self.name


START: WFSA[bool] = WFSA.from_words(BOOLEAN, [[_Mark.START]])
"""The start of the text, in a rule's left context."""
END: WFSA[bool] = WFSA.from_words(BOOLEAN, [[_Mark.END]])
"""The end of the text, in a rule's right context."""


def insert(a: Operand[W]) -> WFST[W]:
    """The transducer that reads nothing, and writes a word of `a`.

    >>> from determinize.grammar import insert
    >>> ("cat" + insert("s")).weight("cat", "cats")
    True
    """
    return cross("", a)


def delete(a: Operand[W]) -> WFST[W]:
    """The transducer that reads a word of `a`, and writes nothing.

    >>> from determinize.grammar import delete
    >>> ("cat" + delete("s")).weight("cats", "cat")
    True
    """
    return cross(a, "")


def rewrite(
    rule: Operand[W],
    left: Operand[Any] = "",
    right: Operand[Any] = "",
    *,
    alphabet: Iterable[Label] | WFSA[Any],
    direction: Literal["ltr", "rtl", "sim"] = "ltr",
    optional: bool = False,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFST[W]:
    """The transducer that copies a text, but applies `rule` wherever it fits between two contexts.

    A result weighs the product of the rule's weights at the places where it was applied. If the
    rule fits a place in several ways, as with a shorter and a longer match, each gives a result.

    Args:
        rule: A transducer from what is replaced to what replaces it.
        left: What must come just before: a string or an unweighted acceptor. It may begin with
            `START`.
        right: Likewise, what must come just after. It may end with `END`.
        alphabet: The letters that texts are made of. Those of the rule and the contexts are added.
            Or an acceptor of the characters, if one may have several letters, as in UTF-8. Then
            nothing is added, and a result with other characters may be left out.
        direction: With "ltr" the text is rewritten from left to right, so `left` is looked for in
            what has been written. "rtl" is its mirror image. With "sim", both contexts are looked
            for in the input.
        optional: Whether each place may also be left as it is.

    Raises:
        BudgetExceeded: A limit fired. Contexts are determinized, which can take exponential time.

    >>> from determinize.grammar import END, rewrite
    >>> from wfsa import cross, shortest_path
    >>> devoice = rewrite(cross("d", "t"), right=END | " ", alphabet="abdnu ")
    >>> "".join(shortest_path(devoice.apply("bad und du")).word)
    'bat unt du'
    """
    if direction not in ("ltr", "rtl", "sim"):
        raise ValueError(f'direction must be "ltr", "rtl" or "sim", not {direction!r}')
    with Limits(max_memory, timeout, "Compiling a rule") as limits:
        [t] = operands_of("rewrite", rule, transducers=True)
        _refuse_ends(t, "rule", _Mark.START, _Mark.END)
        before, after = _unweighted(left, "left"), _unweighted(right, "right")
        _refuse_ends(before, "left", _Mark.END)
        _refuse_ends(after, "right", _Mark.START)
        characters = _characters(alphabet, [_unmarked(a) for a in (t, before, after)])
        if direction == "rtl":
            t, after, before, characters = map(mirrored, (t, before, after, characters))
            before = renamed(before, {_Mark.END: _Mark.START})
            after = renamed(after, {_Mark.START: _Mark.END})
        cascade = _Cascade(t, characters, limits)
        stages = cascade.stages(before, after, at_once=direction == "sim", optional=optional)
        result = functools.reduce(lambda a, b: composed(a, b, limits), stages)
        result = mirrored(result) if direction == "rtl" else result
        transducer: WFST[W] = wrapped(optimized(_unmarked(result), limits))
        return transducer


def _unweighted(operand: Operand[Any], role: str) -> Machine:
    """A context or an alphabet, as a Boolean acceptor."""
    [a] = operands_of(f"rewrite, as `{role}`,", operand)
    if not is_unweighted(a):
        raise ValueError(
            f"rewrite takes no weights in `{role}`. Put them in the rule, or drop them with "
            f"`convert({role}, BOOLEAN)`."
        )
    return unweighted_copy(a)


def _refuse_ends(a: Machine, role: str, *ends: _Mark) -> None:
    for end in ends:
        if any(
            end in letters and letters.index(end) in column[a.arcs.labels]
            for letters, column in a.sides
        ):
            place = "left" if end is _Mark.START else "right"
            raise ValueError(f"{end!r} belongs in a rule's {place} context, not in `{role}`")


def _characters(alphabet: Iterable[Label] | WFSA[Any], parts: Sequence[Machine]) -> Machine:
    """The acceptor of the pieces that a text is made of, given the rule and its contexts."""
    given = alphabet if isinstance(alphabet, Automaton) else _one_of(plain_labels(alphabet))
    characters = _unweighted(given, "alphabet")
    require_one_kind("rewrite", *(a.kinds[0] for a in (characters, *parts)))
    if given is alphabet:
        return characters
    letters = [x for a in (characters, *parts) for side in a.sides for x in side.letters]
    return machine_of(_one_of(letters), "rewrite")


def _unmarked(a: Machine) -> Machine:
    return renamed(a, dict.fromkeys(_Mark, EPSILON))


def _one_of(letters: Iterable[Label]) -> WFSA[bool]:
    return WFSA(BOOLEAN, [(0, x, 1) for x in alphabet_of(letters)], [0], [1])


def _arc(input: Label, output: Label) -> Chain:
    return Chain([input], [output])


def _star(*alternatives: Expression) -> Repeat:
    return Repeat(Union(alternatives), 0, None)


class _Cascade:
    """Builds the transducers that apply a rule from left to right, or everywhere at once.

    Each has one path for each of its pairs, so that only the rule's own weights count.
    """

    def __init__(self, rule: Machine, characters: Machine, limits: Limits) -> None:
        self._rule, self._characters, self._limits = rule, characters, limits
        self._transducers = with_sides(rule, *rule.sides).emptied()  # a model for `built`
        letters = alphabet_of(characters.labels)
        self._letter = built(Union([_arc(x, x) for x in letters]), characters, limits)

    def stages(
        self, left: Machine, right: Machine, *, at_once: bool, optional: bool
    ) -> list[Machine]:
        """The cascade, from the one that reads the text to the one that writes the result."""
        limits, characters = self._limits, self._characters
        letter, match = unweighted_copy(self._letter, self._rule.ring), self._match(optional)
        ends = Concat([projected(unweighted_copy(match), "input"), _arc(_Mark.RIGHT, _Mark.RIGHT)])
        marked = built(Union([self._letter, _arc(_Mark.RIGHT, _Mark.RIGHT)]), characters, limits)
        marking = [
            unweighted_copy(self._dfa(_star(characters)), self._rule.ring),
            self._marking_before(right, characters, _Mark.RIGHT),
            self._marking_before(built(ends, characters, limits), marked, _Mark.MATCH),
        ]
        context = self._ending_with(left, characters, _Mark.START)
        anywhere, after = np.arange(context.num_states), np.flatnonzero(context.final)
        elsewhere = np.flatnonzero(~context.final)
        unmark = _arc(_Mark.RIGHT, EPSILON)
        if at_once:
            loops = (
                (anywhere, _Mark.RIGHT, _Mark.RIGHT),
                (after, _Mark.MATCH, _Mark.MATCH),
                (elsewhere, _Mark.MATCH, EPSILON),
            )
            begin = _arc(_Mark.MATCH, EPSILON)
            replacing = _star(letter, unmark, Concat([begin, match, unmark]), *[begin] * optional)
            return [*marking, self._transducer(context, anywhere, loops), self._built(replacing)]
        replace = Concat([_arc(_Mark.MATCH, _Mark.APPLIED), match, unmark])
        replacing = _star(letter, unmark, replace, _arc(_Mark.MATCH, _Mark.SKIPPED))
        checks = (
            (after, _Mark.APPLIED, EPSILON),
            (anywhere if optional else elsewhere, _Mark.SKIPPED, EPSILON),
        )
        return [*marking, self._built(replacing), self._transducer(context, anywhere, checks)]

    def _match(self, optional: bool) -> Machine:
        """The rule, made to pass over the marks after each letter that it reads.

        If it matches the empty word, a place has marks for that before those for longer matches.
        A longer match may then begin at the first, unless it could as well skip it.
        """
        rule, limits = self._rule, self._limits
        marks = _star(_arc(_Mark.RIGHT, EPSILON), _arc(_Mark.MATCH, EPSILON))
        text: Expression = _star(Concat([unweighted_copy(self._letter, rule.ring), marks]))
        if not optional and composed(self._built(Chain((), ())), rule, limits).num_states:
            text = Concat([marks, text])
        return composed(self._built(text), rule, limits)

    def _marking_before(self, words: Machine, characters: Machine, mark: _Mark) -> Machine:
        """The transducer that writes a mark wherever one of some words follows."""
        d = self._ending_with(mirrored(words), mirrored(characters), _Mark.END)
        exits, found = np.arange(d.num_states), np.flatnonzero(d.final)
        exits[found] = d.num_states + np.arange(len(found))
        return mirrored(self._transducer(d, exits, [(found, EPSILON, mark)]))

    def _ending_with(self, words: Machine, characters: Machine, edge: _Mark) -> Machine:
        """The DFA of the texts that end with one of some words, when read after the mark `edge`.

        It can read any text, since each could go on with the word SKIPPED, though none does.
        """
        endings = Union([words, _arc(_Mark.SKIPPED, _Mark.SKIPPED)])
        d = self._dfa(Concat([Repeat(_arc(edge, edge), 0, 1), _star(characters), endings]))
        [start] = d.start
        labels, targets = (x[d.arcs.first[start] : d.arcs.first[start + 1]] for x in d.arcs[1:3])
        initial = np.arange(d.num_states) == targets[labels == d.label_numbers[edge]]
        is_text = np.array([x not in (edge, _Mark.SKIPPED) for x in d.labels])
        return d.replace(arcs=selected_arcs(d.arcs, is_text[d.arcs.labels]), initial=initial)

    def _transducer(
        self, d: Machine, exits: Array, extra: Sequence[tuple[Array, Label, Label]]
    ) -> Machine:
        """A DFA that copies any text. The arcs of each state leave from its exit, where it may end.

        `extra` gives sets of states another arc to their exits, with an input and an output.
        """
        ring, size = self._rule.ring, int(exits.max()) + 1
        sources = [exits[arc_sources(d.arcs.first)], *(states for states, _, _ in extra)]
        targets = [d.arcs.targets, *(exits[states] for states, _, _ in extra)]
        rows = [
            d.arcs.labels,
            *(np.full(len(arc[0]), n) for n, arc in enumerate(extra, len(d.labels))),
        ]
        pairs, numbers = paired(*(side_of([*d.labels, *(arc[i] for arc in extra)]) for i in (1, 2)))
        labels = numbers[np.concatenate(rows)]
        ones = filled(ring, len(labels), ring.one)
        arcs = sorted_arcs(
            ring, size, np.concatenate(sources), labels, np.concatenate(targets), ones
        )
        initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
        initial[list(d.start)] = final[exits] = filled(ring, 1, ring.one)
        return Machine(ring, arcs, initial, final, pairs, range(size))

    def _dfa(self, expression: Expression) -> Machine:
        a = built(expression, self._characters, self._limits)
        return minimized(determinized(a, math.inf, 0.0, self._limits), 0.0, self._limits)

    def _built(self, expression: Expression) -> Machine:
        return built(expression, self._transducers, self._limits)
