"""The calibrated star's likelihood against dense matrices, and its way through each command."""

import tomllib

import numpy as np
import pytest

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.model.test_roche_likelihood import NOISES, anchored_at, changes_of_likelihood
from tests.readers.test_passbands import filter_text
from tests.support import SHARED, make_run, normal, simulated, stored_summary, write_run

MODEL = {"orbit": "roche", "atmosphere": "phoenix", "spin": "synchronous", "applegate": False}
STAR = {"m_p": 1.6, "cos_i": 0.45, "R_c": 0.24, "T_eff": 5200.0, "T_irr": 4600.0}
TRUTH = STAR | {"shear": 8e-4, "distance": 1.5, "A_V": 0.3}
#: Few free parameters, so that a fit is quick.
KNOWN = {"m_p": 1.6, "cos_i": 0.45, "T_irr": 4600.0, "A_V": 0.3, "heat_spread": 0, "heat_lag": 0}


def star_run(*data, truth=TRUTH, priors=KNOWN, **model):
    data = data or [simulated("photometry", "white", points=80, error=0.01, bands=["g", "i"])]
    return make_run(*data, truth=truth, priors=priors, model=MODEL | model, ess=200)


@pytest.mark.parametrize("noise", NOISES)
def test_a_calibrated_and_a_relative_band_match_dense_matrices(noise):
    keys = {"exposure": 600.0, "companion_fraction": 0.7, "calibration": {"g": 0.05, "i": False}}
    entry = simulated("photometry", noise, points=60, error=0.01, bands=["g", "i"])
    run = star_run(entry | keys | NOISES[noise], priors={}, common_drift=False, applegate=True)
    found, expected = changes_of_likelihood(run, NOISES[noise])
    assert found == pytest.approx(expected, abs=0.01)


def test_two_files_of_one_passband_share_its_errors():
    """The rows have no noise, so each file scales the anchor's departures by the same factor."""
    whole = prepare(load_run(star_run(simulated("photometry", "white", error=1e-9))))
    (series,), entry = whole.series, {"observable": "photometry", "noise": "white", "band": "r"}
    columns = {"bmjd": series.mjd, "flux": series.value, "flux_err": np.full(200, 0.01)}
    entry |= {"unit": "mJy", "calibration": 0, "clip": False}
    stars = [whole.truth | {"model_error": 0.05, "distance": 0.2, "T_eff": t} for t in (5e3, 3e3)]
    found = []
    for parts in ([slice(None)], [slice(90), slice(90, None)]):
        data = [entry | {"file": {n: c[rows] for n, c in columns.items()}} for rows in parts]
        likelihood = anchored_at(prepare(load_run(star_run(*data))), whole.truth).likelihood
        found.append(np.diff([likelihood(star)[0] for star in stars]))
    assert found[1] == pytest.approx(found[0], rel=1e-5)


def test_simulate_writes_the_magnitudes_that_lightcurve_gives(tmp_path):
    (tmp_path / "own.dat").write_text(filter_text())
    passbands = {"I": "bessell_I", "x": str(tmp_path / "own.dat")}
    entry = simulated("photometry", "white", points=40, error=1e-5, bands=["I", "x"])
    run = star_run(entry | {"passband": passbands}, model_error=0)
    written = spider_infer.simulate(run, tmp_path / "out")
    rows, made = spider_infer.inspect(tmp_path / "out/photometry.csv"), prepare(load_run(run))
    star = {name.lower(): made.truth[name] for name in {*TRUTH, "m_c"} - {"shear", "cos_i"}}
    for series, again in zip(made.series, prepare(load_run(written)).series, strict=True):
        phases, name = series.phase(made.timing.orbit), passbands[series.band]
        curve = spider_infer.lightcurve("47TucW", **star, passband=name, phases=phases)
        expected = curve["mag_ab"] - (series.passband.vega_ab if series.band == "I" else 0)
        np.testing.assert_allclose(rows["value"][rows["band"] == series.band], expected, atol=1e-4)
        np.testing.assert_allclose(again.passband.weights, series.passband.weights)
        fluxes = (one.value * one.calibration.flux for one in (series, again))
        np.testing.assert_allclose(*fluxes, rtol=1e-9)


def test_a_night_side_too_faint_for_magnitudes_is_simulated_as_fluxes(tmp_path):
    run = star_run(simulated("photometry", "white", error=0.1), truth=TRUTH | {"T_eff": 2000.0})
    (made,), (read,) = (
        prepare(load_run(one)).series for one in (run, spider_infer.simulate(run, tmp_path))
    )
    assert read.value.min() < 0
    np.testing.assert_allclose(*(one.value * one.calibration.flux for one in (made, read)))


def test_the_truth_must_place_a_calibrated_star():
    entry = simulated("photometry", error=0.01)
    assert prepare(load_run(star_run(entry, truth=STAR, priors={}))).series[0].calibration is None
    with pytest.raises(spider_infer.InputError, match="give A_V and distance under"):
        prepare(load_run(star_run(entry | {"calibration": 0.03}, truth=STAR, priors={})))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("star")
    entry = simulated("photometry", "white", points=80, error=0.01, bands=["i", "g"])
    spider_infer.fit(star_run(entry, model_error=0.02), folder, plots=False)
    return spider_infer.load(folder)


def test_a_stored_fit_recovers_the_star_and_predicts_its_magnitudes(fitted):
    for name in ("R_c", "T_eff", "distance"):
        found = fitted.summary["parameters"][name]
        assert abs(found["median"] - TRUTH[name]) < 3 * found["sd"] < 0.3 * TRUTH[name]
        # R_c and the distance scale with the mass of the pulsar, which is fixed here.
        assert found["constraint"] == ("measured" if name == "T_eff" else "partly measured")
    assert [(s["passband"], s["calibration"]) for s in fitted.summary["data"]] == [
        ("sdss_i", 0.03),
        ("sdss_g", 0.03),
    ]
    rows = fitted.residuals[fitted.residuals["band"] == "g"]
    relative, flux, mag = (
        fitted.predict("photometry", rows["mjd"], "g", unit=unit) for unit in (None, "uJy", "mag")
    )
    assert np.abs(relative.mean(axis=0) - rows["model"]).max() < 2e-3
    np.testing.assert_allclose(mag, 23.9 - 2.5 * np.log10(flux))
    keys = {"m_p": 1.6, "r_c": 0.24, "t_eff": 5200, "t_irr": 4600, "inclination": 63.256}
    curve = spider_infer.lightcurve("47TucW", **keys, passband="sdss_g", distance=1.5, a_v=0.3)
    assert np.mean(flux / relative) == pytest.approx(np.mean(curve["flux_uJy"]), rel=1e-3)


def test_the_summary_quotes_the_star_and_says_what_would_help(fitted):
    star, draws = fitted.summary["orbit"]["star"], fitted.samples
    density = 1.4098 * fitted.summary["fixed"]["m_c"] / draws["R_c"].value ** 3
    assert star["density"]["median"] == pytest.approx(np.median(density), rel=0.01)
    power = 4 * np.pi * (fitted.summary["fixed"]["a"] * 6.957e10) ** 2 * 5.670374e-5 * 4600.0**4
    assert star["L_irr"]["median"] == pytest.approx(power)
    T_eff, (day, night) = (
        np.median(draws["T_eff"]),
        (star[n]["median"] for n in ("T_day", "T_night")),
    )
    assert night == pytest.approx(T_eff, rel=0.01)
    # A sphere's disc gets 2/3 of the heating at its centre, and the nearer side gets more.
    assert 2 / 3 < (day**4 - night**4) / 4600.0**4 < 0.9
    gains = {one["measure"]: one["error_factor"] for one in fitted.summary["advice"]}
    assert np.log(draws["distance"]).std() < 0.075
    assert "parallax to 5%" not in gains
    assert gains["v_sin_i to 2%"]["R_c"] < 0.9
    assert gains["another band, such as J"]["T_eff"] < 0.95
    assert all(word in str(fitted) for word in ("distance", "T_day", "density", "L_irr"))
    assert r"L_\mathrm{irr}" in fitted.latex()


def test_the_figures_are_in_magnitudes_from_blue_to_red(fitted):
    blue, red = (panel for panel in fitted.figure("folded").axes if panel.get_title("left"))
    assert (blue.get_title("left"), red.get_title("left")) == ("photometry g", "photometry i")
    assert (blue.get_ylabel(), blue.yaxis_inverted()) == ("AB magnitude", True)
    assert 19 < min(blue.get_ylim()) < max(blue.get_ylim()) < 21
    (panel,) = fitted.figure("colours").axes
    (phase, colour), model = panel.containers[0][0].get_data(), panel.lines[-2]
    np.testing.assert_allclose(colour, np.interp(phase, *model.get_data()), atol=0.05)
    assert 0.1 < np.ptp(colour) < 0.4
    assert phase[np.argmin(colour)] == pytest.approx(0.75, abs=0.15)


@pytest.mark.slow
def test_the_report_gives_the_star_and_cites_the_tables(fitted):
    page = spider_infer.report(fitted.folder).read_text()
    for words in ("heating power", "sdss_g", "Husser2013", "Claret2011", "Fitzpatrick1999"):
        assert words in page
    assert page.count("<img") == len(list(fitted.folder.glob("*.png"))) == 8


@pytest.mark.slow
def test_a_stopped_fit_resumes_as_if_unbroken(tmp_path):
    unbroken = spider_infer.fit(star_run())
    stopped = spider_infer.fit(
        star_run() | {"sampler": {"ess": 200, "max_steps": 1}}, tmp_path, plots=False
    )
    assert not stopped.converged
    assert (spider_infer.fit(star_run(), tmp_path, plots=False).chain == unbroken.chain).all()


@pytest.mark.slow
def test_batch_calibrate_and_likelihood_take_it(tmp_path):
    run = star_run(model_error=0.03)
    grid = write_run(tmp_path / "run.toml", run | {"grid": {"data.calibration": [0.03, False]}})
    assert spider_infer.batch(grid, tmp_path / "many", jobs=1, plots=False).counts == {"done": 2}
    summaries = map(stored_summary, (tmp_path / "many/runs").iterdir())
    assert sorted("distance" in one["parameters"] for one in summaries) == [False, True]
    found = spider_infer.calibrate(
        run, tmp_path / "trials", trials=6, ess=100, plots=False
    ).calibration
    assert found["failed"] == 0
    assert all(0 < rank < 1 for rank in found["parameters"]["distance"]["ranks"])
    opened = spider_infer.likelihood(run)
    assert opened.parameter_names == ["T_eff", "R_c", "distance"]
    true, far = opened.log_likelihood([[5200, 0.24, 1.5], [5200, 0.24, 3.0]])
    assert true > far + 10


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["jitter", "red"])
def test_it_detects_the_signal_under_free_noise(noise):
    entry = simulated("photometry", noise, points=150, error=0.01, jitter=0.01, bands=["g", "i"])
    summary = spider_infer.fit(star_run(entry, applegate=True, model_error=0.02)).summary
    assert (summary["converged"], summary["verdict"]) == (True, "detected")
    # The signal is a share of the flux, so it goes as κ / T⁴, whatever the distance.
    assert -5 < summary["measured_combinations"][0]["exponents"]["T_eff"] < -3
    for name in ("R_c", "T_eff", "distance", "shear"):
        found = summary["parameters"][name]
        assert abs(found["median"] - TRUTH[name]) < 3 * found["sd"]


@pytest.mark.slow
@pytest.mark.shared
def test_it_detects_the_signal_of_an_uncertain_timing_solution():
    files = {"timing": "J2241-5236.par", "timing_covariance": "J2241-5236.cov"}
    truth = TRUTH | {"R_c": 0.09, "shear": 3e-3}
    run = star_run(truth=truth, applegate=True, model_error=0.02)
    run["system"] = {key: str(SHARED / "timing" / name) for key, name in files.items()}
    summary = spider_infer.fit(run).summary
    assert (summary["verdict"], summary["timing"]["is_exact"]) == ("detected", False)
    for name in ("R_c", "distance", "shear"):
        found = summary["parameters"][name]
        assert abs(found["median"] - truth[name]) < 3 * found["sd"]


@pytest.mark.slow
def test_a_band_that_the_star_cannot_match_is_named(tmp_path):
    """Vega magnitudes pass for AB, which is 0.19 mag. The other bands say what R should be."""
    entry = simulated("photometry", "white", points=60, error=0.01, bands=["g", "r", "R", "i", "z"])
    written = tomllib.loads(spider_infer.simulate(star_run(entry), tmp_path).read_text())
    written["data"][0]["magnitudes"]["R"] = "ab"
    warnings = spider_infer.fit(write_run(tmp_path / "run.toml", written), plots=False).summary[
        "warnings"
    ]
    assert [text[:12] for text in warnings if "AB against Vega" in text] == ["photometry R"]


def test_init_writes_the_physical_star_with_lines_that_work(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spider_infer.simulate(star_run(), ".")
    (tmp_path / "my filter.dat").write_text(filter_text())
    flags = "--passband", "g=ztf_g,i=my filter.dat", "--calibration", "g=0.02,i=false"
    flags += "--magnitudes", "ab", "--error-scale", 0.9
    _, text, _ = cli("init", "47TucW", "photometry.csv", *flags)
    for name in ("K_c", "parallax", "A_V", "T_eff"):
        text = text.replace(f"\n# {name} = ", f"\n{name} = ")
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/run.toml").write_text(text)
    problem = prepare(load_run(tmp_path / "elsewhere/run.toml"))
    assert [one.passband.name for one in problem.series] == ["ztf_g", "filter my filter.dat"]
    assert [one.calibration and one.calibration.error for one in problem.series] == [0.02, None]
    assert problem.fitted.priors.measurements.keys() == {"K_c", "parallax"}
    assert problem.settings.priors["T_eff"].model_dump(exclude_none=True) == normal(5500, 200)
