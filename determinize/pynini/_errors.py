"""pynini's exceptions."""


class FstError(Exception):
    """The base of the others."""


class FstArgError(FstError, ValueError):
    """An argument has a value that is not known, or not offered."""


class FstBadWeightError(FstError, ValueError):
    """A weight is no tropical number."""


class FstStringCompilationError(FstArgError):
    """A string has unmatched brackets, or a token that its symbol table lacks."""


class FstOpError(FstError, RuntimeError):
    """An operation does not apply to its operands."""


class FstIOError(FstError, OSError):
    """A file cannot be read or written."""


def not_offered(what: str) -> str:
    """The message for a part of pynini that is missing here."""
    return f"determinize.pynini does not offer {what}"


def require_option(name: str, value: object, *offered: object) -> None:
    """Refuse an option that has none of the values that are offered."""
    if value not in offered:
        choices = " or ".join(map(repr, offered))
        raise FstArgError(f"{not_offered(f'{name}={value!r}')}, only {choices}")
