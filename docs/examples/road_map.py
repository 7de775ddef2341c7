"""Many routes on one map, with a rule on the kinds of road."""

from itertools import islice

from semiring import BOOLEAN, TROPICAL
from wfsa import WFSA, shortest_distance, shortest_path, shortest_paths

SIDE = 60
MINUTES = {"street": 3, "highway": 1}


def roads():
    """A town on a grid, in which every twentieth road is a highway."""
    for line in range(SIDE):
        kind = "highway" if line % 20 == 10 else "street"
        for step in range(SIDE - 1):
            for here, there in ((line, step), (line, step + 1)), ((step, line), (step + 1, line)):
                yield here, kind, there, MINUTES[kind]
                yield there, kind, here, MINUTES[kind]


town = WFSA(TROPICAL, roads())
depot = (8, 9)

streets_only = WFSA(BOOLEAN, [(0, "street", 0)], initial=[0], final=[0])
toll = [(paid, "street", paid) for paid in range(11)]
toll += [(paid, "highway", paid + 1) for paid in range(10)]
ten_tolls = WFSA(BOOLEAN, toll, initial=[0], final=range(11))

for customer in (5, 6), (12, 28), (33, 31):
    ends = {"initial": [depot], "final": [customer]}
    best, cheap, free = (
        shortest_path(town, **ends, matching=rule).weight
        for rule in (None, ten_tolls, streets_only)
    )
    print(f"to {customer}: {best:g} minutes, {cheap:g} with ten tolls at most, {free:g} with none")

detours = shortest_paths(town, initial=[depot], final=[(12, 28)], simple=True)
print("five alternatives:", [route.weight for route in islice(detours, 5)])
print("corners within 15 minutes:", len(shortest_distance(town, initial=[depot], within=15)))
