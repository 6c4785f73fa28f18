"""The same rows give the same answer in one file or many, unless those cannot be on one scale."""

import tomllib

import numpy as np
import pytest
from astropy.table import Table

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.timing.par import read_timing
from tests.model.test_dirty_data import CLEAN, field_run
from tests.support import FIELD, LIT_TRUTH, make_run, simulated

NIGHTS = Table.read(FIELD / "defaults/nights.csv")
ORBIT = read_timing("47TucW").orbit
ROCHE = {"orbit": "roche"}


def run_of(tables, **keys):
    run = field_run(None, **keys)
    return run | {"data": [run["data"][0] | {"file": table} for table in tables]}


def cut(table, count):
    table = Table(table)
    return [table[rows] for rows in np.array_split(np.argsort(table["bmjd"]), count)]


def dealt(table, count):
    return [Table(table)[start::count] for start in range(count)]


def scaled(table, factor):
    table = table.copy()
    table["flux"], table["flux_err"] = factor * table["flux"], factor * table["flux_err"]
    return table


def problem_of(tables, **keys):
    return prepare(load_run(run_of(tables, **keys)))


def assert_same(problem, whole):
    assert len(problem.series) == len(whole.series)
    for found, expected in zip(problem.series, whole.series, strict=True):
        for name in ("mjd", "value", "error", "site", "site_curve", "limit"):
            np.testing.assert_allclose(found.column(name), expected.column(name), rtol=1e-9)
        assert found.noise_priors.keys() == expected.noise_priors.keys()
        assert (found.has_signal, found.calibration) == (expected.has_signal, expected.calibration)


def test_forty_nights_give_the_evidence_of_one_file():
    whole, forty = (spider_infer.fit(run_of(cut(NIGHTS, n))).summary for n in (1, 40))
    assert forty["ln_bayes_factor"] == pytest.approx(whole["ln_bayes_factor"], abs=0.01)
    assert (forty["verdict"], [data["points"] for data in forty["data"]]) == ("detected", [30] * 40)


def widow(seed, depth, signal, error=0.02, nights=20, rows=12):
    """Each night sees a quarter of an orbit, whose light changes `depth` times."""
    random = np.random.default_rng(seed)
    starts = np.sort(random.uniform(51300, 54800, nights))
    mjd = (starts[:, None] + np.linspace(0, 0.033, rows)).ravel()
    day = np.sin(np.pi * (ORBIT.node_phase(mjd) - 0.25)) ** 2
    slow = ORBIT.delta_period(mjd)
    flux = (1 / depth + day**2) * (1 + signal * (slow - slow.mean()) / np.ptp(slow))
    sigma = error * np.sqrt(flux * (flux + 0.05))
    return Table(
        {
            "bmjd": mjd,
            "flux": random.normal(flux, sigma),
            "flux_err": sigma,
            "band": ["r"] * len(mjd),
        }
    )


def in_magnitudes():
    table = Table({"bmjd": NIGHTS["bmjd"], "band": np.resize(["g", "r", "i"], len(NIGHTS))})
    table["mag"] = 20 - 2.5 * np.log10(NIGHTS["flux"]) + np.resize([1.0, 0.3, 0.0], len(NIGHTS))
    table["mag_err"] = 1.0857 * NIGHTS["flux_err"] / NIGHTS["flux"]
    return table


KINDS = {
    "nights": (NIGHTS, {}),
    "bands of magnitudes": (in_magnitudes(), {"model": ROCHE, "calibration": 0.03}),
    "two sites": (Table.read(FIELD / "two_sites.csv"), {"model": ROCHE}),
    "flares": (Table.read(FIELD / "flares.csv"), {}),
    "large errors": (Table(CLEAN | {"flux_err": 2 * CLEAN["flux_err"]}), {}),
    "a deep curve and a strong signal": (widow(1, 100, 0.9), {"model": ROCHE}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_any_cut_gives_the_same_series(kind):
    table, keys = KINDS[kind]
    keys = keys | {"model": keys.get("model", {}) | {"applegate": True}}
    whole = problem_of([table], **keys)
    for tables in (*(cut(table, count) for count in (2, 3, 100)), dealt(table, 2), dealt(table, 7)):
        assert_same(problem_of(tables, **keys), whole)


def test_the_layout_of_a_file_does_not_part_it(tmp_path):
    plain, reordered, retitled, wider, binary, bare = cut(CLEAN, 6)
    retitled.rename_columns(["flux_err", "band"], ["error", "filter"])
    wider["airmass"] = 1.3
    binary.write(tmp_path / "night.fits")
    del bare["flux_err"]
    tables = [
        plain,
        reordered[reordered.colnames[::-1]],
        retitled,
        wider,
        tmp_path / "night.fits",
        bare,
    ]
    assert_same(problem_of(tables), problem_of([CLEAN]))


def test_a_file_is_dropped_for_what_its_rows_would_be():
    late, rare = cut(CLEAN, 100)[:2]
    late["bmjd"] += 9000
    rare["band"] = "g"
    problem = problem_of([CLEAN, late, rare])
    assert_same(problem, problem_of([CLEAN]))
    assert "3 outside the timing span" in problem.warnings[0]
    assert "dropped its 3 rows" in problem.warnings[1]
    with pytest.raises(spider_infer.InputError, match="no rows are left"):
        problem_of([late])


@pytest.mark.parametrize("model", [None, ROCHE])
@pytest.mark.parametrize("title", ["bad", "flag"])
def test_cloudy_nights_are_dropped_from_their_own_files_too(title, model):
    table = Table(CLEAN)
    table.sort("bmjd")
    table[title] = (np.arange(len(table)) < 50).astype(int)
    table["flux"][:50] *= 0.9
    problem = problem_of(cut(table, 10), model=model)
    assert_same(problem, problem_of([table[50:]], model=model))
    assert f"30 with {title} set" in problem.warnings[0]


def test_a_flag_that_is_usually_set_drops_nothing_from_the_file_where_it_is_not():
    table = Table(CLEAN)
    table.sort("bmjd")
    table["flag"] = (np.arange(len(table)) >= 20).astype(int)
    assert_same(problem_of(cut(table, 10)), problem_of([CLEAN]))


def test_a_file_like_no_other_may_not_lose_all_its_rows():
    other = Table(CLEAN)
    other["bad"] = 1
    with pytest.raises(spider_infer.InputError, match="no rows are left"):
        problem_of([CLEAN, other])


def test_a_luminosity_with_no_errors_may_come_in_files_of_two_rows():
    (made,) = prepare(load_run(make_run(simulated(points=40, snr=50)))).series
    tables = cut({"bmjd": made.mjd, "value": made.value}, 20)
    entries = [{"file": table, "observable": "luminosity"} for table in tables]
    (series,) = prepare(load_run(make_run(*entries))).series
    assert (series.value.tolist(), series.noise_model) == (made.value.tolist(), "jitter")
    entries[0] |= {"file": {"bmjd": made.mjd, "value": made.value}, "instrument": "another"}
    assert [len(own.files) for own in prepare(load_run(make_run(*entries))).series] == [1, 19]


def zero_points(tables, **keys):
    """Of each file."""
    (series,) = problem_of(tables, clip=False, **keys).series
    return [series.column("site")[series.part == n][0] for n in range(len(tables))]


@pytest.mark.parametrize(("depth", "error"), [(1.5, 1e-4), (30, 0.02), (300, 1e-3), (300, 0.5)])
def test_a_deep_curve_and_a_strong_signal_are_not_taken_for_other_scales(depth, error):
    for seed, nights in enumerate([2, 2, 2, 2, 3, 3, 5, 20]):
        table = widow(seed, depth, 0.9, error, nights, rows=30)
        by_phase = [table[(ORBIT.node_phase(table["bmjd"]) * 20 // 1 % 2) == n] for n in (0, 1)]
        for tables in (cut(table, nights), dealt(table, 2), by_phase):
            assert not any(zero_points(tables, harmonics=0))


@pytest.mark.parametrize("factor", [5000, 10, 0.1])
def test_files_on_a_scale_that_no_star_reaches_share_another_zero_point(factor):
    tables = cut(NIGHTS, 40)
    tables[1::4] = [scaled(table, factor) for table in tables[1::4]]
    assert zero_points(tables) == [0, 1, 0, 0] * 10
    (warning,) = problem_of(tables).warnings
    assert warning.startswith(
        "data2 g, data6 g, data10 g, data14 g, data18 g, …: the values cannot"
    )


def test_counts_are_told_from_relative_fluxes_at_any_phase_and_in_any_noise():
    for error in (0.02, 1.0):
        first, second = cut(widow(2, 2, 0, error, nights=2, rows=40), 2)
        assert zero_points([first, scaled(second, 5000)], harmonics=0) == [0, 1]


def test_files_that_overlap_and_disagree_keep_the_signal():
    first, second = dealt(CLEAN, 2)
    tables = [first, scaled(second, 1.1)]
    assert zero_points(tables) == [0, 1]
    assert zero_points(tables, sites=False) == [0, 0]
    mended, whole = (spider_infer.fit(run_of(own)).summary for own in (tables, [CLEAN]))
    assert mended["ln_bayes_factor"] == pytest.approx(whole["ln_bayes_factor"], abs=3)


def test_files_that_name_their_sites_share_each_one():
    tables = cut(CLEAN, 4)
    for table, site in zip(tables, "ABAB", strict=True):
        table["site"] = site
    assert zero_points(tables) == [0, 1, 0, 1]


def test_sites_that_disagree_widen_the_usual_error_of_the_calibration():
    table = in_magnitudes()[::3]
    table["site"] = np.resize(["A", "B"], len(table))
    table["mag"][::2] += 0.6
    usual, given = (problem_of([table], model=ROCHE, calibration=c) for c in (True, 0.03))
    assert usual.series[0].calibration.error == pytest.approx(0.3, abs=0.01)
    assert given.series[0].calibration.error == 0.03
    assert [any("sites differ" in w for w in own.warnings) for own in (usual, given)] == [0, 1]


def test_a_file_of_one_row_or_outside_the_span_leaves_the_mechanism_tested(tmp_path):
    table, late = Table(CLEAN), Table(CLEAN)[:3]
    late["bmjd"] += 9000
    paths = [tmp_path / f"{name}.csv" for name in ("first", "rest", "late")]
    for path, rows in zip(paths, (table[:1], table[1:], late), strict=True):
        rows.write(path)
    for run in (run_of(paths, model=ROCHE), tomllib.loads(spider_infer.init("47TucW", paths))):
        assert_same(prepare(load_run(run)), problem_of([CLEAN], model=ROCHE))


def test_a_signal_is_injected_into_many_files_as_into_one(tmp_path):
    table = Table.read(FIELD / "no_signal.csv")
    runs = [run_of(cut(table, n), simulate={"inject": True}) for n in (1, 10)]
    runs = [run | {"truth": LIT_TRUTH | {"P_ma": 2.7}} for run in runs]
    whole, apart = (prepare(load_run(run)) for run in runs)
    assert_same(apart, whole)
    (written,) = prepare(load_run(spider_infer.simulate(runs[1], tmp_path))).series
    assert written.value == pytest.approx(whole.series[0].value, rel=1e-3)


def test_data_that_were_simulated_apart_are_fitted_apart(tmp_path):
    spans = [51300, 52500], [53000, 54800]
    entries = [simulated("photometry", error=0.02, span=span) for span in spans]
    made = spider_infer.simulate(make_run(*entries, truth=LIT_TRUTH), tmp_path)
    assert len(prepare(load_run(made)).series) == 2
