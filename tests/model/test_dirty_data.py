"""Flares, sites, shared drifts and mislabelled columns."""

import numpy as np
import pytest

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.model.test_roche_likelihood import TRUTH, orbit_run
from tests.support import FIELD, LIT_TRUTH, make_run, normal, simulated


def field_run(source, priors=None, model=None, **keys):
    entry = {
        "file": FIELD / source if isinstance(source, str) else source,
        "observable": "photometry",
    }
    return {
        "system": {"timing": "47TucW"},
        "model": {"orbit": "harmonics", "spin": "synchronous"} | (model or {}),
        "data": [entry | keys],
        "priors": {"T_eff": normal(5200.0, 150.0)} | (priors or {}),
        "sampler": {"ess": 1000},
    }


def summary_of(*arguments, seed=None, **keys):
    return spider_infer.fit(field_run(*arguments, **keys), seed=seed).summary


def columns(name):
    table = np.genfromtxt(FIELD / name, delimiter=",", names=True, dtype=None, encoding=None)
    return {title: table[title] for title in table.dtype.names}


def as_table(series):
    return {
        "bmjd": series.mjd,
        "flux": series.value,
        "flux_err": series.error,
        "band": [series.band] * len(series.mjd),
    }


def test_clean_data_are_left_alone():
    summary = summary_of("clean.csv")
    assert summary["ln_bayes_factor"] == pytest.approx(76, abs=1)
    assert summary["data"][0]["clipped_mjd"] == []


def test_flares_are_set_aside_listed_and_marked():
    clean, flaring = columns("clean.csv"), columns("flares.csv")
    result = spider_infer.fit(field_run("flares.csv"))
    assert result.summary["ln_bayes_factor"] > 60
    flared = clean["bmjd"][flaring["flux"] != clean["flux"]]
    assert result.summary["data"][0]["clipped_mjd"] == flared.tolist()
    assert all(f"{mjd:.4f}" in result.summary["warnings"][0] for mjd in flared)
    (marks,) = (
        line for line in result.figure("fit").axes[0].lines if "outlier" in line.get_label()
    )
    assert marks.get_xdata().tolist() == flared.tolist()
    assert summary_of("flares.csv", clip=False)["ln_bayes_factor"] < 5


def test_random_flares_cost_little_evidence(thorough):
    clean, kept, seeds = columns("clean.csv"), 0, range(20 if thorough else 4)
    for seed in seeds:
        random, flux = np.random.default_rng(seed), clean["flux"].copy()
        flux[random.choice(300, 6, replace=False)] *= random.uniform(1.5, 3.0, 6)
        kept += summary_of(clean | {"flux": flux})["ln_bayes_factor"] > 0.8 * 76
    assert kept >= len(seeds) - 1 * thorough


@pytest.mark.parametrize("errors", [True, False])
@pytest.mark.parametrize("rows", [15, 40, 300])
def test_gaussian_data_lose_under_one_point_in_a_thousand(rows, errors):
    random, curves, lost = np.random.default_rng(rows), 6000 // rows // 2, 0
    for _ in range(curves):
        table = {"bmjd": random.uniform(51300, 54800, rows), "flux": random.normal(1, 0.02, rows)}
        table |= {"flux_err": np.full(rows, 0.02)} if errors else {}
        lost += len(prepare(load_run(field_run(table, band="r"))).series[0].outliers)
    assert lost < curves * rows / 1000


@pytest.mark.parametrize(
    "run",
    [
        make_run(simulated("photometry", snr=1e6, points=300), truth=LIT_TRUTH),
        orbit_run(
            simulated("photometry", error=1e-4, points=80, bands=["u"]),
            truth=TRUTH | {"T_eff": 2200.0, "T_irr": 9000.0, "cos_i": 0.05},
        ),
    ],
    ids=["a strong signal", "a strongly heated star"],
)
def test_what_the_model_can_give_is_never_clipped(run):
    (series,) = prepare(load_run(run)).series
    assert prepare(load_run(field_run(as_table(series)))).series[0].outliers == ()


def test_a_sharp_orbital_peak_is_never_clipped():
    (series,) = (problem := prepare(load_run(field_run("clean.csv")))).series
    phase = problem.timing.orbit.phase(series.mjd) % 1
    peaked = as_table(series) | {"flux": series.value + np.exp(-0.5 * ((phase - 0.3) / 0.012) ** 2)}
    assert prepare(load_run(field_run(peaked))).series[0].outliers == ()


def test_each_site_gets_a_zero_point():
    summary = summary_of("two_sites.csv")
    assert summary["ln_bayes_factor"] > 60
    assert any("each have a zero point" in note for note in summary["notes"])
    assert summary_of("two_sites.csv", sites=False)["ln_bayes_factor"] < 30


def test_many_small_sites_keep_their_rows():
    clean, random = columns("clean.csv"), np.random.default_rng(1)
    site, scales = np.append(random.integers(0, 25, 299), 25), 10 ** random.uniform(-2, 2, 26)
    scaled = {name: clean[name] * scales[site] for name in ("flux", "flux_err")}
    summary = summary_of(clean | scaled | {"who": site.astype(str)}, columns={"site": "who"})
    assert (summary["data"][0]["points"], summary["verdict"]) == (300, "detected")


def test_a_drift_that_four_bands_share_counts_once():
    together = summary_of("common_drift.csv")
    assert together["verdict"] == "not detected"
    assert together["common_drift"]["common_ratio"]["q16"] > 1
    assert summary_of("common_drift.csv", model={"common_drift": False})["verdict"] == "detected"


@pytest.mark.statistics
def test_shared_drifts_are_never_detected(how_many):
    plan = {"error": 0.02, "red_amplitude": 0.03, "red_timescale": 400.0, "red_shared": True}
    entry = simulated("photometry", points=75, bands=list("griz"), **plan)
    found = []
    for seed in range(how_many(20, 200)):
        made = prepare(load_run(make_run(entry, truth=LIT_TRUTH | {"P_ma": 1e15}, seed=seed)))
        tables = list(map(as_table, made.series))
        table = {name: np.concatenate([one[name] for one in tables]) for name in tables[0]}
        runs = [
            field_run(table, **keys) | {"sampler": {"ess": 100}} for keys in ({}, {"band": "r"})
        ]
        found.append([spider_infer.fit(run).summary["ln_bayes_factor"] for run in runs])
    four, one = np.transpose(found)
    print(f"largest ln B {four.max():.2f}; median change {np.median(np.abs(four - one)):.2f}")
    assert four.max() < 5
    assert np.median(np.abs(four - one)) < 2


def test_the_common_drift_has_the_covariance_that_is_fitted():
    run = make_run(
        simulated("photometry", points=15, error=0.02, bands=["g", "z"]), truth=LIT_TRUTH
    )
    (likelihood,) = prepare(load_run(run)).design.groups
    group, point = likelihood.group, np.full(likelihood.integral.dimensions, 0.4)
    noise = likelihood.integral.noise_at(point)
    walk, same = (
        np.exp(-np.abs(group.time[:, None] - group.time) / noise.common_timescale),
        group.member[:, None] == group.member,
    )
    jitter, own, common = (field[group.member] for field in (noise[0], noise[1], noise[3]))
    matrix = np.diag(group.error**2 + jitter**2) + walk * (same * own**2 + np.outer(common, common))
    whitened, ln_determinant = group.whiten(noise, np.eye(30))
    np.testing.assert_allclose(whitened @ matrix @ whitened.T, np.eye(30), atol=1e-9)
    assert ln_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


CLEAN = columns("clean.csv")
DIAGNOSES = {
    "errors are far larger than the scatter": field_run("errors_in_percent.csv"),
    "errors are far smaller than the scatter": field_run(
        CLEAN | {"flux_err": CLEAN["flux_err"] ** 2}
    ),
    'If they are magnitudes set unit = "mag"': field_run("magnitudes_titled_flux.csv"),
    "signal upside down": field_run(CLEAN | {"flux": 2 - CLEAN["flux"]}),
    'If they are fluxes set unit = "flux"': field_run(
        {"bmjd": CLEAN["bmjd"], "mag": CLEAN["flux"]}, band="r"
    ),
    "placeholder": field_run(CLEAN | {"flux": np.where(np.arange(300) % 50, CLEAN["flux"], -99.0)}),
    "If you meant days, that is 2.7 yr": field_run("clean.csv", {"P_ma": 986.0}),
}


@pytest.mark.parametrize("cause", DIAGNOSES)
def test_the_likely_cause_is_named(cause):
    summary = spider_infer.fit(DIAGNOSES[cause] | {"sampler": {"ess": 100}}).summary
    assert summary["converged"]
    assert any(cause in warning for warning in summary["warnings"])
    assert not any("Widen" in warning for warning in summary["warnings"])
