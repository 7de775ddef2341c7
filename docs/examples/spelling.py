"""Correct a typo: intersect its edit-distance automaton with a word list."""

from determinize import best_words, determinize
from semiring import TROPICAL
from wfsa import EPSILON, WFSA, minimize

# Rarer words cost more.
words = {"weight": 0.1, "weigh": 0.3, "eight": 0.2, "height": 0.2, "white": 0.1, "width": 0.4}
lexicon = minimize(determinize(WFSA.from_words(TROPICAL, words)))


def near(typo, alphabet):
    """Every word, at its edit distance from the typo. State i has used up i typed letters."""
    arcs = [(i, letter, i, 1) for i in range(len(typo) + 1) for letter in alphabet]  # insert
    for i, typed in enumerate(typo):
        arcs.append((i, EPSILON, i + 1, 1))  # delete
        arcs += [(i, letter, i + 1, int(letter != typed)) for letter in alphabet]  # keep, replace
    return WFSA(TROPICAL, arcs, initial=[0], final=[len(typo)])


for word, cost in best_words(near("weihgt", lexicon.alphabet) & lexicon, 3):
    print(f"{''.join(word)} {cost:.1f}")
