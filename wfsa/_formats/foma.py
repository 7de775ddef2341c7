"""What foma, HFST and lttoolbox do differently from OpenFst.

They part fields by tabs only, so a label may be a blank. Their arcs have two labels, all labels are
names, and the start is state 0. HFST writes blanks as escapes, and reading turns the others' blanks
into those, so that one way of splitting lines serves all.
"""

import re

import numpy as np

from .options import Options
from .source import Source
from .symbols import EPSILON_NAMES
from .text import is_count, shown, split

MARKED_EPSILONS = "@0@", "@_EPSILON_SYMBOL_@"
DIALECTS = "foma", "hfst", "lttoolbox"
EPSILONS = {"foma": MARKED_EPSILONS, "hfst": MARKED_EPSILONS, "lttoolbox": (*MARKED_EPSILONS, "ε")}
ESCAPES = {"@_SPACE_@": " ", "@_TAB_@": "\t", "@_COLON_@": ":"}
NUMBER = re.compile(r"[-+]?(\.?[0-9][0-9.,/eE+-]*|nan|inf|infinity)", re.IGNORECASE)

_ARC = r"^[ \t]*[0-9]+[ \t]+[0-9]+[ \t]+(?:[^ \t\n]+[ \t]+)?"  # up to either label
_MARK = re.compile(_ARC + r"(@0@[ \t\n]|[^ \t\n]*@_[A-Z_]+_@)", re.MULTILINE)
_SPECIAL = re.compile(
    _ARC + r"(@[PNDRCUE]\.[^ \t\n]+@|@_(?:UNKNOWN|IDENTITY|DEFAULT)_SYMBOL_@|<ANY_(?:TAG|CHAR)>"
    r"|\[\[!?\$\w+(?:[?!=]?=[$\w{}]*)?\]\])[ \t\n]",  # the last are pyfoma's flags
    re.MULTILINE,
)
_TABBED = re.compile(
    r"^([0-9]+\t[0-9]+)\t(\t(?=\t\t(?:\t[^\t\n]+\t?)?$)|[^\t\n]+)(?:\t([^\t\n]+|\t))?(\t.*)?$",
    re.MULTILINE,
)
_LINE_BREAK = re.compile(r"^[0-9]+\t[0-9]+\t\n\t(\n|\t[0-9])", re.MULTILINE)
_WEIGHTED_ARC = re.compile(r"^([^\t\n]+\t){4}[^\t\n]", re.MULTILINE)
_BLANK_LABEL = re.compile(r"^[0-9]+\t[0-9]+\t( \t[^0-9]|[^\t\n]+\t [\t\n])", re.MULTILINE)
_PYFOMA = re.compile(  # every weight is written, and the final states come last
    r"(?:[0-9]+\t[0-9]+(?:\t[^\t\n]+){2}\t-?[0-9.]+(?:e[-+][0-9]+)?\n)+"
    r"(?:[0-9]+\t-?[0-9.]+(?:e[-+][0-9]+)?(?:\n|\Z))*\s*"
)
_DOT = re.compile(r"\t(\\?\.)\t")
_OTHER_GREEK = re.compile(r"(?<!\S)[\u0370-\u03b4\u03b6-\u03ff\u1f00-\u1fff](?!\S)")


def dialect_of(text: str) -> str:
    """The format in which to write for the tool that wrote a text."""
    if not (is_marked(text) or _BLANK_LABEL.search(text)):
        return "att"
    return "hfst" if _WEIGHTED_ARC.search(text) else "foma"


def is_marked(text: str) -> bool:
    """Whether some label is spelled as only these tools spell it."""
    may_be = "@" in text and re.search("@[0_]", text) and not _has_openfst_epsilon(text)
    return bool(may_be and _MARK.search(text))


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
    if "\t" not in text or not (" " in text or _has_empty_field(text)):
        return text

    def error(match: re.Match[str], message: str) -> Exception:
        return source.error(message, first_line + text.count("\n", 0, match.start()))

    def arc(match: re.Match[str]) -> str:
        cells = [cell for cell in (match[2], match[3]) if cell is not None]
        if options.format == "hfst":  # it escapes the spaces in labels, so any others part fields
            labels = [cell if cell.strip(" \t") else escaped(cell) for cell in cells]
        elif options.format in DIALECTS:
            labels = list(map(escaped, cells))
        else:
            labels, is_sure = _labels(cells, split(match[0]))
            if not is_sure and options.format is None:
                raise error(
                    match,
                    f'{shown(match[0])} has two readings. Pass format="foma" if only tabs part the '
                    'fields, or format="att" if spaces do too.',
                )
        return "\t".join([match[1], *labels]) + (match[4] or "")

    if match := _LINE_BREAK.search(text):
        raise error(match, "a label is a line break, which this format cannot hold")
    return _TABBED.sub(arc, text)


def _labels(cells: list[str], fields: list[str]) -> tuple[list[str], bool]:
    """A line's third and fourth cells with their labels escaped, and whether that is sure.

    `cells` are parted by tabs, and `fields` by spaces too.
    """
    if len(cells) == 1 or (cells[1] == "\t" != cells[0]):  # the rest may be padding
        return [escaped(" ")] if cells == [" "] else cells, True
    if any(len(split(cell)) > 1 for cell in cells):
        if len(fields) == 5 and NUMBER.fullmatch(fields[4]):
            return cells, fields[2] == fields[3] or not is_count(fields[4])
        return [escaped(cell.strip(" ") or cell) for cell in cells], True
    if cells[0] != cells[1] and any(len(cell) > 1 and not cell.strip(" ") for cell in cells):
        return [escaped(" ") if cell == " " else cell for cell in cells], False
    return [cell if cell.strip(" \t") else escaped(cell) for cell in cells], True


def _has_empty_field(text: str) -> bool:
    """Whether two tabs or line ends meet. NumPy sees that ten times as fast as `in`."""
    data = np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)
    return bool((np.maximum(data[1:], data[:-1]) <= ord("\n")).any())


def has_pyfomas_layout(text: str) -> bool:
    """Whether pyfoma could have printed a text. It alone may begin with another state than 0."""
    return _PYFOMA.fullmatch(text) is not None


def refuse_pyfomas_dots(
    source: Source, text: str, first_line: int, *, has_late_start: bool
) -> None:
    """Refuse a wildcard where its spelling of a full stop, or a late start, gives pyfoma away."""
    is_likely = has_late_start or ("\\" in text and "\t\\.\t" in text and "\t.\t" in text)
    if is_likely and (match := _DOT.search(text)) and has_pyfomas_layout(text):
        raise source.error(
            "to pyfoma, . is any other letter and \\. is a full stop, which cannot be honoured. "
            "Pass keep_special=True to read both as plain letters.",
            first_line + text.count("\n", 0, match.start()),
        )


def refuse_special(source: Source, text: str, first_line: int) -> None:
    """Flag diacritics and the symbols for "any other" mean more than a letter can."""
    may_be = ("@" in text and re.search("@[A-Z_]", text)) or ("<" in text and "<ANY_" in text)
    if not (may_be or ("$" in text and "[[" in text)):
        return
    if match := _SPECIAL.search(text):
        kind = "a flag diacritic" if match[1][2] in ".$!" else "a symbol for other letters"
        raise source.error(
            f"{match[1]} is {kind}, which cannot be honoured. Eliminate it in the tool that wrote "
            "the file, or pass keep_special=True to read it as a plain letter.",
            first_line + text.count("\n", 0, match.start()),
        )
