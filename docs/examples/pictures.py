"""Draw the README's pictures into the current folder."""

from pathlib import Path

from determinize import determinize
from wfsa import draw, read

a = read(Path(__file__).with_name("two_branches.att"))
draw(a, "before.svg")
draw(determinize(a), "after.svg", residuals=True)
