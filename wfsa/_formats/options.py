"""The options of `read`, as the readers see them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from semiring._algebra import Traits


@dataclass(frozen=True)
class Options:
    """See `wfsa.read`. None stands for the format's own default."""

    semiring: Traits | None = None
    symbols: Mapping[int, str] | None = None
    acceptor: bool | None = None
    project: str | None = None
    epsilon: Any = None
    initial: Any = None
    final: Any = None
    acoustic_scale: float | None = None
    lm_scale: float | None = None
    pronunciation_scale: float | None = None
    word_penalty: float | None = None
