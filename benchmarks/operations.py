"""What comes before and after determinization, beside OpenFst, and monoids beside libsemigroups."""

import copy
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from determinize import best_words, determinize
from semiring import BOOLEAN, TROPICAL, Matrix, generate_monoid
from wfsa import WFSA, families, intersect, minimize, read, remove_epsilon, shortest_path, write

from . import peers, workloads
from .measure import Table, both, count, in_turns, measure, mebibytes, milliseconds, warm_up

_COLUMNS = "ours, ms", "theirs, ms", "speed-up", "size, ours / theirs"
_BEAM = 100


def _size(result: Any) -> int:
    """States of an automaton or a path, or the number of words or elements."""
    size = getattr(result, "num_states", None)
    size = len(getattr(result, "states", result)) if size is None else size
    return int(size() if callable(size) else size)


def _compare(
    table: Table, name: str, ours: Callable[[], Any], theirs: Callable[[], Any], size: Any = _size
) -> None:
    warm_up(ours)
    results = in_turns(lambda: measure(ours, _size), lambda: measure(theirs, size))
    table.row(name, *map(milliseconds, results), table.speedup(*results), both(results, count))


def operations(corpus: Path | None) -> None:
    import pywrapfst as fst

    table = Table("Other operations, against OpenFst", "task", *_COLUMNS)

    def compare(name: str, a: WFSA, ours: Any, theirs: Any, size: Any = _size) -> None:
        peer = peers.openfst(a)
        _compare(table, name, lambda: ours(copy.copy(a)), lambda: theirs(peer), size)

    def distinct_words(peer: Any) -> Any:
        return fst.shortestpath(peer, nshortest=1000, unique=True)

    def pruned(peer: Any) -> Any:
        return fst.determinize(peer, delta=peers.OPENFST_DELTA, weight=_BEAM)

    for name, a in workloads.corpus_files(corpus, weighted=True):
        if "wide" in name:
            b = remove_epsilon(a)
            compare(f"ε-removal, {name}", a, remove_epsilon, lambda peer: peer.copy().rmepsilon())
            compare(f"shortest path, {name}", b, shortest_path, fst.shortestpath)
            compare(
                f"1,000 best words, {name}",
                b,
                lambda c: best_words(c, 1000),
                distinct_words,
                lambda paths: paths.num_arcs(paths.start()),
            )
            compare(f"beam {_BEAM}, {name}", b, lambda c: determinize(c, beam=_BEAM), pruned)
    compare("shortest path, grid of 10^6", workloads.grid(1000), shortest_path, fst.shortestpath)
    trie, cyclic = determinize(workloads.lexicon()), determinize(workloads.cyclic(17))
    for name, d in ("lexicon", trie), ("cyclic, 2^17 states", cyclic):
        compare(f"minimization, {name}", d, minimize, lambda peer: peer.copy().minimize())
    for name, d, other in (
        ("lexicon with its trie", workloads.lexicon(), trie),
        ("two cyclic automata", determinize(workloads.cyclic(9)), _random_graph(1000)),
    ):
        peer = peers.openfst(other).arcsort()
        compare(
            f"intersection, {name}",
            d,
            lambda c, other=other: intersect(c, other),
            lambda left, peer=peer: fst.intersect(left, peer),
        )
    table.close()


def _random_graph(n: int) -> WFSA:
    return families.random(n, 1.5 / n, semiring=TROPICAL)


def operation_scaling(corpus: Path | None) -> None:
    table = Table("Ten times the input", "task", "ms, 1x / 10x", "peak MiB, 1x / 10x")
    grids, chains = (
        [workloads.grid(316), workloads.grid(1000)],
        [workloads.phrases(n) for n in (20_000, 200_000)],
    )
    tasks: list[tuple[str, Any, list[Any]]] = [
        ("shortest path, grid", shortest_path, grids),
        (
            "ε-removal, phrases and then a letter",
            remove_epsilon,
            [a + WFSA.from_words(a.semiring, [[1]]) for a in chains],
        ),
        ("minimization, trie of phrases", minimize, [determinize(a) for a in chains]),
        (
            "intersection, phrases with their trie",
            lambda pair: intersect(*pair),
            [(a, determinize(a)) for a in chains],
        ),
        ("1,000 best words, phrases", lambda a: best_words(a, 1000), chains),
    ]
    for name, task, inputs in tasks:
        warm_up(lambda task=task, a=inputs[0]: task(a))
        results = [measure(lambda a=a, task=task: task(copy.copy(a)), bool) for a in inputs]
        table.row(name, both(results, milliseconds), both(results, mebibytes))


def files(corpus: Path | None) -> None:
    import pywrapfst as fst

    table, a = Table("Reading a million arcs", "file", *_COLUMNS), workloads.grid(501)
    with tempfile.TemporaryDirectory() as folder:
        text, binary = Path(folder, "grid.att"), Path(folder, "grid.fst")
        write(a, text)
        write(a, binary)
        if shutil.which("fstcompile"):
            command = ["fstcompile", "--acceptor", str(text), str(Path(folder, "compiled.fst"))]
            _compare(
                table,
                "AT&T text, against fstcompile",
                lambda: read(text),
                lambda: subprocess.run(command, check=True),
                lambda _: fst.Fst.read(command[-1]).num_states(),
            )
        _compare(
            table,
            "binary, against Fst.read",
            lambda: read(binary),
            lambda: fst.Fst.read(str(binary)),
        )


def monoids(corpus: Path | None) -> None:
    import libsemigroups_pybind11 as peer

    peer.ReportGuard(False)
    table = Table("Boolean monoids, against libsemigroups", "generators", *_COLUMNS)

    def maps(*images: list[int]) -> list[Any]:
        return [np.eye(len(image), dtype=bool)[image] for image in images]

    def cycle_and_swap(n: int) -> list[list[int]]:
        return [[*range(1, n), 0], [1, 0, *range(2, n)]]

    moore = families.moore(6)
    for name, arrays in {
        "Moore, n = 6": [moore.matrix(letter).to_numpy() for letter in "ab"],
        "all maps on 7 points": maps(*cycle_and_swap(7), [0, 0, 2, 3, 4, 5, 6]),
        "permutations of 9 points": maps(*cycle_and_swap(9)),
    }.items():
        size = len(arrays[0])
        rows = [m.astype(int).tolist() for m in (*arrays, np.eye(size))]
        theirs = [
            peer.BMat8(m) if size <= 8 else peer.Matrix(peer.MatrixKind.Boolean, m) for m in rows
        ]
        generators = [Matrix(BOOLEAN, m) for m in arrays]
        _compare(
            table,
            name,
            lambda generators=generators: generate_monoid(generators),
            lambda theirs=theirs: peer.FroidurePin(theirs).size(),
            int,
        )
    table.close()


TABLES = operations, operation_scaling, files, monoids
