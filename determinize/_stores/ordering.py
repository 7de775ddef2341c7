"""A beam and the best words need weights of which one is always the better."""

from semiring._algebra import Traits, alike
from semiring._runtime import Weight


def picking(ring: Traits, purpose: str) -> Traits:
    """The semiring with a plus that refuses two weights if it picks neither."""
    if ring.is_builtin:
        return ring

    def plus(x: Weight, y: Weight) -> Weight:
        total = ring.plus(x, y)
        if alike(ring, total, x, ring.noise) or alike(ring, total, y, ring.noise):
            return total
        raise TypeError(
            f"{purpose} needs a plus that picks one of its arguments, and in {ring} neither of "
            f"{x!r:.60} and {y!r:.60} is the better."
        )

    return ring.replace(plus=plus)
