"""From a file's bytes to its text."""

import codecs
import re
from pathlib import Path

from stochosc.errors import InputError

UNDECODED = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
_ACCENTED = "àáâäåæçèéêëíîïñóôöøúûüßÀÁÂÄÅÆÇÈÉÊÍÑÓÖØÚÜ"
_WESTERN_SIGNS = "\u00a0µ°±²³·–—€‘’“”"
_WESTERN_WORD = re.compile(rf"(?=.*[A-Za-z])(?!.*[{_ACCENTED}]{{3}})[A-Za-z{_ACCENTED}]+")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes} bytes.")
    return content


def unicode_encoding(content: bytes) -> str:
    """The form of Unicode that the file's mark, or else its zero bytes, show."""
    if marked := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return marked
    start = content[:400]
    zeros = [start[offset::4].count(0) for offset in range(4)]
    if len(start) >= 4 and min(zeros[2:]) == len(start) // 4:
        return "utf-32-le"
    if len(start) >= 4 and min(zeros[:2]) == len(start) // 4:
        return "utf-32-be"
    if sum(zeros) > len(start) // 8:  # digits and separators give a zero each
        return "utf-16-le" if sum(zeros[1::2]) > sum(zeros[::2]) else "utf-16-be"
    return "utf-8"


def decode_table(path: Path, content: bytes, encoding: str | None) -> str:
    """Letters that cannot be identified become UNDECODED, which matters only where it is read."""
    if content.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook; save its sheet as CSV.")
    if encoding:
        try:
            return content.decode(encoding, errors="replace")
        except LookupError:
            raise InputError(f"no encoding '{encoding}'; name one such as cp1253.") from None
    encoding = unicode_encoding(content)
    text = content.decode(encoding, errors="replace")
    if encoding != "utf-8" or UNDECODED not in text:
        return text
    # Line by line, since a file that was edited in two programs may mix the two.
    return "".join(map(_decode_line, content.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    """UTF-8, or else Excel's Western code page for the words that look Western in it."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return re.sub(
            rf"[^\x00-\x40\x5b-\x60\x7b-\x7f{_WESTERN_SIGNS}]+",
            lambda word: word[0] if _WESTERN_WORD.fullmatch(word[0]) else UNDECODED,
            line.decode("cp1252", errors="replace"),
        )
