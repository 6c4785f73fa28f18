"""Rows that are only limits, however a table says so."""

import numpy as np
import pytest

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.sources import open_tables
from tests.support import CASES, case_run

LN_PER_MAG = 0.4 * np.log(10)


def rows_of(tmp_path, titles, seen, unseen, **keys):
    lines = [titles, f"59000.1,{seen}", f"59001.2,{unseen}", f"59002.3,{seen}"]
    (path := tmp_path / "curve.csv").write_text("\n".join(lines))
    return read_rows(open_tables(path), None, Reading.model_validate(keys), need_errors=True)


@pytest.mark.parametrize(
    ("titles", "seen", "unseen", "limit", "sigma"),
    [
        ("mjd,mag,mag_err,limit_3sigma", "20,0.1,21.7", ",,21.5", None, 3),
        ("mjd,mag,mag_err,5σ upper limit", "20,0.1,", "99,99,21.5", None, 5),
        ("mjd,mag,mag_err,mag5sig", "20,0.1,21.7", "21.5,,21.5", None, 5),
        ("mjd,mag,mag_err,depth", "20,0.1,21.7", "nan,nan,21.5", {"column": "depth"}, 3),
        ("mjd,mag,mag_err,x", "20,0.1,21.7", "--,--,21.5", {"column": 4, "sigma": 2}, 2),
        ("mjd,mag,mag_err", "20,0.1", ">21.5,", {"sigma": 5}, 5),
        ("mjd,mag,mag_err,is_limit", "20,0.1,0", "21.5,0,1", {"sigma": 5}, 5),
        ("mjd,mag,mag_err,detected", "20,0.1,true", "21.5,,false", True, 3),
        ("mjd,mag,mag_err,notes", "20,0.1,", "21.5,,upper limit", True, 3),
        ("mjd,flux,flux_err,UL_3sig", "40,7,20", ",,21.5", None, 3),
        ("mjd,flux,flux_err", "40,7", "<21.5,", {"sigma": 2}, 2),
    ],
)
def test_each_way_of_writing_a_limit(tmp_path, titles, seen, unseen, limit, sigma):
    rows = rows_of(tmp_path, titles, seen, unseen, limit=limit)
    assert (rows.is_limit.tolist(), rows.value[1], rows.dropped) == ([False, True, False], 21.5, {})
    share = LN_PER_MAG * rows.error[1] if "mag" in titles else rows.error[1] / 21.5
    assert share == pytest.approx(1 / sigma)
    assert len(rows_of(tmp_path, titles, seen, unseen, limit=False).mjd) == 2


@pytest.mark.parametrize(
    ("titles", "seen", "unseen"),
    [
        ("mjd,mag,mag_err,limit", "20,0.1,21.7", ",,21.5"),
        ("mjd,flux,flux_err,maglim_5sigma", "40,7,21.7", ",,21.5"),
        ("mjd,mag,mag_err,flux_limit_3sigma", "20,0.1,21.7", ",,21.5"),
        ("mjd,mag,mag_err,limit_3sigma,bad", "20,0.1,21.7,0", ",,21.5,1"),
        ("mjd,mag,mag_err,is_3sigma_limit", "20,0.1,false", ",,true"),
    ],
    ids=["of unknown σ", "in magnitudes", "in flux", "of a bad image", "with no size"],
)
def test_a_limit_in_doubt_is_not_used(tmp_path, titles, seen, unseen):
    assert rows_of(tmp_path, titles, seen, unseen).is_limit.tolist() == [False, False]


def test_the_user_is_told_how_to_use_limits_and_when_none_was_found(tmp_path):
    assert "limit = { sigma" in rows_of(tmp_path, "mjd,mag,err", "20,0.1", ">21,").notes[-1]
    assert (
        "found no row" in rows_of(tmp_path, "mjd,mag,err", "20,0.1", ",", limit=True).warnings[-1]
    )
    with pytest.raises(spider_infer.InputError, match="in the unit of the values"):
        rows_of(tmp_path, "mjd,flux,err,maglim", "9,1,21", ",,21", limit={"column": "maglim"})


def test_the_fainter_thans_of_the_aavso(tmp_path):
    titles = "JD,Magnitude,Uncertainty,Band,Observer Code"
    keys = {"limit": {"sigma": 3}, "time_offset": 2400000.0}
    rows = rows_of(tmp_path, titles, "17,0.1,V,X", "<17.5,,V,X", **keys)
    assert ("AAVSO" in rows.notes[0], rows.value[rows.is_limit].tolist()) == (True, [17.5])


@pytest.mark.parametrize(("template", "used"), [(22.0, True), (18.0, False)])
def test_an_alert_stream_bounds_a_star_that_is_faint_in_its_template(tmp_path, template, used):
    titles = "mjd,fid,field,magpsf,sigmapsf,isdiffpos,magnr,distnr,diffmaglim,tag"
    seen = f"1,500,19,0.1,t,{template},0.1,20.5,valid"
    rows = rows_of(tmp_path, titles, seen, "1,,,,,,,20.5,upperlim")
    assert rows.is_limit.sum() == used
    if used:
        depth, base = 10 ** (0.4 * (23.9 - np.array([20.5, template])))
        assert (rows.value[1], rows.error[1]) == pytest.approx((depth + base, depth / 5))
        assert len(set(rows.segment)) == 1


def test_inspect_counts_limits_and_lists_only_values():
    table = spider_infer.inspect(CASES / "undetected-nights/photometry.csv")
    assert table.meta["limits"] == 600 - len(table) > 0
    assert np.isfinite(table["value"]).all()


def test_a_limit_under_cloud_is_an_outlier_and_one_in_another_unit_is_dropped():
    run = case_run(CASES / "undetected-nights")
    table = np.genfromtxt(run["data"][0]["file"], delimiter=",", names=True, dtype=None)
    brightest = np.nanargmin(table["mag"])
    table["mag"][brightest] = np.nan
    run["data"][0]["file"] = {name: table[name] for name in table.dtype.names}
    (times,) = prepare(load_run(run)).clipped.values()
    assert times == pytest.approx([table["bjd"][brightest] - 2400000.5])
    run["data"][0]["file"]["limit_3sigma"] = table["limit_3sigma"] + 10
    problem = prepare(load_run(run))
    assert not any(one.is_limit.any() for one in problem.series)
    assert "in the values' unit?" in " ".join(problem.warnings)
