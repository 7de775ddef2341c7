import itertools
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import pytest

from determinize import BudgetExceeded, NonTerminating, determinize_many
from semiring import LOG, TROPICAL
from semiring._runtime import spare_core
from tests.support import att
from wfsa import WFSA, WFST, FormatError, families, shortest_path, write

DIVERGENT = "0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1; 2"


class Fatal(os.PathLike):
    """A path that ends the process which opens it."""

    def __fspath__(self):
        os._exit(1)


class FatalOnce(os.PathLike):
    """A path to an automaton of 7 states, which ends the first process that opens it."""

    def __init__(self, folder):
        self.path, self.mark = folder / "once.ba", folder / "died"
        write(families.moore(3), self.path)

    def __fspath__(self):
        if not self.mark.exists():
            self.mark.touch()
            os._exit(1)
        return str(self.path)


@pytest.fixture
def corpus_with_failures(tmp_path):
    write(families.moore(5), tmp_path / "good.ba")
    (tmp_path / "bad.att").write_text("0 1 a\n1 x\n")
    paths = [tmp_path / name for name in ("good.ba", "bad.att", "missing")]
    return [families.moore(4), att(DIVERGENT), *paths, families.moore(12), att("0 1 a; 0 2 a 1; 2")]


def check_outcomes(results):
    small, proof, read, bad, missing, large, weighted = results
    assert (small.num_states, read.num_states, weighted.residuals(1)) == (15, 31, {2: 0})
    assert isinstance(proof, NonTerminating)
    assert (proof.loop, proof.verify()) == (("a",), True)
    assert (type(bad), bad.line) == (FormatError, 2)
    assert isinstance(missing, FileNotFoundError)
    assert (type(large), large.limit, large.states) == (BudgetExceeded, "budget", 100)


def test_one_failure_loses_no_other_item(corpus_with_failures):
    check_outcomes(determinize_many(corpus_with_failures, budget=100))


def test_results_stream_in_order_from_an_endless_input():
    taken = itertools.count(1)
    results = determinize_many((families.coprime_cycles([n]) for n in taken), workers=2)
    assert [d.num_states for d in itertools.islice(results, 10)] == list(range(1, 11))
    assert next(taken) <= 10 + 2 * 2 + 1


def test_threads_share_the_memory_limit():
    [error] = determinize_many([families.moore(40)], workers=4, max_memory="16M")
    assert "max_memory is 4 MiB" in str(error)


def test_closing_the_stream_stops_the_running_items():
    before = set(threading.enumerate())
    results = determinize_many([att("0"), families.moore(40)], workers=2)
    next(results)
    workers = set(threading.enumerate()) - before
    results.close()
    for worker in workers:
        worker.join(60)
        assert not worker.is_alive()


def test_an_input_that_fails_still_delivers_what_came_before():
    def items():
        yield att("0")
        raise FormatError("the archive is cut short")

    results = determinize_many(items(), semiring=LOG)
    assert next(results).num_states == 1
    with pytest.raises(FormatError):
        next(results)


def test_transducers_are_items_too():
    t = WFST(TROPICAL, [(0, "a", "x", 1, 2), (0, "a", "y", 1, 1)], [0], [1])
    [best] = determinize_many([t], keep="best")
    assert (best.weight("a", "y"), best.num_arcs) == (1, 1)


def test_misuse_fails_at_once():
    with pytest.raises(TypeError, match="budgit"):
        determinize_many([], budgit=5)
    with pytest.raises(TypeError, match="not just one"):
        determinize_many("a.att")


def test_on_a_dask_cluster(corpus_with_failures, tmp_path):
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor = client.get_executor()
        check_outcomes(determinize_many(corpus_with_failures, executor, budget=100))
        [first] = determinize_many([FatalOnce(tmp_path)], executor)
        dead, last = determinize_many([Fatal(), families.moore(4)], executor)
    assert (first.num_states, type(dead), last.num_states) == (7, distributed.KilledWorker, 15)


def test_a_broken_process_pool_is_replaced(tmp_path):
    items = [FatalOnce(tmp_path), *[families.moore(4)] * 4, Fatal(), families.moore(4)]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        first, *rest, dead, last = determinize_many(items, pool, workers=2)
    assert (first.num_states, type(dead)) == (7, BrokenProcessPool)
    assert [d.num_states for d in (*rest, last)] == [15] * 5


def test_workers_start_no_threads_of_their_own(monkeypatch):
    monkeypatch.setattr("determinize._batch.determinize", lambda a, **options: spare_core())
    assert list(determinize_many([families.moore(3)], workers=2)) == [False]


def test_an_item_that_shared_a_dying_worker_is_tried_again():
    class DiesOnce(Executor):
        has_died = False

        def submit(self, task, *arguments):
            future = Future()
            if self.has_died:
                future.set_result(task(*arguments))
            else:
                self.has_died = True
                future.set_exception(RuntimeError("the worker died"))
            return future

    results = determinize_many([families.moore(3), families.moore(4)], DiesOnce())
    assert [d.num_states for d in results] == [7, 15]


def test_arrays_that_arrive_at_odd_addresses():
    arcs = [(0, "a", 1, 0), (0, "a", 2, 0), (1, "a", 1, 1), (2, "a", 2, 2)]
    buffers = []
    data = pickle.dumps(WFSA(TROPICAL, arcs, [0], [1, 2]), 5, buffer_callback=buffers.append)
    odd = [memoryview(b"." + buffer.raw().tobytes())[1:] for buffer in buffers]
    a = pickle.loads(data, buffers=odd)
    [proof] = determinize_many([a], budget=100)
    assert odd
    assert isinstance(proof, NonTerminating)
    assert (a.weight("aaa"), shortest_path(a).word) == (2, ("a",))


def test_items_run_one_by_one_where_no_thread_can_start(corpus_with_failures, no_threads):
    check_outcomes(determinize_many(corpus_with_failures, budget=100, timeout=60))
