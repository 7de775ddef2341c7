"""Proofs that no deterministic equivalent exists.

That Mohri's algorithm never ends says nothing of the kind, unless the automaton is *reduced* over
an exact field. There distinct vectors have distinct futures, and each needs a state.

Where plus picks the better weight, a proof is a loop whose weight depends on what follows it. Read
the words u·vᵏ·s. If each v costs more with one suffix s than with another, the difference grows
with k, and a deterministic automaton would need a state for each value. A suffix may have a second
loop, x·yᵐ·z with m far above k, which forces the best path to where y is cheapest.

Only sets of states matter. Let u lead to a set that v maps to itself. The cost of each member grows
at some rate with k, and the members of the least rate are the *cheap* ones. Then we need a suffix
whose best path starts from no cheap member: one that they all reject, or one on whose loop they
all pay a higher rate than some other member. So the search follows pairs of sets.
"""

from __future__ import annotations

import bisect
import contextlib
import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from semiring import BOOLEAN
from semiring._algebra import WorkingForm, is_nonzero, traits_of, weight_bytes
from semiring._runtime import Limits, Steps, Weight
from wfsa._algorithms.epsilon import Stepper
from wfsa._algorithms.pumping import Cost, Drift, InCosts, loop_rates
from wfsa._algorithms.reduce import reduced
from wfsa._core import (
    Machine,
    State,
    Word,
    arc_sources,
    components,
    search_tree,
    spell,
    tree_path,
)

from .._guard import NonTerminating, as_weight, briefly, diverges, plain_stepper
from .._mohri import prepared

Labels = tuple[int, ...]

_ARCS_FIRST = 16  # letters that a search follows in the time that it has for one loop
_WORK_PER_STEP, _WORK_PER_TURN = 10, 5_000  # in arcs visited and letters read
_MAX_READINGS = 10_000  # of a loop, until the set of states repeats
_STEADYING = 100  # readings of a loop, until two states gain their rates
_WORK_UNAIDED = 20_000  # before any hint is taken, since the moment of that depends on the clock
_SAMPLE = 30  # weights on which a user's `cost` is held against plus
_MEMBER_BYTES, _BYTES_PER_WORK = 80, 4


class Suffix(NamedTuple):
    """The words `before + m * loop + after`. Most suffixes have no loop."""

    before: Word
    loop: Word = ()
    after: Word = ()


_Suffixes = tuple[Suffix, Suffix] | None


class NotDeterminizable(NonTerminating):
    """No deterministic automaton is equivalent to this one.

    After `prefix`, each repetition of `loop` changes how the words that follow weigh against each
    other. `verify()` checks that again from the input alone.

    Attributes:
        prefix: A word u.
        loop: A word v.
        pair: Two states whose residuals drift apart. Over a field they are states of `reduce(a)`.
        rates: The weight that each of the two gains per reading of the loop. Over a user's
            semifield they are costs if no such weights turn up in 100 readings.
        suffixes: Where plus picks the better weight, what to read after u·vᵏ so that v weighs the
            first rate, and so that it weighs the second. Each is a named tuple that stands for the
            word `before + m * loop + after`, with m far above k. Over a field it is None.

    >>> from determinize import NotDeterminizable, minimal
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> arcs = [("p", "a", "p", 1), ("q", "a", "q", 2), ("p", "b", "end"), ("q", "c", "end")]
    >>> try:
    ...     minimal(WFSA(TROPICAL, arcs, ["p", "q"], ["end"]))
    ... except NotDeterminizable as proof:
    ...     print(proof.loop, proof.rates, [s.before for s in proof.suffixes], proof.verify())
    ('a',) (1.0, 2.0) [('b',), ('c',)] True
    """

    __module__ = "determinize"

    def __init__(
        self,
        finding: str,
        *,
        prefix: Word,
        loop: Word,
        pair: tuple[State, State],
        rates: tuple[Weight, Weight],
        suffixes: _Suffixes,
        check: Callable[[Word, Word, _Suffixes, Limits], bool],
    ) -> None:
        message = (
            f"No deterministic automaton is equivalent to this one: after {spell(prefix)}, "
            f"{finding}. Keep it nondeterministic, or build only a part with `lazy`."
        )
        super().__init__(message, prefix=prefix, loop=loop, pair=pair, rates=rates, check=check)
        self.suffixes = suffixes

    def _words(self) -> tuple[object, ...]:
        return self.prefix, self.loop, self.suffixes


def proof_over_field(divergence: NonTerminating, a: Machine, tolerance: float) -> NotDeterminizable:
    """What follows if Mohri's algorithm never ends on the reduced form of `a`."""
    return NotDeterminizable(
        f"every repetition of {spell(divergence.loop)} changes how the words that follow weigh "
        "against each other, and so needs a new state",
        prefix=divergence.prefix,
        loop=divergence.loop,
        pair=divergence.pair,
        rates=divergence.rates,
        suffixes=None,
        check=partial(_holds_over_field, a, tolerance),
    )


def _holds_over_field(
    a: Machine, tolerance: float, u: Word, v: Word, suffixes: _Suffixes, limits: Limits
) -> bool:
    return diverges(prepared(reduced(a, limits), limits), tolerance, u, v, limits)


def can_prove(a: Machine) -> bool:
    """Whether `find_proof` applies: plus picks the weight of the lower cost."""
    ring = a.ring
    if ring.is_builtin or not ring.has_cost:
        return ring.has_cost
    weights = [ring.one, *a.arcs.weights[:: 1 + a.num_arcs // _SAMPLE].tolist()]
    return all(
        ring.plus(x, y) == x for x in weights for y in weights if ring.cost(x) < ring.cost(y)
    )


def find_proof(
    a: Machine,
    b: Machine,
    failures: list[Exception],
    max_work: float,
    tolerance: float,
    limits: Limits,
) -> Steps[NotDeterminizable]:
    """A proof for `a`, whose prepared form is `b`.

    If a `NonTerminating` turns up among the `failures` of other strategies, its words come next.
    """
    subsets = _Subsets(b, tolerance, limits)
    search = _Search(subsets)
    turns = 1
    for found in search.steps():
        if found is not None and (proof := _explained(a, subsets, found, tolerance, limits)):
            return proof
        if subsets.work > max_work:
            break
        if subsets.work > turns * _WORK_PER_TURN:
            turns = 1 + subsets.work // _WORK_PER_TURN
            limits.claim(_WORK_PER_TURN * _BYTES_PER_WORK)
            yield
            hint = failures[0] if failures and subsets.work > _WORK_UNAIDED else None
            if isinstance(hint, NonTerminating):
                search.begin_with(subsets.labels(hint.prefix), subsets.labels(hint.loop))
                failures.clear()
    raise limits.exceeded("budget", "no proof was found.")


class _Subsets:
    """The sets of states that words lead to, numbered as they are met. Set 0 is empty."""

    def __init__(self, a: Machine, tolerance: float, limits: Limits) -> None:
        self.machine, self._tolerance, self._limits = a, tolerance, limits
        self._stepper = Stepper(a, WorkingForm(traits_of(BOOLEAN), _true, _true, weight_bytes))
        self.costs, self.letters_read = InCosts(a), 0
        self.members: list[frozenset[int]] = [frozenset()]
        self._numbers = {self.members[0]: 0}
        self._arcs: dict[int, dict[int, int]] = {}
        self._steps: dict[tuple[int, int], int] = {}
        self._rates: dict[tuple[int, Labels], dict[int, Cost]] = {}
        self.start = self.number(frozenset(a.start))
        first, _, targets, _ = a.arcs
        component = components(first, targets, limits)[1]
        inner = targets[component[arc_sources(first)] == component[targets]]
        self._on_cycles = frozenset(inner.tolist())

    @property
    def work(self) -> int:
        """The arcs visited and the letters read so far."""
        return self._stepper.work + self.costs.work + self.letters_read

    def number(self, states: frozenset[int]) -> int:
        if states not in self._numbers:
            self._limits.claim(_MEMBER_BYTES * len(states))
            self._numbers[states] = len(self.members)
            self.members.append(states)
        return self._numbers[states]

    def labels(self, word: Word) -> Labels:
        return tuple(self.machine.label_numbers[letter] for letter in word)

    def arcs(self, subset: int) -> dict[int, int]:
        """The set that each letter leads to, unless that is empty."""
        if subset not in self._arcs:
            self._limits.check()
            images = self._stepper.successors(self._vector(subset))
            self._arcs[subset] = {x: self.number(frozenset(image)) for x, image in images}
            self._limits.claim(_MEMBER_BYTES * len(images))
        return self._arcs[subset]

    def after(self, subset: int, word: Labels) -> int:
        self.letters_read += len(word)
        for letter in word:
            if (key := (subset, letter)) not in self._steps:
                self._limits.check()
                image = self._stepper.step(self._vector(subset), letter)
                self._steps[key] = self.number(frozenset(image))
            if not (subset := self._steps[key]):
                break
        return subset

    def accepts(self, subset: int) -> bool:
        return bool(self._stepper.final_weight(self._vector(subset)))

    def may_drift(self, subset: int) -> bool:
        """Whether two members lie on cycles."""
        return len(self.members[subset] & self._on_cycles) > 1

    def settled(self, subsets: tuple[int, ...], loop: Labels) -> tuple[int, int, tuple[int, ...]]:
        """Read a loop until some sets repeat: the readings before that, the period, and the sets.

        If it takes too long, they are all empty.
        """
        seen: dict[tuple[int, ...], int] = {}
        while subsets not in seen:
            if len(seen) == _MAX_READINGS:
                return 0, 1, (0,) * len(subsets)
            seen[subsets] = len(seen)
            subsets = tuple([self.after(subset, loop) for subset in subsets])
        return seen[subsets], len(seen) - seen[subsets], subsets

    def rates(self, subset: int, loop: Labels) -> dict[int, Cost]:
        """What each member pays per reading of a loop that maps the set to itself."""
        if (key := (subset, loop)) not in self._rates:
            with self._limits.temporarily():
                rates = loop_rates(self.costs, self.members[subset], loop, self._limits)
            self._limits.claim(_MEMBER_BYTES * len(rates))
            self._rates[key] = rates
        return self._rates[key]

    def margin(self, loop: Labels) -> Cost:
        """The difference between two rates that proves nothing: the tolerance for each letter."""
        return self.costs.margin(self._tolerance * len(loop), len(loop))

    def at_most(self, rates: dict[int, Cost], bound: Cost) -> int:
        return self.number(frozenset([q for q, rate in rates.items() if rate <= bound]))

    def accepted_word(self, subset: int) -> Labels:
        """A short word that some member accepts."""
        a = self.machine
        is_member = np.zeros(a.num_states, bool)
        is_member[list(self.members[subset])] = True
        arrival, order = search_tree(a.arcs.first, a.arcs.targets, is_member, self._limits)
        end = order.item(is_nonzero(a.ring, a.final)[order].argmax())
        return tuple(filter(None, a.arcs.labels[tree_path(a.arcs.first, arrival, end)].tolist()))

    def _vector(self, subset: int) -> dict[int, bool]:
        return dict.fromkeys(self.members[subset], True)


def _true(weight: Weight) -> bool:
    return True


class _Node(NamedTuple):
    """Where words have led the cheap members, and all members. Before a loop, none is cheap."""

    cheap: int
    every: int
    loops: int  # how many have been pumped
    parent: _Node | None
    letters: Labels  # read since the parent
    pumped: Labels = ()  # after those letters


_Task = Iterator[tuple[float, _Node | None]]
"""A part of the search. After each step it tells when the next is due, and any proof found."""


class _Search:
    """Breadth-first searches through pairs of sets. A loop at any node may begin a new one.

    None of these lists need end, so all advance together. The j-th loop at the r-th node of the
    t-th search is tried at time t·r·j, and the work up to a time is near-linear in it.
    """

    def __init__(self, subsets: _Subsets) -> None:
        self._subsets, self._seen = subsets, set[tuple[int, int, int]]()
        self._agenda: list[tuple[float, int, _Task]] = []
        self._tickets, self._searches = itertools.count(), [0, 0, 0]
        self._root = _Node(0, subsets.start, 0, None, ())
        self._begin(self._root)

    def begin_with(self, prefix: Labels, loop: Labels) -> None:
        """Try this loop first, and search from there too."""
        node = _Node(0, self._subsets.after(self._root.every, prefix), 0, self._root, prefix)
        self._pump(node, loop)
        self._begin(node)

    def steps(self) -> Iterator[_Node | None]:
        """For each step None, or a node where the cheap members are not the best."""
        while self._agenda:
            task = heapq.heappop(self._agenda)[2]
            self._subsets.letters_read += _WORK_PER_STEP
            for due, found in itertools.islice(task, 1):
                self._schedule(due, task)
                yield found

    def _schedule(self, due: float, task: _Task) -> None:
        heapq.heappush(self._agenda, (due, next(self._tickets), task))

    def _is_new(self, node: _Node) -> bool:
        if node.cheap == node.every or node[:3] in self._seen:
            return False
        self._seen.add(node[:3])
        return True

    def _begin(self, node: _Node) -> None:
        if self._is_new(node):
            self._searches[node.loops] += 1
            self._schedule(0, self._follow_letters(node, self._searches[node.loops]))

    def _follow_letters(self, root: _Node, number: int) -> _Task:
        subsets, queue, delay, arcs = self._subsets, deque([root]), 0, 0
        yield 0, self._separated(root)
        while queue:
            node, delay = queue.popleft(), delay + number
            if node.loops < 2 and subsets.may_drift(node.every):
                self._schedule(delay, self._try_loops(node, delay))
            cheap = subsets.arcs(node.cheap)
            for letter, every in subsets.arcs(node.every).items():
                arcs += 1
                child = _Node(cheap.get(letter, 0), every, node.loops, node, (letter,))
                if self._is_new(child):
                    queue.append(child)
                    if (found := self._separated(child)) is not None:
                        yield 0, found
            yield number * arcs / _ARCS_FIRST, None

    def _separated(self, node: _Node) -> _Node | None:
        """The end of a proof, if some member accepts a word here that no cheap one does."""
        subsets = self._subsets
        if node.loops and not node.cheap:
            return _Node(0, 0, node.loops, node, subsets.accepted_word(node.every))
        is_end = node.loops and subsets.accepts(node.every) and not subsets.accepts(node.cheap)
        return node if is_end else None

    def _try_loops(self, node: _Node, delay: int) -> _Task:
        """Pump the words that two members on cycles can read, shortest first."""
        subsets, due = self._subsets, delay
        queue: deque[tuple[Labels, int]] = deque([((), node.every)])
        while queue:
            word, subset = queue.popleft()
            for letter, reached in subsets.arcs(subset).items():
                if subsets.may_drift(reached):
                    queue.append((loop := (*word, letter), reached))
                    subsets.letters_read += len(loop)
                    if not _is_power(loop):
                        self._pump(node, loop)
                yield (due := due + delay), None

    def _pump(self, node: _Node, word: Labels) -> None:
        subsets = self._subsets
        count, period, (cheap, every) = subsets.settled(node[:2], word)
        if cheap == every or not subsets.may_drift(every):
            return
        loop = word * period
        rates, margin = subsets.rates(every, loop), subsets.margin(loop)
        if node.loops == 0:
            pairs = [(subsets.at_most(rates, min(rates.values()) + margin), every)]
        else:
            own = subsets.rates(cheap, loop)
            bounds = sorted({rate for q, rate in rates.items() if own.get(q, math.inf) > rate})
            pairs = [(subsets.at_most(own, x + margin), subsets.at_most(rates, x)) for x in bounds]
        for pair in pairs:
            self._begin(_Node(*pair, node.loops + 1, node, word * count, loop))


def _is_power(word: Labels) -> bool:
    """Whether a word repeats a shorter one, so that pumping it shows nothing new."""
    size = len(word)
    return any(size % k == 0 and word[k:] == word[:-k] for k in range(1, size // 2 + 1))


def _explained(
    a: Machine, subsets: _Subsets, end: _Node, tolerance: float, limits: Limits
) -> NotDeterminizable | None:
    """The proof that a node of the search stands for, if it passes the check."""
    path, b = [end], subsets.machine
    while path[-1].parent is not None:
        path.append(path[-1].parent)
    parts: list[list[int]] = [[]]
    for node in reversed(path):
        parts[-1] += node.letters
        parts += [list(node.pumped), []] if node.pumped else []
    cheap = next(node.cheap for node in reversed(path) if node.pumped)
    u, v, s, *rest = (
        tuple(b.labels[label] for label in word)
        for word in (*parts[:2], subsets.accepted_word(cheap), *parts[2:])
    )
    suffixes = Suffix(s), Suffix(*rest)
    if (drift := _drift_between(subsets, u, v, suffixes)) is None:
        return None
    verb, rates = "weighs", drift.rates
    if b.ring.is_builtin:
        rates = as_weight(b.ring, rates[0]), as_weight(b.ring, rates[1])
    elif steady := _steady_gains(subsets, tuple(parts[0]), tuple(parts[1]), drift, limits):
        v, rates = v * steady[0], steady[1]
    else:
        verb = "costs"
    (p, q), (x, y) = (b.states[state] for state in drift.pair), map(briefly, rates)
    if rates[0] == rates[1]:  # by rounding or underflow
        verb, (x, y) = "costs", map(briefly, drift.rates)
    return NotDeterminizable(
        f"each repetition of {spell(v)} {verb} {x} in the long run if {_told(suffixes[0])}, but "
        f"{y} if {_told(suffixes[1])}. Finitely many states cannot keep track of the difference",
        prefix=u,
        loop=v,
        pair=(p, q),
        rates=rates,
        suffixes=suffixes,
        check=partial(_holds, a, tolerance),
    )


def _steady_gains(
    subsets: _Subsets, prefix: Labels, loop: Labels, drift: Drift, limits: Limits
) -> tuple[int, tuple[Weight, Weight]] | None:
    """A number of readings, and the weights that a drifting pair gains on so many in the long run.

    Nothing leads back from a cost to a user's weight, so we read until such gains turn up.
    """
    ring, stepper = subsets.machine.ring, plain_stepper(subsets.machine, 0.0)
    vector = dict.fromkeys(subsets.members[subsets.after(subsets.start, prefix)], ring.one)
    history: list[list[Weight]] = []
    with contextlib.suppress(FloatingPointError, KeyError):  # a weight may underflow
        for _ in range(_STEADYING):
            weights = [vector[state] for state in drift.pair]
            for count, earlier in enumerate(reversed(history), 1):
                x, y = map(ring.times, map(ring.inverse, earlier), weights)
                costs = subsets.costs.of({0: x, 1: y})
                if all(
                    abs(costs[i] / count - drift.rates[i]) <= subsets.margin(loop) for i in (0, 1)
                ):
                    return count, (x, y)
            history.append(weights)
            for letter in loop:
                limits.check()
                vector = stepper.step(vector, letter)
    return None


def _told(suffix: Suffix) -> str:
    before, loop, after = suffix
    parts = [spell(before)] * bool(before)
    parts += [f"far more repetitions of {spell(loop)}"] * bool(loop) + [spell(after)] * bool(after)
    return f"the word ends with {', then '.join(parts)}" if parts else "the word ends there"


def _holds(
    a: Machine, tolerance: float, u: Word, v: Word, suffixes: _Suffixes, limits: Limits
) -> bool:
    subsets = _Subsets(prepared(a, limits), tolerance, limits)
    letters = set(itertools.chain(u, v, *itertools.chain(*suffixes or ())))
    if suffixes is None or not letters <= set(subsets.machine.labels[1:]):
        return False
    return _drift_between(subsets, u, v, suffixes) is not None


def _drift_between(
    subsets: _Subsets, prefix: Word, word: Word, suffixes: tuple[Suffix, Suffix]
) -> Drift | None:
    """The states that the best paths of two suffixes start from, if the second pays more."""
    subset, loop = subsets.after(subsets.start, subsets.labels(prefix)), subsets.labels(word)
    if not (subset and loop) or subsets.after(subset, loop) != subset:
        return None
    rates = subsets.rates(subset, loop)
    states = sorted(rates, key=lambda q: (rates[q], q))
    p, q = (_best_start(subsets, states, *map(subsets.labels, suffix)) for suffix in suffixes)
    if p is None or q is None or rates[q] - rates[p] <= subsets.margin(loop):
        return None
    return Drift((p, q), (rates[p], rates[q]))


def _best_start(
    subsets: _Subsets, states: list[int], before: Labels, loop: Labels, after: Labels
) -> int | None:
    """The first of some states from which a suffix is accepted at the least rate for its loop."""

    def rate(count: int) -> Cost:
        """The rate from the first so many states, for multiples of any period."""
        subset = subsets.after(subsets.number(frozenset(states[:count])), before)
        readings, period, (subset,) = subsets.settled((subset,), loop)
        subset = subsets.after(subset, loop * (-readings % period))
        rates = subsets.rates(subset, loop * period)
        for bound in sorted(set(rates.values())):
            if subsets.accepts(subsets.after(subsets.at_most(rates, bound), after)):
                return bound / period
        return math.inf

    if (best := rate(len(states))) == math.inf:
        return None
    bound = best + subsets.margin(loop)
    return states[bisect.bisect(range(len(states)), False, key=lambda i: rate(i + 1) <= bound)]
