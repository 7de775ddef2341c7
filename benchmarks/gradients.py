"""Losses and expected counts that are built from automata, beside PyTorch on one thread."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from semiring import LOG
from wfsa import WFSA, WFST, gradient

from .measure import Result, Table, milliseconds, warm_up

_COLUMNS = "ours, ms", "PyTorch, ms", "speed-up"
_TURNS = 7


def _compare(table: Table, name: str, *tasks: Callable[[], Any]) -> None:
    """Time two tasks that return the same array. PyTorch's threads do not survive a fork."""
    warm_up(tasks[0])
    np.testing.assert_allclose(tasks[0](), tasks[1](), rtol=1e-2, atol=1e-2)
    seconds = np.empty((_TURNS, len(tasks)))
    for turn, side in np.ndindex(seconds.shape):
        started = time.perf_counter()
        tasks[side]()
        seconds[turn, side] = time.perf_counter() - started
    results = [Result(best, 0, None) for best in seconds.min(axis=0).tolist()]
    table.row(name, *map(milliseconds, results), table.speedup(*results))


def ctc(corpus: Path | None) -> None:
    import torch

    import wfsa.torch

    torch.set_num_threads(1)
    table = Table("The CTC loss and its gradient, 500 frames of 100 labels", "target", *_COLUMNS)
    logits = torch.randn(500, 100, generator=torch.Generator().manual_seed(0), requires_grad=True)
    for length in 20, 50, 100, 200:
        target = np.random.default_rng(0).integers(1, 100, length)

        def ours(target: Any = target) -> Any:
            scores = logits.log_softmax(1)
            operands = WFSA.from_scores(LOG, scores, range(100)), _alignments(target)
            return torch.autograd.grad(wfsa.torch.total_weight(operands, [-scores, None]), logits)[
                0
            ]

        def theirs(target: Any = target) -> Any:
            task = logits.log_softmax(1), torch.from_numpy(target), [500], [len(target)]
            return torch.autograd.grad(
                torch.nn.functional.ctc_loss(*task, reduction="sum"), logits
            )[0]

        _compare(table, f"{length} labels", ours, theirs)
    table.close()


def _alignments(target: Any) -> WFSA[float]:
    """The frames that collapse to a target. State i has just read `padded[i]`; the blank is 0."""
    padded = np.zeros(2 * len(target) + 1, int)
    padded[1::2] = target
    states = np.arange(len(padded))
    [skips] = (padded[2:] != padded[:-2]).nonzero()
    sources = np.concatenate([states, states[:-1], skips])
    targets = np.concatenate([states, states[1:], skips + 2])
    return WFSA.from_arrays(LOG, sources, padded[targets], targets, initial=[0], final=states[-2:])


def expectation_step(corpus: Path | None) -> None:
    import torch

    torch.set_num_threads(1)
    table = Table("The E-step of a 16-state HMM, 100 sequences of 100", "model", *_COLUMNS)
    random, size, symbols = np.random.default_rng(0), 16, 20
    moves, emissions = (np.log(random.dirichlet(np.ones(n), size)) for n in (size, symbols))
    data, states = random.integers(symbols, size=(100, 100)), range(size)

    def theirs() -> Any:
        a, b = (torch.tensor(x, requires_grad=True) for x in (moves, emissions))
        forward = torch.zeros(len(data), size, dtype=a.dtype)
        for column in torch.from_numpy(data).T:
            forward = (forward[:, :, None] + a).logsumexp(1) + b.T[column]
        return torch.autograd.grad(forward.logsumexp(1).sum(), [a, b])[0]

    def as_one_automaton() -> Any:
        p, x, q = np.indices((size, symbols, size)).reshape(3, -1)
        costs = -moves[p, q] - emissions[q, x]
        model = WFSA.from_arrays(LOG, p, x, q, costs, initial=states, final=states)
        counts = sum(gradient(WFSA.from_words(LOG, [word]), model)[1][1] for word in data)
        return np.reshape(counts, (size, symbols, size)).sum(axis=1)

    def as_a_cascade() -> Any:
        p, q = np.indices(moves.shape).reshape(2, -1)
        chain = WFSA.from_arrays(LOG, p, q, q, -moves.ravel(), initial=states, final=states)
        x, q = np.indices(emissions.T.shape).reshape(2, -1)
        emit = WFST.from_arrays(LOG, 0 * x, x, q, 0 * x, -emissions[q, x], initial=[0], final=[0])
        counts = sum(gradient(WFSA.from_words(LOG, [word]), emit, chain)[1][2] for word in data)
        return np.reshape(counts, moves.shape)

    _compare(table, "one automaton", as_one_automaton, theirs)
    _compare(table, "emissions ∘ transitions", as_a_cascade, theirs)
    table.close()


TABLES = ctc, expectation_step
