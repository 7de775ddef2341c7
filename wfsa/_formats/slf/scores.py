"""From the scores on a line to its cost."""

import math

from ..options import Options
from ..source import Source
from ..values import parse_number
from .lines import SHORT_NAMES, Line

_SCALES = {  # the header's field for each score
    "a": "acscale",
    "l": "lmscale",
    "r": "prscale",
    "n": "ngscale",
    "ds": "duscale",
    **{f"x{k}": f"x{k}scale" for k in range(1, 10)},
}
_UNSCALED = "a", "l", "r", "n"  # these count as they are if the header is silent
_NO_SCORES = "S", "E", "W", "t", "time", "v", "var", "d", "div", "s", "states", "p"


class Scoring:
    """A lattice's base, scales and word penalty."""

    def __init__(self, source: Source, header: dict[str, Line], options: Options) -> None:
        def setting(name: str) -> float:
            return parse_number(source, header[name].fields[name], f"{name}=", header[name].number)

        self._source, self._base = source, setting("base") if "base" in header else math.e
        if not 0 <= self._base < math.inf or self._base == 1:
            message = f"expected the base of a logarithm, or 0, not {self._base}"
            raise source.error(message, header["base"].number)
        given = {
            "a": options.acoustic_scale,
            "l": options.lm_scale,
            "r": options.pronunciation_scale,
        }
        self._scales = (
            dict.fromkeys(_NO_SCORES, 0.0)
            | dict.fromkeys(_UNSCALED, 1.0)
            | {score: setting(name) for score, name in _SCALES.items() if name in header}
            | {SHORT_NAMES.get(name, name): x for name, x in (options.scales or {}).items()}
            | {score: scale for score, scale in given.items() if scale is not None}
        )
        self._penalty = options.word_penalty or 0.0
        if options.word_penalty is None and "wdpenalty" in header:
            self._penalty = setting("wdpenalty")
            if not self._base and self._penalty > 0:
                raise source.error(
                    "with base=0, wdpenalty= may be a probability or a logarithm. Pass the natural "
                    "logarithm as `word_penalty`.",
                    header["wdpenalty"].number,
                )

    def cost(self, line: Line, *, has_word: bool) -> float:
        """Minus the scaled sum of the scores, and of the penalty for a word, in nats."""
        total = self._penalty if has_word else 0.0
        for name, text in line.fields.items():
            if scale := self._scales.get(name):
                total += scale * self._score(name, text, line.number)
            elif scale is None and not _is_zero(text):
                raise self._source.error(
                    f"{name}= has no known scale. Give it one in `scales`, or 0 to leave it out.",
                    line.number,
                )
        cost = 0.0 - total * (math.log(self._base) if self._base else 1.0)
        if not cost > -math.inf:
            raise self._source.error("the scores give no valid cost", line.number)
        return cost

    def _score(self, name: str, text: str, line: int) -> float:
        score = parse_number(self._source, text, f"{name}=", line)
        if self._base:
            return score
        return math.log(score) if score > 0 else math.nan if score else -math.inf


def _is_zero(text: str) -> bool:
    return not text.strip("-+0.")
