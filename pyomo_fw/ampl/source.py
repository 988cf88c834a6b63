"""The records of a .nl file, which are the same in its text and its binary form.

A record is a letter and some fields, or fields alone. A layout gives the fields' types in the notation of `struct`:
i and h for integers, d for reals, and s for a name, which comes last.
"""

import io
import json
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyomo_fw.errors import ModelError

_TERMS = {"o": "i", "v": "i", "n": "d", "s": "h", "l": "i"}  # an operator, a variable, and three kinds of constant
_A_TERM = "an operator, a variable or a number"
_CUT_SHORT = "the file ends too early. Write it again."


def as_utf8(data: bytes) -> bytes:
    """Text without its byte-order mark, and with plain line ends."""
    encoding = json.detect_encoding(data)
    if encoding != "utf-8":
        data = data.decode(encoding, errors="replace").encode()
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


class Source(ABC):
    def __init__(self, name: str, data: bytes, position: int = 0) -> None:
        self.name = name
        self.data = data
        self._stream = io.BytesIO(data)
        self._stream.seek(position)

    @property
    def position(self) -> int:
        return self._stream.tell()

    def error(self, text: str, kind: type[ModelError] = ModelError) -> ModelError:
        """One about the record that was read last."""
        return kind(f"{self.name}, {self._place()}: {text}")

    def terms(self) -> Iterator[tuple[str, Any]]:
        """The items of expressions. Each is ("o", code), ("v", index) or ("n", number)."""
        while True:
            yield _term(*self.record(_TERMS, _A_TERM))

    @abstractmethod
    def at_end(self) -> bool: ...

    @abstractmethod
    def record(self, layouts: Mapping[str, str], expected: str) -> tuple[str, Sequence[Any]]:
        """One of the letters, and the fields of its layout."""

    @abstractmethod
    def fields(self, layout: str) -> Sequence[Any]: ...

    @abstractmethod
    def _place(self) -> str: ...


class TextSource(Source):
    """A record is a line, and # starts a comment."""

    def __init__(self, name: str, data: bytes) -> None:
        super().__init__(name, data)
        self._known: dict[bytes, tuple[str, Any]] = {}

    def terms(self) -> Iterator[tuple[str, Any]]:
        """Most lines of a large file are here, and those of operators and variables recur."""
        known = self._known
        for line in self._stream:
            term = known.get(line)
            if term is None:
                if not (text := self._content(line)):
                    continue
                term = _term(*self._record(text, _TERMS, _A_TERM))
                if term[0] != "n":
                    known[line] = term
            yield term
        raise self.error(_CUT_SHORT)

    def at_end(self) -> bool:
        position = self.position
        found = any(map(self._content, self._stream))
        self._stream.seek(position)
        return not found

    def record(self, layouts: Mapping[str, str], expected: str) -> tuple[str, Sequence[Any]]:
        return self._record(self.line(), layouts, expected)

    def fields(self, layout: str) -> Sequence[Any]:
        return self._parse(self.line(), layout)

    def line(self) -> bytes:
        """The next one that holds something."""
        for line in self._stream:
            if text := self._content(line):
                return text
        raise self.error(_CUT_SHORT)

    def _content(self, line: bytes) -> bytes:
        text = line.partition(b"#")[0].strip(b" \t\r\n\x1a")  # DOS ends a file with \x1a
        if text and line[-1] != 10:  # "0.25" may have been "0.25e-8"
            raise self.error("the last line has no line end, so the file may be cut short. If it is whole, add one.")
        return text

    def _record(self, text: bytes, layouts: Mapping[str, str], expected: str) -> tuple[str, Sequence[Any]]:
        letter = chr(text[0])
        if letter not in layouts:
            raise self.error(f"expected {expected}, but found {quoted(text)}.")
        return letter, self._parse(text[1:], layouts[letter])

    def _parse(self, text: bytes, layout: str) -> Sequence[Any]:
        try:
            if layout == "d":
                return (float(text),)
            return [_READERS[kind](word) for kind, word in zip(layout, text.split(), strict=True)]
        except ValueError:
            expected = ", then ".join(_WORDS[kind] for kind in layout) or "the end of the line"
            raise self.error(f"expected {expected}, but found {quoted(text.strip())}.") from None

    def _place(self) -> str:
        return f"line {self.data.count(10, 0, max(self.position - 1, 0)) + 1}"


class BinarySource(Source):
    """A letter is one byte, and a name is its length and then its bytes. `order` is "<" or ">", as for `struct`."""

    def __init__(self, name: str, data: bytes, position: int, order: str) -> None:
        super().__init__(name, data, position)
        self._order = order
        self._formats: dict[str, struct.Struct] = {}

    def at_end(self) -> bool:
        return self.position == len(self.data)

    def record(self, layouts: Mapping[str, str], expected: str) -> tuple[str, Sequence[Any]]:
        byte = self._take(1)
        letter = chr(byte[0])
        if letter not in layouts:
            raise self.error(f"expected {expected}, but found {quoted(byte)}.")
        return letter, self.fields(layouts[letter])

    def fields(self, layout: str) -> Sequence[Any]:
        if layout not in self._formats:
            self._formats[layout] = struct.Struct(self._order + layout.replace("s", "i"))
        format = self._formats[layout]
        values = format.unpack(self._take(format.size))
        return (*values[:-1], _name(self._take(values[-1]))) if "s" in layout else values

    def _take(self, count: int) -> bytes:
        taken = self._stream.read(count)
        if len(taken) != count:
            raise self.error(_CUT_SHORT)
        return taken

    def _place(self) -> str:
        return f"byte {self.position}"


def quoted(text: bytes) -> str:
    return repr(_name(text[:40]))


def _name(text: bytes) -> str:
    return text.decode(errors="replace")


def _term(letter: str, fields: Sequence[Any]) -> tuple[str, Any]:
    return (letter, fields[0]) if letter in "ovn" else ("n", float(fields[0]))


def _integer(word: bytes) -> int:
    if len(word) > 20:
        raise ValueError(word)
    return int(word)


_READERS: dict[str, Any] = {"i": _integer, "h": _integer, "d": float, "s": _name}
_WORDS = {"i": "an integer", "h": "an integer", "d": "a number", "s": "a name"}
