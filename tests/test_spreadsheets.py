"""A CSV file gives the same numbers however it was saved, or else a message with its line."""

import csv
import math
import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochosc import InputError
from stochosc.spreadsheets.table import read_table

PLAIN = "label,µ,D\nZürich,0.5,0.02\nfast one,-1,1250.5\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
EXPECTED = {"label": ["Zürich", "fast one"], "µ": [0.5, -1], "D": [0.02, 1250.5]}


@pytest.fixture
def read(tmp_path):
    def columns(content, **options):
        path = tmp_path / "cases.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = read_table(path, **options)
        return {
            name or k: table.numbers(k) if table.has_numbers(k) else table.texts(k)
            for k, name in enumerate(table.names)
        }

    return columns


SAVED = {
    **{
        encoding: GERMAN.replace("\n", "\r\n").encode(encoding)
        for encoding in "utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le cp1252".split()
    },
    "tabs": GERMAN.replace(";", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "aligned by spaces": ' label  µ    D\n Zürich  0.5  0.02\n "fast one"  -1  1250.5 \n',
    "decomposed letters": PLAIN.replace("ü", "u\u0308"),
    "old Macintosh": PLAIN.replace("\n", "\r"),
    "declared separator": "sep=;\n" + GERMAN,
    "title": "Cases of 3 March, 2024\n" + GERMAN,
    "title in another code page": "Случаи;;\n".encode("cp1251") + GERMAN.encode("cp1252"),
    "preamble": "Rate,1000\nBy,me,too\n\n" + PLAIN,
    "empty rows and columns": ";;;\n;" + GERMAN.replace("\n", ";;\n;;;\n\n;"),
    "comments": "# a, b, c\n" + PLAIN + "# 1,2,3\n",
    "header in a comment": "# " + PLAIN,
    "units": PLAIN.replace("D\n", "D\n,(1/s),[mV]\n"),
    "quoted commas": 'label,µ,D\nZürich,"0,5","2,0E-02"\nfast one,−1,"1.250,5"',
    "thousands": GERMAN.replace("1250", "1\u202f250"),
}


@pytest.mark.parametrize("form", SAVED)
def test_however_it_is_saved(read, form):
    assert read(SAVED[form]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("D\n0,5\n1\n2,25\n", {}, {"D": [0.5, 1, 2.25]}),
        ("a,b\n0,5\n2,25\n", {}, {"a": [0, 2], "b": [5, 25]}),
        ("Edges\n0,5\n2,25\n", {"header": False}, {0: [0, 2], 1: [5, 25]}),
        ("100 200\n300 400\n", {"header": None}, {0: [100, 300], 1: [200, 400]}),
        ("a;b\nx;y\n", {}, {"a": ["x"], "b": ["y"]}),
        (",D\n0,0.5\n", {}, {0: [0], "D": [0.5]}),
        ("m;n\n1,216;1,014\n", {}, {"m": [1.216], "n": [1.014]}),
        ("m;n\n1.216;0.5\n", {}, {"m": [1.216], "n": [0.5]}),
        ("m;n\n1.216;1.000,5\n", {}, {"m": [1216], "n": [1000.5]}),
        ("m;n\n1.216;2\n", {"decimal": ","}, {"m": [1216], "n": [2]}),
        ("m;n\n1.216;2\n", {"decimal": "."}, {"m": [1.216], "n": [2]}),
        ("ω\n1\n".encode("cp1253"), {"encoding": "cp1253"}, {"ω": [1]}),
        ("Cases, new\nm,n\n1,2\n", {"is_name": "m".__eq__}, {"m": [1], "n": [2]}),
    ],
)
def test_what_the_file_or_the_caller_settles(read, content, options, expected):
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("m;n\n\n1.216;2\n", "line 3, column 'm': '1.216' may be 1.216 or 1216"),
        ("m\tn\n0,5\t1.216\n", "line 2, column 'n': '1.216' may be"),
        ('m,n\n0.5,"1,216"\n', "line 2, column 'n': '1,216' may be"),
        ("m,n\n0,5,0,02\n", "line 2: 4 cells, but line 1 names 2. A number may have a decimal"),
        ("m,n\n0,5\n0,02\n", "line 3, column 'm': '0,02' may have a decimal comma"),
        ("Cases, new\nm,n\n1,2\n", "line 1: either this or line 2"),
        ("m,n\n1,2\n3\n", "line 3, column 'n': a value is missing"),
        ("m\nNaN\n1\n", "line 2, column 'm': a value is missing"),
        ("m,n\n1,2\nm,n\n3,4\n", "line 3, column 'm': 'm' is not a finite number"),
        ("m,n\n1,5%\n1,2\n", "line 2, column 'n': '5%'"),
        ("m,n\n1,1_0\n1,2\n", "line 2, column 'n': '1_0'"),
        ("m,n\n1,1e999\n", "line 2, column 'n': '1e999' is too large"),
        ('m,n\n1,"a\n2,b\n', "line 2: a quote is not closed"),
        ("m,m\n1,2\n", "line 1: 2 columns are named 'm'"),
        ("1,2\n3,4\n", "line 1: the columns have no names"),
        ("ω,D\n1,2\n".encode("cp1253"), "line 1: some letters"),
        ("m,n\n", "no rows"),
        ("", "no rows"),
        (b"PK\x03\x04", "save its sheet as CSV"),
    ],
)
def test_refusal(read, content, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(content)


def test_a_faulty_first_row_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="line 1, column 1"):
        read("O.5,1\n2,3\n4,5\n", header=None)


def test_a_recording_with_gaps(tmp_path):
    rows = [f"01.03.2024 10:00:{k:02};{'NA' if k in (0, 7) else f'{k},5'}" for k in range(60)]
    (tmp_path / "trace.csv").write_text("\n".join(["time;v", *rows]))
    table = read_table(tmp_path / "trace.csv", header=None)
    expected = [math.nan if k in (0, 7) else k + 0.5 for k in range(60)]
    assert table.numbers(1, allow_missing=True) == pytest.approx(expected, nan_ok=True)
    assert (table.texts(0)[0], table.lines[0]) == ("01.03.2024 10:00:00", 2)


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), min_size=1, max_size=4),
    width=st.integers(1, 3),
    form=st.sampled_from([",.", ",,", ";,", ";.", "\t,", "\t.", " ."]),
    digits=st.sampled_from([".2f", ".4g", ".0f", ".3e"]),
)
def test_a_number_is_read_as_written_or_refused(tmp_path_factory, rows, width, form, digits):
    path, (separator, mark) = tmp_path_factory.getbasetemp() / "written.csv", form
    cells = [[f"{x:{digits}}" for x in row[:width]] for row in rows]
    with path.open("w", newline="") as file:
        written = ([cell.replace(".", mark) for cell in row] for row in cells)
        csv.writer(file, delimiter=separator).writerows([["a", "b", "c"][:width], *written])
    table = read_table(path)
    try:
        columns = [table.numbers(k) for k in range(width)]
    except InputError:
        assert re.search(r"\b[1-9]\d{0,2}[.,]\d{3}\b", path.read_text())
    else:
        assert columns == [[float(cell) for cell in column] for column in zip(*cells, strict=True)]


def test_the_reader_loads_no_numerical_library():
    code = "import sys, stochosc.spreadsheets.table; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
