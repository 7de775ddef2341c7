"""The lines of one automaton, sorted into arcs and final states."""

import numpy as np

from semiring._runtime import Array

from ..._core import renumbered
from ..assembly import integer_states
from ..fields import Fields
from ..source import FormatError, Source
from ..values import shown


class Rows:
    """`arcs` and `finals` are rows of `fields`. States are given by their positions in `states`."""

    def __init__(self, source: Source, text: str, first_line: int, *, has_zero: bool) -> None:
        """With `has_zero`, there is a state 0 even if no line mentions it."""
        self.source, self.text, self.fields = source, text, Fields(text, first_line)
        is_arc = self.fields.count > 2
        self.arcs, self.finals = np.flatnonzero(is_arc), np.flatnonzero(~is_arc)
        size = len(is_arc)
        numbers = self._states(np.arange(size), 0), self._states(self.arcs, 1)
        names, positions = renumbered(np.concatenate([*numbers, np.zeros(int(has_zero), np.int64)]))
        self.states = integer_states(names)
        self.heads: Array = positions[:size]  # the first state of each row
        self.targets: Array = positions[size : size + len(self.arcs)]

    def error(self, message: str, row: int | np.integer) -> FormatError:
        """An error in a row."""
        return self.source.error(message, self.fields.line.item(row))

    def integers(self, rows: Array, column: int) -> Array:
        """A column as numbers, with -1 for whatever is not plain digits."""
        self.source.limits.check()
        return self.fields.integers(self.fields.first[rows] + column)

    def texts(self, rows: Array, column: int) -> list[str]:
        """A column as it is written."""
        self.source.limits.check()
        return self.fields.texts(self.fields.first[rows] + column)

    def check_width(self, num_labels: int, weight: str) -> None:
        """Refuse an arc that has not so many labels, and perhaps a weight."""
        spare = self.fields.count[self.arcs] - 2 - num_labels
        if len(misfits := self.arcs[(spare < 0) | (spare > 1)]):
            expected = f"source target {'label' if num_labels == 1 else 'input output'} [{weight}]"
            found = self.fields.count[misfits[0]]
            raise self.error(f"expected `{expected}`, but found {found} fields", misfits[0])

    def _states(self, rows: Array, column: int) -> Array:
        numbers = self.integers(rows, column)
        if len(bad := rows[numbers < 0][:1]):
            found = shown(self.texts(bad, column)[0])
            raise self.error(
                f"expected a state number of up to 18 digits, not {found}. If this is not AT&T "
                "text, name its `format`.",
                bad[0],
            )
        return numbers
