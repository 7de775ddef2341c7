"""The main jobs, at a size that needs machine code. The check of an installation runs them too."""

import io

import determinize
import semiring
import wfsa


def synthetic_jobs():
    assert determinize.determinize(wfsa.families.moore(18)).num_states == 2**18 - 1
    for ring in semiring.TROPICAL, semiring.LOG, semiring.REAL:
        a = wfsa.convert(wfsa.families.kth_from_end(17), ring)
        assert wfsa.minimize(determinize.determinize(a)).num_states == 2**17
    words = wfsa.WFST.from_pairs(semiring.TROPICAL, [(f"{n}#", [n % 100]) for n in range(20_000)])
    graph = wfsa.minimize(
        determinize.determinize(wfsa.compose(words, wfsa.project(words, "output")))
    )
    assert wfsa.shortest_path(graph.apply("12345#")).word == (45,)


def real_jobs(corpus):
    for model in "sphinx4-weather", "pocketsphinx-en-us":
        files = (f"{corpus}/speech/{model}/{name}.fst.gz" for name in "LG")
        graph = determinize.determinize(wfsa.compose(*map(wfsa.read_transducer, files)))
        wfsa.write(smaller := wfsa.minimize(graph), io.BytesIO(), format="openfst")
        assert 0 < smaller.num_states < graph.num_states
    lattice = wfsa.read(f"{corpus}/att/austen-0880.wide.att.gz")
    small = wfsa.minimize(determinize.determinize(wfsa.remove_epsilon(wfsa.prune(lattice, 100))))
    for word, weight in determinize.best_words(lattice, 10):
        assert abs(small.weight(word) - weight) < 1e-6
