import pytest

from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.sources import open_tables
from tests.readers.test_surveys import AAVSO_BARE, ASAS_SN, ATLAS, ZTF

CURVE = (
    "mjd,mag,err,band,{}\n59000,18,0.1,r,1\n59001,18,0.1,r,2\n59002,18,0.1,g,2\n59003,18,0.1,r,1"
)


def rows(tmp_path, text, **keys):
    (tmp_path / "curve").write_text(text)
    return read_rows(open_tables(tmp_path / "curve"), None, Reading(**keys))


@pytest.mark.parametrize(
    ("text", "keys", "labels"),
    [
        (CURVE.format("Telescope"), {}, ["1", "2", "2", "1"]),
        (CURVE.format("Telescope"), {"sites": False}, [""] * 4),
        (CURVE.format("night"), {}, [""] * 4),
        (CURVE.format("night"), {"columns": {"site": "night"}}, ["1", "2", "2", "1"]),
        (ASAS_SN.replace(",g\n", ",V\n"), {}, ["ba", "bB"]),
        (ZTF.replace("7,2458302", "8,2458302").replace("zr", "zg"), {}, ["7", "8"]),
        ("# Telescope: NTT\n" + CURVE.format("night"), {}, ["NTT"] * 4),
        (AAVSO_BARE, {}, ["AAA", "BBB differential"]),
        (AAVSO_BARE, {"sites": False}, ["", "BBB differential"]),
    ],
)
def test_each_row_is_labelled_with_its_site(tmp_path, text, keys, labels):
    assert rows(tmp_path, text, **keys).segment.tolist() == labels


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        (CURVE.format("exptime"), [1, 2, 2, 1]),
        (CURVE.format("Exposure (min)"), [60, 120, 120, 60]),
        (CURVE.format("night"), [0] * 4),
        (ATLAS, [30, 30]),
    ],
)
def test_exposures(tmp_path, text, seconds):
    assert rows(tmp_path, text).exposure.tolist() == seconds
