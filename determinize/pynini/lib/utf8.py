"""Acceptors of the bytes and the characters of UTF-8."""

from .byte import one_of

SINGLE_BYTE = one_of(range(1, 0x80))
LEADING_BYTE = one_of(range(0xC2, 0xF5))
CONTINUATION_BYTE = _NEXT = one_of(range(0x80, 0xC0))
VALID_BYTE = (SINGLE_BYTE | LEADING_BYTE | CONTINUATION_BYTE).connect()

VALID_UTF8_CHAR = (
    SINGLE_BYTE.copy()
    .union(
        one_of(range(0xC2, 0xE0)) + _NEXT,
        "[0xE0]" + one_of(range(0xA0, 0xC0)) + _NEXT,
        one_of([*range(0xE1, 0xED), 0xEE, 0xEF]) + _NEXT + _NEXT,
        "[0xED]" + one_of(range(0x80, 0xA0)) + _NEXT,  # the rest would be surrogates
        "[0xF0]" + one_of(range(0x90, 0xC0)) + _NEXT + _NEXT,
        one_of(range(0xF1, 0xF4)) + _NEXT + _NEXT + _NEXT,
        "[0xF4]" + one_of(range(0x80, 0x90)) + _NEXT + _NEXT,
    )
    .optimize()
)
VALID_UTF8_CHAR_REGIONAL_INDICATOR_SYMBOL = "[0xF0][0x9F][0x87]" + one_of(range(0xA6, 0xC0))
