"""Probabilities with unknowns: which of two coins is being tossed?"""

from determinize import determinize
from semiring import rational_functions
from wfsa import EPSILON, WFSA, total_weight

field = rational_functions("p", "q")
p, q = field.symbols

# Pick a coin at random, and toss it twice. One shows heads with probability p, the other q.
arcs = [
    ((coin, tosses), side, (coin, tosses + 1), chance)
    for coin in (p, q)
    for tosses in range(2)
    for side, chance in (("H", coin), ("T", 1 - coin))
]
coins = WFSA(field, arcs, initial={(p, 0): 0.5, (q, 0): 0.5}, final=[(p, 2), (q, 2)])
d = determinize(coins)
print("P(HH) =", d.weight("HH"))
print("total =", total_weight(d))

# The residuals after a word are the posterior over the coins.
[(_, _, after_heads, _), _] = d.arcs(0)
print("after H:", d.residuals(after_heads))

# Von Neumann's trick: toss twice, and start over if both tosses agree.
again = (0, EPSILON, 0, p**2 + (1 - p) ** 2)
fair = WFSA(field, [again, (0, "H", 1, p * (1 - p)), (0, "T", 1, (1 - p) * p)], [0], [1])
print("fair coin:", fair.weight("H"))
