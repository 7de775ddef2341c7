"""What `analyze` found, and how it prints."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .._guard import NonTerminating


class Bound(NamedTuple):
    """A number of states, the name of the argument for it, and that argument in a sentence."""

    name: str
    value: int
    reason: str

    def __repr__(self) -> str:
        return f"<{self.name}: {readable(self.value)}; {self.reason}>"


@dataclass(frozen=True, repr=False)
class Report:
    """A prediction for `determinize(a)` with default options.

    Attributes:
        verdict: "terminates", "diverges" or "unknown".
        reason: The verdict's reason in a sentence.
        bounds: Every guarantee that applies, least first.
        certificate: The proof, if the verdict is "diverges".
        estimate: A size that dense random automata stay below with high probability. It is no
            guarantee for this automaton, and plays no part in `bound`.
        skipped: Why each check that was not completed was given up, by name.
    """

    __module__ = "determinize"

    verdict: str
    reason: str
    bounds: tuple[Bound, ...]
    certificate: NonTerminating | None
    estimate: Bound | None
    skipped: Mapping[str, str]

    @property
    def bound(self) -> int | None:
        """The least bound, which the number of states never exceeds; None if there is none."""
        return self.bounds[0].value if self.bounds else None

    def __repr__(self) -> str:
        import textwrap

        rows = self._rows()
        widths = [max((len(row[column]) for row in rows), default=0) for column in range(2)]
        lines = textwrap.wrap(self._headline(), 100)
        for name, value, reason in rows:
            start = f"  {name:<{widths[0]}}  {value:>{widths[1]}}  "
            lines += textwrap.wrap(
                reason, 100, initial_indent=start, subsequent_indent=" " * len(start)
            )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        import html

        cell = '<td style="text-align: left">{}</td>'
        rows = ("".join(cell.format(html.escape(text)) for text in row) for row in self._rows())
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<p>{html.escape(self._headline())}</p><table>{table}</table>"

    def _headline(self) -> str:
        size = "" if self.bound is None else f", with at most {readable(self.bound)} states"
        return f"{self.verdict}{size}: {self.reason}"

    def _rows(self) -> list[tuple[str, str, str]]:
        known = [*self.bounds, *filter(None, [self.estimate])]
        rows = [(name, readable(value), reason) for name, value, reason in known]
        return rows + [(name, "skipped", reason) for name, reason in self.skipped.items()]


def readable(count: int) -> str:
    """A count in full, or a long one in three digits."""
    if count < 10**15:
        return f"{count:,}"
    exponent, fraction = divmod(math.log10(count), 1)
    return f"{10**fraction:.2f}e{exponent:.0f}"


Bound.__module__ = "determinize"
