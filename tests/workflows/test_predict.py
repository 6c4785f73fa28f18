"""Curves at phases and in other passbands, and the figures that follow from the draws."""

import numpy as np
import pytest

import spider_infer
from spider_infer.readers.timing.spin_down import spin_down_power
from tests.model.test_roche_likelihood import TRUTH, orbit_run
from tests.support import W_TEXT, make_run, normal, simulated

PHASES = np.arange(16) / 16
SLOWING = (
    "\n".join(line for line in W_TEXT.splitlines() if line[:3] not in ("F0 ", "F1 "))
    + "\nF0 400\nF1 -2D-15\n"
)


def spotted_run(bands, seed=1):
    light = simulated("photometry", "white", points=100, error=0.005, bands=bands)
    known = {
        "m_p": 1.6,
        "cos_i": 0.45,
        "A_V": 0.2,
        "heat_spread": 0,
        "heat_lag": 0,
        "T_eff": normal(5200.0, 100.0),
    }
    truth = TRUTH | {"distance": 1.5, "A_V": 0.2, "model_error": 0.05}
    speeds = simulated("velocity", "white", points=12, error=8.0)
    return orbit_run(
        light | {"calibration": 0.01},
        speeds,
        truth=truth,
        priors=known,
        system={"timing": SLOWING},
        model_error=0.05,
    ) | {"seed": seed}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    spider_infer.fit(spotted_run(["g", "i"]), folder, plots=False)
    return spider_infer.load(folder)


@pytest.mark.parametrize(
    ("observable", "band", "unit"),
    [("photometry", "g", "mag"), ("photometry", "2mass_J", "uJy"), ("velocity", None, None)],
)
def test_phases_stand_for_times(fitted, observable, band, unit):
    mjd = np.linspace(52000, 52000.2, 9)
    phase = fitted._posterior.problem.timing.orbit.node_phase(mjd) + 3
    at_times = fitted.predict(observable, mjd, band, unit=unit)
    np.testing.assert_allclose(
        fitted.predict(observable, phase=phase, band=band, unit=unit),
        at_times,
        rtol=1e-6,
        atol=1e-6,
    )


def test_a_passband_that_was_fitted_is_that_band(fitted):
    by_band, by_passband = (
        fitted.predict("photometry", phase=PHASES, band=b) for b in ("g", "sdss_g")
    )
    assert np.array_equal(by_band, by_passband)


def test_another_passband_sees_the_same_star_and_the_same_spots(fitted, tmp_path):
    def curves(band):
        return fitted.predict("photometry", phase=PHASES, band=band, unit="mag")

    keys = {"m_p": 1.6, "r_c": 0.24, "t_eff": 5200, "t_irr": 4600, "inclination": 63.256}
    plain = spider_infer.lightcurve(
        "47TucW",
        **keys,
        passband="sdss_r",
        atmosphere="blackbody",
        distance=1.5,
        a_v=0.2,
        phases=PHASES,
    )
    g, r, i = map(curves, "gri")
    assert r.mean() == pytest.approx(23.9 - 2.5 * np.log10(plain["flux_uJy"]).mean(), abs=0.1)

    def lopsided(magnitudes):
        # Without spots, phases φ and ½ − φ look the same.
        return (magnitudes - magnitudes[:, (8 - np.arange(16)) % 16]).mean(axis=0)

    between = (lopsided(g) + lopsided(i)) / 2
    assert np.abs(lopsided(r) - between).max() < 0.2 * np.abs(between).max()
    # Its own departures are unknown.
    assert r.std(axis=0).min() > 2 * g.std(axis=0).max()
    (path := tmp_path / "box.txt").write_text("5400 0\n5500 1\n6900 1\n7000 0\n")
    assert curves(path).mean(axis=0) == pytest.approx(r.mean(axis=0), abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "or else phase"),
        ({"mjd": [52000.0], "phase": [0.5]}, "not both"),
        ({"phase": [np.nan]}, "numbers, in orbits"),
        ({"phase": [0.5], "band": "sdss_q"}, "neither a file nor built in"),
    ],
)
def test_bad_requests_are_refused(fitted, arguments, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        fitted.predict("photometry", **{"band": "g"} | arguments)


def test_a_slow_observable_has_no_phase():
    with pytest.raises(spider_infer.InputError, match="give times"):
        spider_infer.fit(make_run()).predict("luminosity", phase=[0.5])


def test_the_samples_hold_what_papers_quote(fitted):
    samples, star = fitted.samples, fitted.summary["orbit"]["star"]
    assert len(samples) == fitted.chain.shape[0] * fitted.chain.shape[1]
    assert {name: samples[name].unit or "" for name in star} == {
        **{"T_day": "K", "T_night": "K", "density": "g/cm3", "L_irr": "erg/s"},
        "heating_efficiency": "",
    }
    for name, found in star.items():
        assert np.median(samples[name]) == pytest.approx(found["median"], abs=0.1 * found["sd"])
    np.testing.assert_allclose(
        samples["heating_efficiency"], samples["L_irr"].value / 3.1583e34, 1e-4
    )


@pytest.mark.parametrize(
    ("text", "power"),
    [
        ("F0 400\nF1 -2e-15", 3.1583e34),
        ("P0 0.0025\nP1 1.25e-20", 3.1583e34),
        ("P0 0.0025\nP1 1.25e-5", 3.1583e34),
        ("F0 400\nF1 2e-15", None),
        ("F0 400", None),
        ("F0 400\nF1 slow", None),
        ("P0 0\nP1 1e-20", None),
    ],
)
def test_the_spin_down_power(text, power):
    assert spin_down_power(text) == (power and pytest.approx(power, rel=1e-4))


def test_the_stars_figure_has_its_spots(fitted):
    profile = {line.get_label(): line.get_ydata() for line in fitted.figure("star").axes[-1].lines}
    spotting = profile["along the equator (68%, 95%)"] / profile["without the spots"] - 1
    assert 0.01 < np.abs(spotting).max() < 0.2
    # Phase 0 shows the positive angles, and phase ½ the negative.
    at_0, at_half = fitted.predict("photometry", phase=[0, 0.5], band="g").mean(axis=0)
    assert np.sign(spotting[225:315].mean() - spotting[45:135].mean()) == np.sign(at_0 - at_half)
