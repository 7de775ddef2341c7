"""The route that uses the least charge, for a car that recharges downhill."""

from semiring import TROPICAL
from wfsa import WFSA, NegativeCycle, shortest_path

roads = [
    ("harbour", "coast road", "town", 9),
    ("harbour", "climb", "pass", 14),
    ("pass", "descent", "town", -7),
    ("town", "climb", "pass", 12),
]
route = shortest_path(WFSA(TROPICAL, roads, initial=["harbour"], final=["town"]))
print(route.states, route.word, route.weight)

roads.append(("town", "lift", "pass", 2))  # a perpetual motion machine
try:
    shortest_path(WFSA(TROPICAL, roads, initial=["harbour"], final=["town"]))
except NegativeCycle as error:
    print([label for _, label, _, _ in error.cycle], error.weight)
