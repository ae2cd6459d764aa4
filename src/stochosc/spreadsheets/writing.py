"""CSV files that spreadsheets open correctly."""

from pathlib import Path

from stochosc.files import write_text


def write_csv(path: Path, text: str) -> None:
    """Excel takes a file for UTF-8 only if it is marked. Plain ASCII needs no mark."""
    write_text(path, text if text.isascii() else "\ufeff" + text)
