"""Options written as text: `name=value` strings, and IPOPT's options files."""

import codecs
import re
from collections.abc import Iterator

from pyomo_fw.errors import OptionError

LARGEST_FILE = 1_000_000  # bytes

# Backslashes are ordinary characters, as they are in Windows paths.
_VALUE = r"""(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[^\s"'=#][^\s=]*)(?!\S))"""
_SETTING = re.compile(rf"\s*(?P<name>[^\s=#]+)(?:\s*=\s*|\s+){_VALUE}")
_MARKS = (  # UTF-32 comes first, because its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def parse_options(text: str) -> dict[str, str]:
    """The settings in "tol=1e-6 seed 3 output_file='my log.txt'". A word that begins with # starts a comment."""
    text = text.strip()
    if len(text) > 1 and text[0] in "'\"" and text.find(text[0], 1) == len(text) - 1:
        text = text[1:-1]  # a shell left its quotes around the whole string
    return {name: value for line in text.splitlines() for name, value in _settings(line)}


def file_settings(path: str) -> Iterator[tuple[str, str, str]]:
    """Each name and value in an options file, with the place to quote in an error."""
    for number, line in enumerate(_read(path).splitlines(), 1):
        place = f"{path}, line {number}: "
        for name, value in _settings(line, place):
            if "\N{REPLACEMENT CHARACTER}" in name + value or "\0" in name + value:
                raise OptionError(f"{place}this is not UTF-8 text. Save the file as UTF-8.")
            yield name, value, place


def _settings(line: str, place: str = "") -> Iterator[tuple[str, str]]:
    position = 0
    while match := _SETTING.match(line, position):
        yield match["name"], match["double"] or match["single"] or match["bare"] or ""
        position = match.end()
    rest = line[position:].strip()
    if rest and not rest.startswith("#"):
        raise OptionError(f"{place}cannot read the setting {rest[:60]!r}. Write a name and a value, as in tol=1e-6.")


def _read(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise OptionError(f"Cannot read the options file {path}: {error.strerror}. Check option_file_name.") from None
    if len(data) > LARGEST_FILE:
        raise OptionError(f"{path} is over {LARGEST_FILE:,} bytes, the limit for an options file.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    text = data.decode(encoding, errors="replace")  # a comment may be in any code page
    return re.sub("[\ufeff\u200b\x1a]", "", text)  # byte-order marks, zero-width spaces, and DOS's end of file
