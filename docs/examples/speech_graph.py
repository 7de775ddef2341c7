"""From a pronouncing dictionary and an ARPA model to a minimal graph from phones to words."""

from collections import Counter
from pathlib import Path

from determinize import NotFunctional, determinize
from semiring import TROPICAL
from wfsa import BACKOFF, EPSILON, WFST, closure, minimize, read, relabel, shortest_path

here = Path(__file__).parent
lines = (here / "commands.dict").read_text().splitlines()
entries = [(tuple(phones), [word]) for word, *phones in map(str.split, lines)]
model = read(here / "commands.arpa", TROPICAL)
grammar = relabel(model, input={BACKOFF: "#0"}, output={BACKOFF: EPSILON})


def lexicon(entries):
    """Any number of words. It passes on the grammar's #0."""
    return closure(WFST.from_pairs(TROPICAL, [*entries, (["#0"], ["#0"])]))


def disambiguated(entries):
    """The entries, with #1, #2, ... after each spelling that is shared or begins another."""
    uses = Counter(phones[:k] for phones, _ in entries for k in range(1, len(phones) + 1))
    seen = Counter()
    for phones, word in entries:
        seen[phones] += 1
        yield (*phones, f"#{seen[phones]}") if uses[phones] > 1 else phones, word


try:
    determinize(lexicon(entries) @ grammar)
except NotFunctional as error:
    print(" ".join(error.word), "is", " or ".join(" ".join(words) for words in error.outputs))

composed = lexicon(disambiguated(entries)) @ grammar
deterministic = determinize(composed)
graph = minimize(deterministic)
for name, t in {"composed": composed, "deterministic": deterministic, "minimal": graph}.items():
    print(f"{name}: {t.num_states} states, {t.num_arcs} arcs")

decoder = relabel(graph, input=lambda phone: EPSILON if phone.startswith("#") else phone)
for phones in "G OW T UW DH AH R UW M", "T UW R UW M Z":
    best = shortest_path(decoder.apply(phones.split()))
    print(f"{phones}: {' '.join(best.word)} ({best.weight:.2f})")
