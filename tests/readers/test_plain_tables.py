import gzip

import numpy as np
import pytest
from astropy import units
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

import spider_infer
from spider_infer.readers.tables import sources
from spider_infer.readers.tables.columns import numbers
from spider_infer.readers.tables.digest import table_digest

ROWS = [(52000.25, -1.5, 0.25), (52001.5, 2.125, 0.5), (52003.75, 1234.5, 0.125)]
BODY = "52000.25,-1.5,0.25\n52001.5,2.125,0.5\n52003.75,1234.5,0.125\n"
CLEAN = "mjd,value,error\n" + BODY
SPACED = BODY.replace(",", "   ")


def table_of(header, row):
    return header + "\n" + "\n".join(row(*values) for values in ROWS)


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "legacy code page": ("Lumière de l'étoile\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "Windows": CLEAN.replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": table_of(
        "mjd,value,error", lambda *r: ",".join(f'"{x}"' for x in r).replace(".", ",")
    ),
    "thousands": table_of("mjd;value;error", lambda *r: ";".join(f"{x:,}" for x in r)),
    "title": "47 Tuc W, 2001\n\n" + CLEAN,
    "title with numbers": "47 Tuc W\nmjd value error\n" + SPACED,
    "comments": "# a, b, c\nmjd,value,error\n# x, y, z\n" + BODY + "# end",
    "comment after a row": "mjd value error\n" + SPACED.replace("\n", " # cloudy\n"),
    "line breaks in a cell": table_of(
        "mjd,note,value,error", lambda t, v, e: f'{t},"cloud,\n\n# 2 of 3",{v},{e}'
    ).replace("\n\n#", "", 1),
    "ditto marks": table_of("mjd,value,error,note", lambda t, v, e: f'{t},{v},{e},"'),
    "# header": "# from night 3\n# mjd value error\n" + SPACED,
    "no header": SPACED,
    "no header, with a remark": "# my light curve\n" + SPACED,
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,\n\n"),
    "blanks after commas": CLEAN.replace(",", ", "),
    "order and case": table_of("Sigma,MJD,Delta_L", lambda t, v, e: f"{e},{t},{v}"),
    "rows out of order": "mjd,value,error\n" + "\n".join(reversed(BODY.split())),
    "index column": table_of(",time,luminosity,luminosity_err", lambda *r: "0,{},{},{}".format(*r)),
    "repeated header": CLEAN.replace("\n52001", "\nmjd,value,error\n52001"),
    "JD": table_of("JD,value,error", lambda t, v, e: f"{t + 2400000.5},{v},{e}"),
    "BJD with offset": table_of("BJD-2450000,L,err", lambda t, v, e: f"{t - 49999.5},{v},{e}"),
    "ISO": table_of("date,value,error", lambda t, v, e: f"{Time(t, format='mjd').isot},{v},{e}"),
    "ISO and spaces": table_of(
        "date L err", lambda t, v, e: f"{Time(t, format='mjd').iso} {v} {e}"
    ),
    "erg/s": table_of("t [d],L [erg/s],err", lambda t, v, e: f"{t},{v * 3.828e33},{e * 3.828e33}"),
    "unit as suffix": table_of(
        "mjd,L_erg_s,err", lambda t, v, e: f"{t},{v * 3.828e33},{e * 3.828e33}"
    ),
    "row of units": table_of("mjd,L,err\nd,W,L_sun", lambda t, v, e: f"{t},{v * 3.828e26},{e}"),
    "Fortran": table_of(
        "mjd value error", lambda *r: " ".join(f"{x:.9E}" for x in r).replace("E", "D")
    ),
    "typographic minus": CLEAN.replace("-", "\u2212"),
}


def read(tmp_path, content, observable="luminosity", **keys):
    path = tmp_path / "data.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return spider_infer.inspect(path, observable=observable, **keys)


def assert_clean(table):
    found = np.transpose([table["mjd"], table["value"], table["error"]])
    np.testing.assert_allclose(found, ROWS, rtol=1e-12)


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it_gives_the_clean_result(tmp_path, form):
    assert_clean(read(tmp_path, SAVED[form]))


@pytest.mark.parametrize("kind", ["ascii.ecsv", "fits"])
def test_astropy_formats_keep_their_units(tmp_path, kind):
    mjd, value, error = np.transpose(ROWS)
    in_watts = {"L": (value * units.Lsun).to("W"), "L_err": (error * units.Lsun).to("erg/s")}
    QTable({"mjd": mjd, **in_watts}).write(tmp_path / "table", format=kind)
    assert_clean(spider_infer.inspect(tmp_path / "table", observable="luminosity"))


def test_arrays_tables_and_quantities():
    mjd, value, error = np.transpose(ROWS)
    masked = MaskedColumn([*value, 7.0], mask=[0, 0, 0, 1])
    for data in (
        np.array(ROWS * 2)[:3].T.tolist(),
        (Time(mjd, format="mjd", scale="tdb"), (value * units.Lsun).to("W"), error * units.Lsun),
        {"mjd": mjd, "value": value, "error": error},
        Table({"mjd": [*mjd, 52010], "value": masked, "error": [*error, 1]}),
    ):
        assert_clean(spider_infer.inspect(data, observable="luminosity"))


def test_keys_override_columns_units_and_offsets(tmp_path):
    text = (
        table_of("p,q,r,flag", lambda t, v, e: f"{e * 1e3},{t - 50000},{v * 1e3},0") + "\n1,2,3,9"
    )
    columns = {"time": "q", "value": "r", "error": 1}
    keys = {"columns": columns, "unit": "m", "time_offset": 50000, "cuts": {"flag": {"max": 0}}}
    assert_clean(read(tmp_path, text, "separation", **keys))


def test_unusable_rows_are_dropped_and_counted(tmp_path, caplog):
    extra = "52004,nan,1\n52005,,1\n#N/A,1,1\n52006,1,inf\n40000,1,1\n"
    assert_clean(read(tmp_path, CLEAN + extra, timing="47TucW"))
    assert "Dropped 5 of 8 rows: 4 not finite; 1 outside the timing span" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("<!DOCTYPE html><html>502 Bad Gateway", "HTML"),
        (b"PK\x03\x04....", "Save the table as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated"),
        ('[{"mjd": 52000, "value": 1, "error": 1}]', "JSON"),
        (b"PAR1\x15\x04\0", "Parquet"),
        ("mjd,value,error\n", "no rows"),
        ("mjd,value\n52000,1\n", "no error column"),
        ("mjd,delta_B,error\n52000,1,1\n", "no value column"),
        ("mjd,value,value,error\n52000,1,2,1\n", "two columns"),
        (CLEAN + "52005,1,0\n", "line 5, column 'error': '0' is a zero or negative error"),
        (CLEAN + "52005,1,-2\n", "zero or negative"),
        (CLEAN + "52005,1x,2\n", "line 5, column 'value': '1x' is not a number"),
        (CLEAN + "52005,1_0,2\n", "not a number"),
        (CLEAN + "52005,1,5,0,2\n", "line 5: 5 cells"),
        (SPACED + "52005 1\n", "line 4: 2 cells"),
        ("mjd;value;error\n52000;1,234;1\n", "decimal or a thousands"),
        ("mjd;value;error\n52000,5;1.234;0,5\n", "decimal or a thousands"),
        ("date,value,error\n01/02/2004,1,1\n", "ambiguous"),
        ("time,value,error\n2000.5,1,1\n", "time_offset"),
        ("hjd,value,error\n52000.5,1,1\n", "too small for a JD"),
        ("mjd,value,error\n52000,3e33,1e32\n", "erg/s"),
        ("mjd,L [km],error\n52000,3,1\n", "cannot be converted"),
        ("1 52000 3 4 5\n", "no header"),
        ("mjd,value,error\n52000,nan,1\n", "no rows are left"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(tmp_path, content, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        read(tmp_path, content)


def test_photometry_must_say_whether_it_is_magnitudes(tmp_path):
    with pytest.raises(spider_infer.InputError, match="magnitudes or fluxes"):
        read(tmp_path, CLEAN, "photometry")


@pytest.mark.parametrize("row", [b"1,1,1\n", b"g 1 1 1\r\n"])
def test_a_file_past_the_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch, row):
    monkeypatch.setattr(sources, "open_text", lambda *_: pytest.fail("it was parsed"))
    at_limit = b"# 1 2 3\ntitles\n" + row * 5_000_000
    with pytest.raises(spider_infer.InputError, match="limit of 5,000,000 rows"):
        read(tmp_path, at_limit + row)
    with pytest.raises(pytest.fail.Exception, match="it was parsed"):
        read(tmp_path, at_limit)


@given(
    st.lists(
        st.tuples(st.floats(2e4, 9e4), st.floats(-1e9, 1e9), st.floats(1e-9, 1e9)), min_size=1
    ),
    st.sampled_from([",", ";", "\t", " ", " | "]),
)
def test_any_numbers_survive_any_delimiter(rows, delimiter):
    lines = [("mjd", "value", "error"), *(map(repr, row) for row in rows)]
    (table,) = sources.from_text(["\n".join(map(delimiter.join, lines))], "x")
    assert list(zip(*(numbers(table, name) for name in table.colnames), strict=True)) == rows


@given(st.text('0123456789.,;\t \n#-e"mjd[]', max_size=80), st.sampled_from(["", CLEAN]))
def test_no_text_causes_a_traceback(tmp_path_factory, text, opening):
    try:
        found = read(tmp_path_factory.mktemp("fuzz"), opening + text)
    except spider_infer.InputError as error:
        found = str(error)
    assert len(found) > 0


def test_the_digest_of_a_table_in_memory_is_the_one_that_stored_fits_hold():
    table = Table({"t": Time(59000 + np.arange(60_000) / 8, format="mjd")})
    table["flux_mJy"] = MaskedColumn(np.arange(60_000), mask=np.arange(60_000) == 5, dtype="f4")
    table["n"], table["ok"], table["band"] = 3, True, ["g", "r"] * 30_000
    released = "18c482528163a08cd984780777c2a07e647db9127e8bc0cc6a17cc7a9cda87a1"
    assert table_digest(*sources.open_tables(table)) == released


def test_a_file_of_many_pieces_keeps_its_rows_and_their_lines(tmp_path):
    rows = [f"{52000 + k / 64},{k},1,étoile n° 1" for k in range(50_000)]
    text = "\r\n".join(["mjd,value,error,note", *rows])
    assert list(read(tmp_path, text)["value"]) == list(range(50_000))
    with pytest.raises(spider_infer.InputError, match="line 50002, column 'value': 'x'"):
        read(tmp_path, text + "\r\n53000,x,1,")
