"""The paper's summary table, with measured sizes, and a plot of size against density.

It prints the table as Markdown, and saves density.png in the current folder. Needs matplotlib.
"""

import statistics

from matplotlib.figure import Figure

from determinize import analyze, determinize
from wfsa import families

CLASSES = [
    ("one letter, irreducible", "one-letter", families.wielandt),
    ("two commuting letters", "commutative", families.commuting),
    ("n/8-indecomposable", "r-indecomposable", lambda n: families.indecomposable(n, n // 8)),
    ("n²/2 random arcs (not a guarantee)", None, lambda n: families.random(n, 1 / 2)),
    ("tree width 2", "tree width", lambda n: families.bounded_tree_width(n, 2)),
]
SIZES = [20, 40, 80]


def cell(a, bound_name):
    report = analyze(a, timeout=30)
    bounds = {bound.name: bound for bound in report.bounds}
    bound = bounds[bound_name] if bound_name else report.estimate
    return f"{determinize(a).num_states:,} ≤ {bound.value:,}"


def print_table():
    print(f"| class | {' | '.join(f'n = {n}' for n in SIZES)} |")
    print(f"| --- |{' ---: |' * len(SIZES)}")
    for title, bound_name, family in CLASSES:
        print(f"| {title} | {' | '.join(cell(family(n), bound_name) for n in SIZES)} |")


def plot():
    figure = Figure(figsize=(6.5, 3.6), layout="constrained")
    axes = figure.subplots()
    degrees = [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 6, 8]
    for n in 20, 40, 80:
        samples = ([families.random(n, d / n, seed=seed) for seed in range(21)] for d in degrees)
        sizes = [statistics.median(determinize(a).num_states for a in row) for row in samples]
        axes.plot(degrees, [max(size, 1) for size in sizes], marker="o", label=f"n = {n}")
    axes.set(xlabel="arcs per state and letter", ylabel="determinized states", yscale="log")
    axes.set_title("Random automata over two letters, median of 21")
    axes.legend()
    figure.savefig("density.png", dpi=110)


print_table()
plot()
