import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import LOG, RATIONAL, REAL, TROPICAL, DivergentSum
from semiring._algebra import alike
from semiring._orbits import exploring_form
from semiring._runtime import Limits
from tests.support import Languages, close, words
from tests.zoo import ZOO
from wfsa import BACKOFF, EPSILON, WFSA, total_weight
from wfsa._algorithms.epsilon import Stepper, steppable, with_cycles_summed

from .silent import silent_automata, weight_by_paths

STRINGS = [frozenset(x) for x in "xyz"]


def stepper_of(a):
    machine = with_cycles_summed(a._machine, Limits())
    return Stepper(machine, exploring_form(machine.ring, 1e-9))


@pytest.mark.parametrize(
    ("ring", "weights"), [(LOG, None), (RATIONAL, None), (Languages(), STRINGS)], ids=str
)
@given(data=st.data())
def test_both_ways_to_step_agree_with_the_paths(ring, weights, data):
    a = data.draw(silent_automata(ring, weights))
    machine = steppable(a._machine, Limits())
    form = exploring_form(machine.ring, 1e-9)
    stepper = Stepper(machine, form)
    for word in words(length=2):
        by_one = by_all = stepper.start
        for letter in map(machine.label_numbers.get, word):
            by_one = stepper.step(by_one, letter)
            by_all = dict(stepper.successors(by_all)).get(letter, {})
        for vector in by_one, by_all:
            assert close(form.lift(stepper.final_weight(vector)), weight_by_paths(a, word))


def test_cycles_are_summed():
    arcs = [(0, EPSILON, 1, 0.5), (1, EPSILON, 0, 0.5), (1, "a", 0, 3.0)]
    stepper = stepper_of(WFSA(REAL, arcs, [0], [0]))
    assert stepper.successors(stepper.start) == [(1, {0: pytest.approx(2)})]
    assert stepper.final_weight(stepper.start) == pytest.approx(4 / 3)


def wheel(ring, weights, size):
    """An ε-cycle with some chords, at each of whose states a word may begin and end."""
    pairs = [(q, (q + 1) % size) for q in range(size)] + [(q, 0) for q in range(0, size, 3)]
    arcs = [(p, EPSILON, q, weights[i % len(weights)]) for i, (p, q) in enumerate(pairs)]
    return WFSA(ring, arcs, range(size), range(size))


@pytest.mark.parametrize("size", [5, 14])
@pytest.mark.parametrize("animal", [x for x in ZOO if "cycles" in x.has], ids=str)
def test_few_and_many_ways_through_a_cycle(animal, size, interpreted):
    a = wheel(animal.ring, animal.weights, size)
    stepper = stepper_of(a)
    assert alike(stepper.ring, stepper.final_weight(stepper.start), total_weight(a), 1e-5)


def test_a_cycle_with_many_ways_in_and_out_stays_small(interpreted):
    assert with_cycles_summed(wheel(LOG, [1.0], 600)._machine, Limits()).num_arcs < 6 * 600


def test_a_signed_cycle_must_converge_as_a_whole():
    """Its spectral radius is 1.13, though every loop that elimination meets is below one."""
    arcs = [(q, EPSILON, q, -0.9) for q in range(30)]
    arcs += [(q, EPSILON, (q + 1) % 30, 0.23) for q in range(30)]
    with pytest.raises(DivergentSum, match="through states"):
        stepper_of(WFSA(REAL, arcs, range(30), range(30)))


def test_a_best_path_may_run_against_the_order_of_the_search():
    arcs = [(p, EPSILON, q, 1) for n in range(50) for p, q in [(n, n + 1), (n + 1, n)]]
    stepper = stepper_of(WFSA(TROPICAL, arcs, {0: 1000, 50: 0}, [0]))
    assert pickle.loads(pickle.dumps(stepper)).closed(stepper.start) == {
        q: 50 - q for q in range(51)
    }


@pytest.mark.parametrize("back", [EPSILON, BACKOFF])
def test_a_cycle_of_backing_off_is_refused(back):
    a = WFSA(TROPICAL, [("p", BACKOFF, "q"), ("q", back, "p")], ["p"], ["q"])
    with pytest.raises(ValueError, match="BACKOFF arc of state 'p' lies on a cycle"):
        with_cycles_summed(a._machine, Limits())


@pytest.mark.parametrize(("size", "is_kept"), [(100, False), (400, True)])
def test_epsilon_stays_where_removing_it_is_much_larger(size, is_kept):
    arcs = [arc for i in range(1, size) for arc in [(0, i, i), (i, EPSILON, 0)]]
    a = steppable(WFSA(TROPICAL, arcs, [0], [0])._machine, Limits())
    assert (a.has_epsilon, a.num_arcs) == (is_kept, (2 if is_kept else size) * (size - 1))
