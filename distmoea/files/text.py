"""Users' text files, in whatever encoding their editor or program wrote."""

import codecs
from pathlib import Path

from distmoea.support.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def _unicode_encoding(data: bytes) -> str:
    """The encoding that the first bytes announce; UTF-8 if they announce none."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding or "utf-8"


def decode_exactly(data: bytes) -> tuple[str, str]:
    """The text, with its mark and line ends, and the encoding in which that text gives the same bytes again."""
    for encoding in (_unicode_encoding(data), "cp1252"):
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1"), "latin-1"


def decode(data: bytes) -> str:
    """The text with `\\n` line ends. Bytes that are not Unicode are read as Windows' Western encoding."""
    is_wide = (encoding := _unicode_encoding(data)) != "utf-8"
    return _with_plain_line_ends(data.decode(encoding, "replace") if is_wide else decode_exactly(data)[0])


def read_text(path: Path, *, strict: bool = True) -> str:
    """A file's text with `\\n` line ends. If `strict`, it must be Unicode."""
    try:
        data = path.read_bytes()
        return _with_plain_line_ends(data.decode(_unicode_encoding(data))) if strict else decode(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8 or UTF-16; save the file as UTF-8") from None


def _with_plain_line_ends(text: str) -> str:
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
