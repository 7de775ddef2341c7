"""Every operation over users' semirings, against path enumeration: right, or refused by name.

What an operation needs is read from the manual's table, so that table is tested too.
"""

import dataclasses
import functools
import itertools
import numbers
import operator
import pickle
import random
import re
from fractions import Fraction

import pytest

import determinize as det
import wfsa
from semiring import BOOLEAN, Matrix, check_laws, generate_monoid
from tests.support import ROOT, words
from tests.zoo import ZOO, Bits, CompiledLexicographic
from wfsa import EPSILON, WFSA

WORDS = words("ab", 4)
REFUSALS = {
    "inverse": "no `inverse`",
    "negate": "no `negate`",
    "order": "idempotent|picks one|no best path",
    "commuting": "commutative",
    "exact": "exact",
    "probabilities": "probabilit",
}


def table_of_needs():
    section = (ROOT / "docs/semirings.md").read_text().split("## What each operation needs")[1]
    rows = re.findall(r"^\| (`.*?) \|(.*)\|$", section.split("\n## ")[0], re.MULTILINE)
    return {
        name: set(re.findall("|".join(REFUSALS), needs.removesuffix("; or probabilities ")))
        for names, needs in rows
        for name in re.findall(r"`(\w+)`", names)
    }


NEEDS = table_of_needs()


def same(x, y):
    if dataclasses.is_dataclass(x) and type(x) is type(y):
        return same(dataclasses.astuple(x), dataclasses.astuple(y))
    if isinstance(x, tuple) and isinstance(y, tuple):
        return len(x) == len(y) and all(map(same, x, y))
    if x == y or not all(isinstance(z, numbers.Number) for z in (x, y)):
        return x == y
    is_rounded = not isinstance(x, numbers.Rational)
    return is_rounded and complex(x) == pytest.approx(complex(y), rel=1e-4, abs=1e-13)


class Case:
    """A random acyclic automaton with ε-arcs, and all its paths."""

    def __init__(self, animal, seed, epsilon=True):
        self.animal, self.seed, self.ring = animal, seed, animal.ring
        self.random = draw = random.Random(seed)
        labels = ["a", "b", EPSILON] if epsilon else ["a", "b"]
        ends = [sorted(draw.sample(range(5), 2)) for _ in range(8)]
        moves = dict.fromkeys((p, draw.choice(labels), q) for p, q in ends)
        self.arcs = [(*move, draw.choice(animal.weights)) for move in moves]
        self.initial = {q: draw.choice(animal.weights) for q in (0, draw.randrange(2))}
        self.final = {q: draw.choice(animal.weights) for q in (4, draw.randrange(5))}
        self.a = WFSA(
            self.ring, self.arcs, self.initial, self.final, states=range(5), alphabet="ab"
        )
        self.paths = self.paths_between(self.initial, self.final)
        self.weights = {w: animal.sum(x for word, x, _ in self.paths if word == w) for w in WORDS}

    def paths_between(self, initial, final):
        found, waiting = [], [((), weight, (q,)) for q, weight in initial.items()]
        for word, weight, states in waiting:
            if states[-1] in final:
                found.append((word, self.animal.product(weight, final[states[-1]]), states))
            for p, label, q, w in self.arcs:
                if p == states[-1]:
                    letters = () if label is EPSILON else (label,)
                    waiting.append((word + letters, self.animal.product(weight, w), (*states, q)))
        return [path for path in found if path[1] != self.ring.zero]

    @functools.cached_property
    def other(self):
        return Case(self.animal, self.seed + 1000)

    @property
    def accepted(self):
        return [word for word in WORDS if self.weights[word] != self.ring.zero]

    def ranked(self, weights):
        if "probabilities" in self.animal.has:
            return sorted(weights, key=getattr(self.ring, "cost", operator.neg))

        def compare(x, y):
            return 0 if x == y else -1 if self.ring.plus(x, y) == x else 1

        return sorted(weights, key=functools.cmp_to_key(compare))

    def trie(self):
        """A deterministic equivalent, with each word's weight at its end."""
        arcs = [(word[:-1], word[-1], word) for word in WORDS[1:]]
        return WFSA(self.ring, arcs, [()], self.weights)

    def check(self, result, expected=None):
        for word in WORDS:
            wanted = self.weights[word] if expected is None else expected(word)
            assert same(result.weight(word), wanted), word

    def split(self, word, left, right):
        parts = ((left(word[:i]), right(word[i:])) for i in range(len(word) + 1))
        return self.animal.sum(itertools.starmap(self.animal.product, parts))


CHECKS = {}


def checks(*names):
    def register(check):
        CHECKS.update({name: functools.partial(check, name) for name in names})

    return register


def public(name):
    return getattr(wfsa, name, None) or getattr(det, name)


@checks("weight")
def _(name, case):
    case.check(case.a)
    case.check(pickle.loads(pickle.dumps(case.a)))


@checks(
    "trim", "remove_epsilon", "push", "reduce", "lazy", "determinize", "minimal", "disambiguate"
)
def _(name, case):
    case.check(result := public(name)(case.a))
    assert name not in ("determinize", "minimal") or result.is_deterministic
    if name == "push":
        case.check(wfsa.push(case.a, toward="final"))


@checks("minimize")
def _(name, case):
    case.check(smallest := wfsa.minimize(case.trie()))
    case.check(other := wfsa.minimize(det.determinize(case.a)))
    assert "inverse" not in case.animal.has or other.num_states == smallest.num_states


@checks("optimize")
def _(name, case):
    case.check(det.optimize(case.a))


@checks("scale")
def _(name, case):
    factor = case.animal.weights[0]
    case.check(wfsa.scale(case.a, factor), lambda w: case.animal.product(case.weights[w], factor))


@checks("union")
def _(name, case):
    case.check(
        case.a | case.other.a, lambda w: case.ring.plus(case.weights[w], case.other.weights[w])
    )


@checks("concat")
def _(name, case):
    case.check(
        case.a + case.other.a, lambda w: case.split(w, case.weights.get, case.other.weights.get)
    )


@checks("closure")
def _(name, case):
    def part(word):
        return case.weights[word[1:]] if word[:1] == ("a",) else case.ring.zero

    def starred(word):
        rest = lambda w: starred(w) if w != word else case.ring.zero  # noqa: E731
        return case.split(word, part, rest) if word else case.ring.one

    case.check(wfsa.closure(WFSA.from_words(case.ring, ["a"]) + case.a), starred)


@checks("reverse")
def _(name, case):
    case.check(wfsa.reverse(case.a), lambda word: case.weights[word[::-1]])


@checks("intersect")
def _(name, case):
    both = case.a & case.other.a
    case.check(both, lambda w: case.animal.product(case.weights[w], case.other.weights[w]))


@checks("weights", "words")
def _(name, case):
    assert all(map(same, case.a.weights(WORDS), map(case.weights.get, WORDS)))
    assert list(wfsa.words(case.a)) == case.accepted


@checks("relabel", "invert", "project", "cross", "apply")
def _(name, case):
    upper = wfsa.relabel(case.a, output=str.upper)
    case.check(wfsa.project(wfsa.invert(upper), "output"))
    to_x = wfsa.cross(case.a, WFSA.from_words(case.ring, ["x"]))
    assert all(same(to_x.apply(word).weight("x"), case.weights[word]) for word in WORDS[:7])


@checks("compose")
def _(name, case):
    both = wfsa.compose(case.a, wfsa.relabel(case.other.a, output=str.upper))
    expected = {w: case.animal.product(case.weights[w], case.other.weights[w]) for w in WORDS}
    case.check(wfsa.project(both, "input"), expected.get)


@checks("regex", "difference", "complement", "includes")
def _(name, case):
    ring, unwanted = case.ring, wfsa.regex("a|a[ab]*", case.ring)
    case.check(unwanted, lambda w: ring.one if w[:1] == ("a",) else ring.zero)
    case.check(det.complement(unwanted), lambda w: ring.zero if w[:1] == ("a",) else ring.one)
    rest = det.difference(case.a, unwanted)
    case.check(rest, lambda w: ring.zero if w[:1] == ("a",) else case.weights[w])
    assert det.includes(unwanted, wfsa.regex("ab", ring))


@checks("posteriors", "sample")
def _(name, case):
    if case.paths:
        assert sum(wfsa.posteriors(case.a).final.values()) == pytest.approx(1)
        assert set(wfsa.sample(case.a, 5, seed=0)) <= set(case.accepted)


@checks("convert")
def _(name, case):
    plain = wfsa.convert(case.a, BOOLEAN)
    assert all(map(plain.weight, case.accepted))
    case.check(wfsa.convert(case.a, case.ring, lambda weight: weight))


@checks("total_weight")
def _(name, case):
    assert same(wfsa.total_weight(case.a), case.animal.sum(case.weights.values()))


@checks("shortest_distance")
def _(name, case):
    forward, backward = (wfsa.shortest_distance(case.a, reverse=way) for way in (False, True))
    for q in range(5):
        here = {q: case.ring.one}
        for found, ends in (forward, (case.initial, here)), (backward, (here, case.final)):
            assert same(found[q], case.animal.sum(path[1] for path in case.paths_between(*ends)))


@checks("shortest_path")
def _(name, case):
    best = wfsa.shortest_path(case.a)
    assert (best is None) == (not case.paths)
    if best is not None:
        assert same(best.weight, case.animal.sum(case.weights.values()))
        assert any(same((best.word, best.weight, best.states), path) for path in case.paths)


@checks("shortest_paths")
def _(name, case):
    found = [(path.word, path.weight, path.states) for path in wfsa.shortest_paths(case.a)]
    assert same(
        tuple(path[1] for path in found), tuple(case.ranked(path[1] for path in case.paths))
    )
    assert all(any(same(path, other) for other in case.paths) for path in found)


@checks("prune")
def _(name, case):
    best = case.animal.sum(case.weights.values())
    kept = wfsa.prune(case.a, case.ring.one)
    if "probabilities" in case.animal.has:
        paths = case.ranked(path[1] for path in case.paths)
        best = case.animal.sum(weight for weight in paths if same(weight, paths[0]))
        assert same(wfsa.total_weight(kept), best)
        return
    assert same(wfsa.total_weight(kept), best)
    assert all(same(path.weight, best) for path in wfsa.shortest_paths(kept))


@checks("best_words")
def _(name, case):
    found = det.best_words(case.a, 4)
    assert same(
        tuple(dict(found).values()), tuple(case.ranked(map(case.weights.get, case.accepted))[:4])
    )
    assert all(same(weight, case.weights[word]) for word, weight in found)
    if found and "order" in case.animal.has:
        assert same(det.determinize(case.a, beam=case.ring.one).weight(found[0][0]), found[0][1])


@checks("equivalent", "counterexample")
def _(name, case):
    assert det.equivalent(case.a, case.trie())
    differing = [w for w in WORDS if not same(case.weights[w], case.other.weights[w])]
    word = det.counterexample(case.a, case.other.a)
    assert word in differing if differing else word is None
    assert word is None or len(word) == len(differing[0])


@checks("analyze")
def _(name, case):
    report = det.analyze(case.a, timeout=0.02)
    assert report.verdict == "terminates"
    assert report.bound is None or report.bound >= det.determinize(case.a).num_states


@checks("twins")
def _(name, case):
    assert det.twins(case.a).verdict == "holds"


@checks("ambiguity", "tree_width")
def _(name, case):
    assert public(name)(case.a) == public(name)(wfsa.convert(case.a, BOOLEAN))


@checks("transition_monoid")
def _(name, case):
    monoid = wfsa.transition_monoid(case.a)
    assert [w for w in WORDS if monoid.element(w) in monoid.accepting] == case.accepted


@checks("Matrix", "generate_monoid")
def _(name, case):
    case = Case(case.animal, case.seed, epsilon=False)
    a, b = map(case.a.matrix, "ab")
    one, star = case.ring.one, (a + b).star()
    for p, q in itertools.product(range(5), repeat=2):
        assert same(
            star[p, q], case.animal.sum(x for _, x, _ in case.paths_between({p: one}, {q: one}))
        )
    assert a @ b in generate_monoid([a, Matrix(case.ring, b.rows)])


def outcome(name, animal, seeds):
    """The need for which the operation was refused, if any."""
    lacking = NEEDS[name] - set(animal.has.split())
    if name in ("prune", "best_words") and "probabilities" in animal.has:
        lacking = set()
    refused = set()
    for seed in seeds:
        try:
            CHECKS[name](Case(animal, seed))
        except (TypeError, ValueError) as error:
            reasons = {need for need in lacking if re.search(REFUSALS[need], str(error))}
            if not reasons:
                raise
            refused |= reasons
    return refused


@pytest.mark.parametrize("name", CHECKS)
@pytest.mark.parametrize("animal", ZOO, ids=str)
def test_right_or_refused_by_name(animal, name, interpreted):
    assert outcome(name, animal, range(5)) <= NEEDS[name]


@pytest.mark.parametrize("animal", [x for x in ZOO if hasattr(x.ring, "dtype")], ids=str)
def test_likewise_as_machine_code(animal, compiled):
    """Every loop for one float and one tuple. The others' operations are tried in a few loops."""
    is_thorough = isinstance(animal.ring, Bits | CompiledLexicographic)
    for name in CHECKS if is_thorough else ["total_weight", "push"]:
        assert outcome(name, animal, range(3)) <= NEEDS[name]


@pytest.mark.parametrize("name", [name for name in CHECKS if NEEDS[name]])
def test_the_manual_asks_for_nothing_that_is_not_needed(name, interpreted):
    lacking = [animal for animal in ZOO if NEEDS[name] - set(animal.has.split())]
    assert set().union(*(outcome(name, animal, range(3)) for animal in lacking)) == NEEDS[name]


def test_the_manual_lists_just_what_is_tested():
    assert set(NEEDS) == set(CHECKS)


@pytest.mark.parametrize("animal", ZOO, ids=str)
def test_the_laws_hold(animal):
    assert check_laws(animal.ring, animal.weights) is None


def rounded(x):
    if isinstance(x, tuple):
        return tuple(map(rounded, x))
    return float(x) if isinstance(x, Fraction) else x


@pytest.mark.parametrize("size", [3, 61, 110])  # few unknowns, many, and many arcs
@pytest.mark.parametrize("animal", [x for x in ZOO if "cycles" in x.has], ids=str)
def test_cycles_against_a_partial_sum(animal, size, interpreted):
    """A ring of states with some loops. Another ring, which is never entered, adds arcs."""
    ring, draw = animal.ring, random.Random(size)
    loops = {q: draw.choice(animal.weights) for q in (0, 1, size - 1)}
    arcs = [(q, "a", q + 1, ring.one) for q in range(size - 1)]
    arcs += [(q, "b", 0, animal.weights[0]) for q in (1, size - 1)]
    arcs += [(q, "c", q, weight) for q, weight in loops.items()]
    arcs += [
        (q + size, label, (q + 1) % size + size, animal.weights[1])
        for q in range(size)
        for label in "de"
    ]
    sums = dict.fromkeys(range(size), ring.zero)
    for _ in range(18):
        for q in range(size):
            entering = [animal.product(sums[p], w) for p, _, t, w in arcs if t == q and p < size]
            sums[q] = animal.sum([*entering, *[ring.one] * (q == 0)])
    a = WFSA(ring, arcs, [0], [size - 1])
    silent = WFSA(ring, [(p, EPSILON, q, w) for p, _, q, w in arcs], [0], [size - 1])
    totals = [
        wfsa.shortest_distance(a)[size - 1],
        wfsa.shortest_distance(a, reverse=True)[0],
        wfsa.total_weight(a),
        silent.weight(""),
        wfsa.remove_epsilon(silent).weight(""),
    ]
    for total in totals:
        assert same(rounded(total), rounded(sums[size - 1]))
