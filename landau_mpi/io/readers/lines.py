"""The lines of a text file of any size, so that each rank can read a part."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from landau_mpi.errors import InputError
from landau_mpi.io.text import SAMPLE_BYTES, opened, size_in_words, tidy, unicode_form

_BLOCK_BYTES = 1 << 18
_LONGEST_LINE_BYTES = 1 << 20


@dataclass(frozen=True)
class TextFile:
    """A text file of any size, to be read in byte ranges. The text is bytes `start` to `size`."""

    path: Path
    codec: str
    start: int
    size: int

    @classmethod
    def inspect(cls, path: Path) -> Self:
        with opened(path) as file:
            codec, mark = unicode_form(path, file.read(SAMPLE_BYTES))
            return cls(path, codec, mark, file.seek(0, 2))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line, after the byte at which it begins. Slow: for the head of a file."""
        with opened(self.path) as file:
            position = self.start
            while position < self.size:
                end = self._next_line(file, position + 1)
                if end - position > _LONGEST_LINE_BYTES:
                    limit = size_in_words(_LONGEST_LINE_BYTES)
                    raise InputError(f"{self.path} has a line longer than the limit of {limit}")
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
        if position <= self.start:
            return self.start
        feed, carriage = "\n".encode(self.codec), "\r".encode(self.codec)
        width = len(feed)
        # Whole code units are skipped, since a wide character may hold the byte of a line end.
        line = re.compile(b"(?s)(?:.{%d})*?(?:%b|%b(?:%b)?)" % (width, feed, carriage, feed))
        for first in range((position - 1) // width * width, self.size, SAMPLE_BYTES):
            file.seek(first)
            # One unit more, to tell CR from CRLF; a line end in that unit waits for the next turn.
            data = file.read(SAMPLE_BYTES + width)
            match = line.match(data)
            if match and (match.end() <= SAMPLE_BYTES or match[0].endswith(feed)):
                return first + match.end()
        return self.size

    def _text(self, file: BinaryIO, start: int, stop: int) -> str:
        file.seek(start)
        return tidy(self._decode(file.read(stop - start))).removesuffix("\n")

    def _decode(self, data: bytes) -> str:
        # A code page guessed from one range could differ from the next range's. Numbers are
        # spelt alike in all of them, so stray bytes are simply taken as Latin-1.
        if self.codec != "utf-8":
            return data.decode(self.codec, "replace")
        try:
            return data.decode()
        except UnicodeDecodeError:
            escaped = data.decode(errors="surrogateescape")
            return escaped.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)})
