"""AT&T text: `source target label [label] [weight]` for arcs, and `state [weight]` for finals."""

import itertools
import re
from collections.abc import Callable, Iterator

import numpy as np

from semiring import TROPICAL
from semiring._algebra import Traits, filled, is_nonzero, traits_of
from semiring._runtime import Array, Weight

from .._core import Label, Machine, Selection, machine_from_arcs, renumbered
from .assembly import Columns, Ends, assemble, is_weight, lossless_text, parse_weights, shown
from .fields import Fields
from .options import Options
from .single_start import with_single_start
from .source import Source
from .symbols import (
    are_ids,
    check_tokens,
    integer_labels,
    is_integer,
    named_labels,
    symbol_names,
    transducer_message,
    used_letters,
)

_NOT_FINAL = "Infinity"
_DIGITS = re.compile(r"[0-9]{1,18}")
_NUMBER = re.compile(r"[-+]?([0-9][0-9.,/eE+-]*|nan|inf|infinity)", re.IGNORECASE)
_BATCH = 1 << 16  # arcs written at a time


def read(source: Source, options: Options) -> Machine:
    """The start is the first state named. A missing weight is one."""
    ring, fields = options.semiring or traits_of(TROPICAL), Fields(source.text())
    if not len(fields.count):
        return machine_from_arcs(ring, (), (), (), (), ())
    arcs, finals = np.flatnonzero(fields.count > 2), np.flatnonzero(fields.count <= 2)
    numbers = [_states(source, fields, rows, k) for rows, k in ((slice(None), 0), (arcs, 1))]
    names, positions = renumbered(np.concatenate(numbers))
    states, targets = positions[: len(fields.count)], positions[len(fields.count) :]
    width = 3 if _is_acceptor_form(source, fields, arcs, ring, options) else 4
    if len(misfits := arcs[(fields.count[arcs] < width) | (fields.count[arcs] > width + 1)]):
        expected = f"source target {'label' if width == 3 else 'input output'} [weight]"
        found = f"{fields.count[misfits[0]]} fields"
        raise source.error(
            f"expected `{expected}`, but found {found}", fields.line.item(misfits[0])
        )
    letters, labels = _labels(source, fields, arcs, width, options)
    is_dense = names[-1] == len(names) - 1
    columns = Columns(
        ring,
        range(len(names)) if is_dense else Selection(range(2**62), names),
        letters,
        states[arcs],
        labels,
        targets,
        _weights(source, fields, arcs, width, ring),
        Ends(states[:1], filled(ring, 1, ring.one)),
        Ends(states[finals], _weights(source, fields, finals, 1, ring)),
    )
    return assemble(source, columns)


def _states(source: Source, fields: Fields, rows: Array | slice, column: int) -> Array:
    chosen = fields.first[rows] + column
    numbers = fields.integers(chosen)
    if len(bad := np.flatnonzero(numbers < 0)[:1]):
        found = shown(fields.texts(chosen[bad])[0])
        raise source.error(
            f"expected a state number of up to 18 digits, not {found}. If this is not AT&T text, "
            "name its `format`.",
            fields.line[rows].item(bad[0]),
        )
    return numbers


def _is_acceptor_form(
    source: Source, fields: Fields, arcs: Array, ring: Traits, options: Options
) -> bool:
    """Whether the field after the label is a weight, and not a second label."""
    if options.acceptor is not None:
        return options.acceptor
    if len(telling := arcs[fields.count[arcs] != 4]) or not len(arcs):
        return not len(arcs) or bool(fields.count[telling[0]] == 3)
    third, fourth = fields.first[arcs] + 2, fields.first[arcs] + 3
    if (fields.integers(third) >= 0).all():
        if (fields.integers(fourth) < 0).any():
            return True
        if not ring.is_boolean:
            raise source.error(
                "every arc has four integers, so the last may be a weight or an output label. "
                "Pass acceptor=True for a weight, or acceptor=False for a label.",
                fields.line.item(arcs[0]),
            )
        return False
    # Named labels. A column that is mostly numbers holds weights, and a slip in it is an error.
    sample = fields.texts(fourth[:1000])
    numeric = [is_weight(ring, text) or _NUMBER.fullmatch(text) is not None for text in sample]
    if sample == fields.texts(third[:1000]) and not all(numeric):
        return False
    return 2 * sum(numeric) > len(numeric) if options.project is None else all(numeric)


def _labels(
    source: Source, fields: Fields, arcs: Array, width: int, options: Options
) -> tuple[list[Label], Array]:
    chosen = fields.first[arcs] + (3 if width == 4 and options.project == "output" else 2)
    ids = fields.integers(chosen)
    is_numeric = bool((ids >= 0).all())
    if width == 4 and options.project is None:
        inputs, outputs = (
            (ids.tolist(), fields.integers(chosen + 1).tolist())
            if is_numeric
            else (fields.texts(chosen), fields.texts(chosen + 1))
        )
        if inputs != outputs:
            row = arcs[next(i for i, label in enumerate(inputs) if label != outputs[i])]
            pair = fields.texts(fields.first[row] + np.array([2, 3]))
            raise source.error(transducer_message(*pair), fields.line.item(row))
    symbols = options.symbols
    if is_numeric and symbols is not None:  # a table may have digits for names
        is_numeric = not set(map(str, np.unique(ids).tolist())) <= set(symbols.values())
    if is_numeric:
        return integer_labels(source, ids, symbols, options.epsilon)
    return named_labels(source, fields.texts(chosen), symbols, options.epsilon)


def _weights(source: Source, fields: Fields, rows: Array, column: int, ring: Traits) -> Array:
    weights = filled(ring, len(rows), ring.one)
    given = np.flatnonzero(fields.count[rows] > column)
    texts = fields.texts(fields.first[rows[given]] + column)
    if column == 1 and _NOT_FINAL in texts:  # whatever the semiring
        is_final = np.array([text != _NOT_FINAL for text in texts])
        weights[given[~is_final]] = filled(ring, 1, ring.zero)
        given, texts = given[is_final], list(itertools.compress(texts, is_final))
    weights[given] = parse_weights(source, ring, texts, lambda i: fields.line.item(rows[given[i]]))
    return weights


def write(a: Machine, named: bool, acceptor: bool) -> Iterator[bytes]:
    """The start's lines come first. With `named`, labels are those of `symbol_names`."""
    a = with_single_start(a)
    labels = _label_texts(a, named)
    if not a.start:
        return
    if not acceptor:
        labels = [f"{label}\t{label}" for label in labels]
    ring, (first, *columns), [start] = a.ring, a.arcs, a.start
    names = _state_numbers(a)
    suffix = _weight_suffixes(ring, [a.arcs.weights, a.final], acceptor)

    def arc_lines(low: int, high: int) -> Iterator[bytes]:
        for begin in range(low, high, _BATCH):
            span = np.arange(begin, min(begin + _BATCH, high))
            sources = names[first.searchsorted(span, "right") - 1].tolist()
            label, target, weight = (column[span] for column in columns)
            rows = zip(
                sources, names[target].tolist(), label.tolist(), weight.tolist(), strict=True
            )
            yield "".join([f"{p}\t{q}\t{labels[x]}{suffix(w)}\n" for p, q, x, w in rows]).encode()

    finals = a.ends
    if first[start] == first[start + 1]:
        weight = suffix(finals.pop(start)) if start in finals else f"\t{_NOT_FINAL}"
        yield f"{names[start]}{weight}\n".encode()
    for span in first[start : start + 2], (0, first[start]), (first[start + 1], a.num_arcs):
        yield from arc_lines(*span)
    yield "".join(f"{names.item(q)}{suffix(w)}\n" for q, w in finals.items()).encode()


def _state_numbers(a: Machine) -> Array:
    """States keep their names if OpenFst can take them."""
    if a.states != range(a.num_states) and all(is_integer(q) and 0 <= q < 2**31 for q in a.states):
        return np.array(a.states, np.int64)
    return np.arange(a.num_states)


def _label_texts(a: Machine, named: bool) -> list[str]:
    letters = used_letters(a)
    if not named and are_ids(letters):
        return ["0", *map(str, a.labels[1:])]
    names, texts = symbol_names(a), [str(letter) for letter in letters]
    check_tokens(names if named else texts, "AT&T text")
    are_names = all(isinstance(letter, str) for letter in letters)
    if not named and not (are_names and (a.has_epsilon or not all(map(_DIGITS.fullmatch, texts)))):
        raise ValueError(
            f"the labels {shown(letters)} would read back differently from AT&T text, where 0 is ε "
            "and digits are ints. Pass `symbols` to write them as names, or write JSON."
        )
    return names


def _weight_suffixes(ring: Traits, arrays: list[Array], acceptor: bool) -> Callable[[Weight], str]:
    """A function from a weight to the end of its line.

    Four integers on a line would leave its form open. So with one label no weight is a bare
    integer, and with two labels even a weight of one is written.
    """
    omitted = ring.one if acceptor or ring.is_boolean else None
    if ring.admits is not None:
        return lambda weight: "" if weight == omitted else f"\t{weight!r}"
    suffixes = {}
    for weight in {w for array in arrays for w in array[is_nonzero(ring, array)].tolist()}:
        text = "" if weight == omitted else lossless_text(ring, weight)
        if re.search(r"\s", text):
            raise ValueError(f"AT&T text cannot hold the weight {text!r}, which has a blank in it")
        if acceptor and text.isdigit() and is_weight(ring, f"{text}.0"):
            text += ".0"
        suffixes[weight] = text and f"\t{text}"
    return suffixes.__getitem__
