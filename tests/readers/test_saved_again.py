"""Every sample in CSV, saved again as editors and spreadsheets do, gives the same rows."""

import csv
import io
import re

import numpy as np
import pytest

from tests.readers.test_layouts import read
from tests.support import FIELD

#: Those that are refused, or lie outside the span of the timing file.
LEFT_OUT = r"minima|phase_folded|lightkurve|clean|flares|two_sites|drift|no_signal|percent|titled"
SAMPLES = [
    path
    for folder in (FIELD, FIELD / "layouts", FIELD / "meanings")
    for path in sorted(folder.glob("*.csv"))
    if not re.search(LEFT_OUT, path.name)
]


def written(rows, separator=",", **options):
    csv.writer(text := io.StringIO(), delimiter=separator, **options).writerows(rows)
    return text.getvalue()


def with_commas(rows):
    return [[re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]


def with_units(rows):
    units = ["d" if "jd" in title.lower() else "" for title in rows[0]]
    return [rows[0], units, *rows[1:]] if any(units) else rows


def under_a_title(rows):
    blanks = [""] * len(rows[0])
    return [["Courbe de lumière, 2020", *blanks[1:]], blanks, *rows[:5], blanks, *rows[5:], blanks]


WAYS = {
    "semicolons and decimal commas": lambda rows: written(with_commas(rows), ";").encode(
        "utf-8-sig"
    ),
    "Unicode text": lambda rows: written(rows, "\t").encode("utf-16"),
    "tabs and a row of units": lambda rows: written(with_units(rows), "\t").encode(),
    "a title, in a code page": lambda rows: written(under_a_title(rows), ";").encode("cp1252"),
    "quoted": lambda rows: written(with_commas(rows), quoting=csv.QUOTE_ALL).encode(),
    "bars": lambda rows: written(rows, "|", lineterminator="\r").encode(),
    "capitals": lambda rows: written(
        [[t.upper() if t.islower() else t for t in rows[0]], *rows[1:]]
    ).encode(),
}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_sample_saved_another_way_gives_the_same_rows(tmp_path, sample):
    lines = (line for line in sample.read_text().splitlines() if line and line[:2] != "# ")
    rows, expected = list(csv.reader(lines)), read(sample)
    for way, save in WAYS.items():
        (path := tmp_path / way).write_bytes(save(rows))
        found = read(path)
        assert found["band"].tolist() == expected["band"].tolist(), way
        for column in ("mjd", "value", "error"):
            np.testing.assert_array_equal(found[column], expected[column], err_msg=way)


def test_letters_that_come_late_in_a_large_file_are_not_garbled(tmp_path):
    rows = [f"{59000 + n / 50_000:.6f},18.1,r" for n in range(60_000)]
    (tmp_path / "curve").write_text("\n".join(["bmjd,mag,band", *rows, "59002.5,−1,é"]), "utf-8")
    assert tuple(read(tmp_path / "curve")["value", "band"][-1]) == (-1, "é")


def test_the_rows_may_follow_any_number_of_comments(tmp_path):
    (tmp_path / "curve").write_text("# 1, 2, 3\n" * 5000 + "bmjd,mag\n59000.5,18\n")
    assert read(tmp_path / "curve")["value"].tolist() == [18]


def test_a_stray_quote_swallows_no_rows(tmp_path):
    rows = ["bmjd,mag,note", '59000.1,18,"thin', "59000.2,18,", '59000.3,18,cloud"']
    (tmp_path / "curve").write_text("\n".join(rows))
    with pytest.raises(ValueError, match="line 2: a quote is not closed"):
        read(tmp_path / "curve")
