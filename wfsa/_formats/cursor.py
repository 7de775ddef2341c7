"""Read the values of a binary file in turn."""

import struct
from typing import Any

import numpy as np

from semiring._runtime import Array

from .source import FormatError, Source


class Cursor:
    """A place in a stream of bytes. It never allocates more than the file holds."""

    def __init__(self, source: Source) -> None:
        self.source, self.offset = source, 0
        self._blocks, self._ahead = source.byte_blocks(), memoryview(bytearray())

    def error(self, message: str) -> FormatError:
        """An error at this place."""
        return self.source.error(message, offset=self.offset)

    def peek(self, size: int) -> memoryview:
        """The next bytes, or as many of them as there are."""
        if (missing := size - len(self._ahead)) > 0:
            blocks = []
            while missing > 0 and (block := next(self._blocks, b"")):
                blocks.append(block)
                missing -= len(block)
            if blocks:
                self._ahead = memoryview(bytearray().join([self._ahead, *blocks]))
        return self._ahead[:size]

    def take(self, size: int, what: str) -> memoryview:
        """The next bytes, which must be there."""
        if len(data := self.peek(max(size, 0))) != size:
            raise self.error(f"expected {size:,} bytes for {what}, but {len(data):,} are left")
        self._ahead, self.offset = self._ahead[size:], self.offset + size
        return data

    def skip(self, expected: bytes) -> bool:
        """Pass some bytes if they come next, and say whether they did."""
        return self.peek(len(expected)) == expected and bool(self.take(len(expected), ""))

    def unpack(self, layout: str, what: str) -> tuple[Any, ...]:
        """Values in the notation of `struct`."""
        return struct.unpack(layout, self.take(struct.calcsize(layout), what))

    def array(self, dtype: Any, count: int, what: str) -> Array:
        """Values of one type."""
        return np.frombuffer(self.take(count * np.dtype(dtype).itemsize, what), dtype)

    def counted(self, what: str) -> memoryview:
        """An int32 length, and that many bytes."""
        return self.take(self.unpack("<i", what)[0], what)

    def string(self, what: str) -> str:
        """`counted` bytes as text."""
        return self.decoded(self.counted(what), what)

    def decoded(self, data: bytes | memoryview, what: str) -> str:
        """A name in the file's encoding."""
        try:
            return str(data, self.source.byte_encoding)
        except UnicodeError:
            found = bytes(data[:20])
            raise self.error(
                f"expected {self.source.byte_encoding} for {what}: {found!r}"
            ) from None

    def align(self) -> None:
        """Go on to a multiple of 16."""
        self.take(-self.offset % 16, "padding")

    def finish(self) -> None:
        """Refuse bytes that are left over."""
        if self.peek(1):
            raise self.error("expected the end of the file, but there is more")
