"""The lines of a text file of any size, so that each rank can read a part."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from landau_mpi.errors import InputError
from landau_mpi.io.text import codec_of, opened, tidy

_SAMPLE_BYTES = 1 << 12
_BLOCK_BYTES = 1 << 18
_LONGEST_LINE_BYTES = 1 << 20


@dataclass(frozen=True)
class TextFile:
    """A text file of any size, to be read in byte ranges."""

    path: Path
    codec: str
    size: int

    @classmethod
    def inspect(cls, path: Path) -> Self:
        with opened(path) as file:
            head, size = file.read(_SAMPLE_BYTES), file.seek(0, 2)
        # The sample must not end within a character, which has up to four bytes.
        while 4 < len(head) < size and not head[-2:].isascii():
            head = head[:-4]
        return cls(path, codec_of(path, head), size)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line, after the byte at which it begins. Slow: for the head of a file."""
        with opened(self.path) as file:
            position = 0
            while position < self.size:
                end = self._next_line(file, position + 1)
                if end - position > _LONGEST_LINE_BYTES:
                    raise InputError(f"{self.path} has a line longer than the limit of 1 MB")
                yield position, self._text(file, position, end)
                position = end

    def blocks(self, span: range) -> Iterator[str]:
        """The lines that begin in a range of bytes, many at a time, joined by LF.

        Ranges that tile the file give every line exactly once.
        """
        with opened(self.path) as file:
            position, stop = self._next_line(file, span.start), self._next_line(file, span.stop)
            while position < stop:
                end = min(stop, self._next_line(file, position + _BLOCK_BYTES))
                yield self._text(file, position, end)
                position = end

    def _next_line(self, file: BinaryIO, position: int) -> int:
        """Where the first line begins that does not begin before `position`."""
        if position == 0:
            return 0
        feed, carriage = "\n".encode(self.codec), "\r".encode(self.codec)
        width = len(feed)
        # Whole code units are skipped, since a wide character may hold the byte of a line end.
        line = re.compile(b"(?s)(?:.{%d})*?(?:%b|%b(?:%b)?)" % (width, feed, carriage, feed))
        for first in range((position - 1) // width * width, self.size, _SAMPLE_BYTES):
            file.seek(first)
            # One unit more, to tell CR from CRLF; a line end in that unit waits for the next turn.
            data = file.read(_SAMPLE_BYTES + width)
            match = line.match(data)
            if match and (match.end() <= _SAMPLE_BYTES or match[0].endswith(feed)):
                return first + match.end()
        return self.size

    def _text(self, file: BinaryIO, start: int, stop: int) -> str:
        file.seek(start)
        return tidy(file.read(stop - start).decode(self.codec, "replace")).removesuffix("\n")
