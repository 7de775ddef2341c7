"""What foma, HFST and lttoolbox do differently from OpenFst.

They part fields by tabs only, so a label may be a blank. Their arcs have two labels, all labels are
names, and the start is state 0. HFST writes blanks as escapes, and reading turns the others' blanks
into those, so that one way of splitting lines serves all.
"""

import re

from ..options import Options
from ..source import Source
from ..symbols import EPSILON_NAMES
from ..values import is_count, shown, split

MARKED_EPSILONS = "@0@", "@_EPSILON_SYMBOL_@"
EPSILONS = {"foma": MARKED_EPSILONS, "hfst": MARKED_EPSILONS, "lttoolbox": (*MARKED_EPSILONS, "ε")}
ESCAPES = {"@_SPACE_@": " ", "@_TAB_@": "\t", "@_COLON_@": ":"}
NUMBER = re.compile(r"[-+]?(\.?[0-9][0-9.,/eE+-]*|nan|inf|infinity)", re.IGNORECASE)

_ARC = r"^[ \t]*[0-9]+[ \t]+[0-9]+[ \t]+(?:[^ \t\n]+[ \t]+)?"  # up to either label
_MARK = re.compile(_ARC + r"(@0@[ \t\n]|[^ \t\n]*@_[A-Z_]+_@)", re.MULTILINE)
_SPECIAL = re.compile(
    _ARC + r"(@[PNDRCUE]\.[^ \t\n]+@|@_(?:UNKNOWN|IDENTITY|DEFAULT)_SYMBOL_@|<ANY_(?:TAG|CHAR)>)"
    r"[ \t\n]",
    re.MULTILINE,
)
_TABBED = re.compile(
    r"^([0-9]+\t[0-9]+)\t(\t(?=\t\t(?:\t[^\t\n]+\t?)?$)|[^\t\n]+)(?:\t([^\t\n]+|\t))?(\t.*)?$",
    re.MULTILINE,
)
_LINE_BREAK = re.compile(r"^[0-9]+\t[0-9]+\t\n\t(\n|\t[0-9])", re.MULTILINE)
_WEIGHTED_ARC = re.compile(r"^([^\t\n]+\t){4}[^\t\n]", re.MULTILINE)
_BLANK_LABEL = re.compile(r"^[0-9]+\t[0-9]+\t( \t[^0-9]|[^\t\n]+\t [\t\n])", re.MULTILINE)
_OTHER_GREEK = re.compile(r"(?<!\S)[\u0370-\u03b4\u03b6-\u03ff\u1f00-\u1fff](?!\S)")


def dialect_of(text: str) -> str:
    """The format in which to write for the tool that wrote a text."""
    if not (is_marked(text) or _BLANK_LABEL.search(text)):
        return "att"
    return "hfst" if _WEIGHTED_ARC.search(text) else "foma"


def is_marked(text: str) -> bool:
    """Whether some label is spelled as only these tools spell it."""
    return "@" in text and not _has_openfst_epsilon(text) and _MARK.search(text) is not None


def _has_openfst_epsilon(text: str) -> bool:
    return "<" in text and any(name in text for name in EPSILON_NAMES)


def is_greek_epsilon(text: str, *, two_labels: bool) -> bool | None:
    """Whether `ε` in a text is the Greek letter, or None if that is open."""
    if _has_openfst_epsilon(text) or any(name in text for name in MARKED_EPSILONS):
        return True
    if _OTHER_GREEK.search(text) is None:
        return False
    return None if two_labels else True  # lttoolbox writes two


def escaped(label: str) -> str:
    """A label as HFST writes it."""
    return label.replace(" ", "@_SPACE_@").replace("\t", "@_TAB_@")


def unescaped(label: str) -> str:
    """The label that HFST's spelling stands for."""
    for escape, character in ESCAPES.items():
        label = label.replace(escape, character)
    return label


def with_escapes(source: Source, text: str, first_line: int, options: Options) -> str:
    """Some lines, with the blanks that belong to labels escaped."""
    if "\t" not in text or not (" " in text or "\t\t\t" in text or "\n\t" in text):
        return text

    def line_of(match: re.Match[str]) -> int:
        return first_line + text.count("\n", 0, match.start())

    def is_within_labels(match: re.Match[str], labels: list[str]) -> bool:
        """Whether the blanks between words in a label's place do not part fields."""
        fields = split(match[0])
        if len(labels) < 2 or all(len(split(label)) < 2 for label in labels):
            return False
        if len(fields) != 5 or not NUMBER.fullmatch(fields[4]):
            return True
        if options.format is None and is_count(fields[4]) and fields[2] != fields[3]:
            raise source.error(
                f'{shown(match[0])} has two readings. Pass format="foma" if only tabs part the '
                'fields, or format="att" if spaces do too.',
                line_of(match),
            )
        return False

    def arc(match: re.Match[str]) -> str:
        labels = [label for label in (match[2], match[3]) if label is not None]
        if options.format in EPSILONS:
            labels = list(map(escaped, labels))
        elif is_within_labels(match, labels):
            labels = [escaped(label.strip(" ") or label) for label in labels]
        elif labels == [" "] or (len(labels) == 2 and (labels[1] != "\t" or labels[0] == "\t")):
            labels = [label if label.strip(" \t") else escaped(label) for label in labels]
        return "\t".join([match[1], *labels]) + (match[4] or "")

    if match := _LINE_BREAK.search(text):
        raise source.error("a label is a line break, which this format cannot hold", line_of(match))
    return _TABBED.sub(arc, text)


def refuse_special(source: Source, text: str, first_line: int) -> None:
    """Flag diacritics and the symbols for "any other" mean more than a letter can."""
    if not (("@" in text or "<" in text) and re.search("@[A-Z_]|<ANY_", text)):
        return
    if match := _SPECIAL.search(text):
        kind = "a flag diacritic" if match[1][2] == "." else "a symbol for other letters"
        raise source.error(
            f"{match[1]} is {kind}, which cannot be honoured. Eliminate it in the tool that wrote "
            "the file, or pass keep_special=True to read it as a plain letter.",
            first_line + text.count("\n", 0, match.start()),
        )
