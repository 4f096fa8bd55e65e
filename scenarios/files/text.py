"""Bytes to text, in whatever encoding a file was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from scenarios import limits
from scenarios.files.problems import Problem, Problems, quoted, unreadable

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAVE_AS_UTF8 = "save the file as UTF-8"


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    """The content of a regular file of at most `most` bytes."""
    try:
        if not path.is_file():
            raise unreadable(path, "this is not a file" if path.exists() else "there is no such file")
        size = path.stat().st_size
        if size > most:
            raise unreadable(path, f"{size:,} bytes are more than the {most:,} that cosim takes")
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, f"cannot be read: {error.strerror}") from None


def decode(data: bytes, file: str, problems: Problems, encoding: str | None = None) -> str:
    """Decode by the byte-order mark, or as UTF-8, or by `encoding`, or as Windows-1252 with a warning."""
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise unreadable(file, f"byte {error.start:,} is not valid {marked}; {_SAVE_AS_UTF8}") from None
        if _mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise unreadable(
                file, f"a letter here is not UTF-8, unlike the rest; {_SAVE_AS_UTF8}", line
            ) from None
        text = _decode_code_page(data, file, encoding or "cp1252")
        if encoding is None:
            problems.add(_code_page_warning(text, file))
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")  # Old DOS programs end a file with Ctrl-Z.
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise unreadable(file, f"there is a zero byte, so this is not plain text; {_SAVE_AS_UTF8}", line)
    return tidy(text)


def tidy(text: str) -> str:
    """Make text that looks the same be the same: one form of each accent, and plain spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= 2 * broken


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows itself by the zero byte in every Latin letter.
    start = data[:200]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def _decode_code_page(data: bytes, file: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise unreadable(file, f"this is neither UTF-8 nor {encoding} text; {_SAVE_AS_UTF8}") from None
    except (LookupError, ValueError):
        raise unreadable(file, f"there is no encoding {quoted(encoding)}; try one like 'cp1250'") from None


def _code_page_warning(text: str, file: str) -> Problem:
    first = next(re.finditer(r"[^\x00-\x7f]", text)).start()
    word = next(re.finditer(r"\w*[^\x00-\x7f]\w*", text[max(first - 20, 0) : first + 20])).group()
    message = (
        f"this is not UTF-8, so it was read as Windows-1252, which gives {quoted(word)}; if that is wrong, "
        f'{_SAVE_AS_UTF8} or name its code page in scenario.toml, like encoding = "cp1250"'
    )
    return Problem(message, file, text.count("\n", 0, first) + 1, kind="warning")
