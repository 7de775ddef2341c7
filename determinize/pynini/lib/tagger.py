"""Put tags around what a pattern matches."""

from .. import FstLike, cdrewrite, escape
from . import pynutil, rewrite


class Tagger:
    """Writes `<tag_label>` before each match in a text, and `</tag_label>` after it."""

    def __init__(self, tag_label: str, matcher: FstLike, sigma_star: FstLike) -> None:
        opening, closing = (pynutil.insert(f"<{x}{escape(tag_label)}>") for x in ("", "/"))
        self._tagger = cdrewrite(opening + matcher + closing, "", "", sigma_star)

    def tag(self, string: FstLike) -> str:
        """The text with its tags. It is a `rewrite.Error` if they could be put in several ways."""
        return rewrite.one_top_rewrite(string, self._tagger)
