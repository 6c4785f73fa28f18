"""From a file's values to an absolute flux, and what cannot be put on that scale."""

import re

import numpy as np
import pytest

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.physics.passband import built_in
from spider_infer.readers.run.run_file import load_run
from tests.marks import slow
from tests.readers.test_passbands import CATALINA, filter_text
from tests.support import FIELD, SHARED, make_run, normal, uniform

PHOENIX = {"orbit": "roche", "atmosphere": "phoenix", "applegate": False}
RANDOM = np.random.default_rng(1)
BMJD, MAG = np.sort(RANDOM.uniform(52000, 54000, 200)), RANDOM.normal(19.0, 0.02, 200)
UJY = 10 ** (-0.4 * (MAG - 23.9))
IN_MAG = {"bmjd": BMJD, "mag": MAG, "mag_err": np.full(200, 0.02)}


def in_flux(size=1.0):
    return {"bmjd": BMJD, "flux": UJY / size, "flux_err": 0.4 * np.log(10) * 0.02 * UJY / size}


def problem_of(*files, priors=None, model=PHOENIX, **keys):
    entry = {"observable": "photometry", "noise": "white"}
    data = [entry | keys | (f if "file" in f else {"file": f}) for f in files]
    return prepare(load_run(make_run(*data, truth=None, model=model, priors=priors or {})))


def band_of(file, **keys):
    return problem_of({"file": file}, **{"band": "r", "calibration": 0.03} | keys).series[0]


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *(("uJy", 1), ("µJy", 1), ("mJy", 1e3), ("Jy", 1e6), ("nJy", 1e-3), ("nanomaggies", 3.631)),
        ("erg/s/cm2/Hz", 1e29),
        ("erg/s/cm2/A", 1e29 * built_in("sdss_r").pivot ** 2 / 2.99792458e18),
    ],
)
def test_magnitudes_and_fluxes_give_the_same_series(unit, size):
    expected, found = band_of(IN_MAG), band_of(in_flux(size), unit=unit)
    assert expected.calibration.flux == pytest.approx(UJY.mean(), rel=2e-3)
    assert found.calibration.flux == pytest.approx(expected.calibration.flux, rel=1e-9)
    np.testing.assert_allclose([found.value, found.error], [expected.value, expected.error])


def test_the_system_is_the_key_then_the_title_then_the_convention():
    ab, vega = band_of(IN_MAG).calibration.flux, 10 ** (-0.4 * built_in("bessell_I").vega_ab)
    assert band_of(IN_MAG, band="I").calibration.flux == pytest.approx(ab * vega)
    assert band_of(IN_MAG, band="I").unit_magnitude == pytest.approx(19, abs=0.01)
    assert band_of(IN_MAG, band="I", magnitudes="AB").calibration.flux == pytest.approx(ab)
    titled = {"bmjd": BMJD, "mag (ABmag)": MAG, "mag_err": IN_MAG["mag_err"]}
    assert band_of(titled, band="I").calibration.flux == pytest.approx(ab)
    unsure = problem_of(IN_MAG, band="x", passband="acs_wfc_f814w", calibration=0.03)
    assert any(
        "taken as AB; in Vega's system they would differ by 0.43" in w for w in unsure.warnings
    )


def test_a_plain_table_is_relative_and_says_what_calibration_would_gain():
    problem = problem_of(IN_MAG, band="r", priors={"parallax": normal(1.0, 0.1)})
    assert problem.series[0].calibration is None
    assert not {"distance", "A_V", "parallax"} & {*problem.fitted.space.reported}
    said = " ".join(problem.notes)
    assert "sdss_r, by its name" in said
    assert "set calibration = 0.03" in said
    assert any("parallax is not used" in warning for warning in problem.warnings)


def test_a_passband_falls_back_on_a_top_hat(tmp_path):
    assert band_of(IN_MAG, band="x", wavelength=7000.0).passband.name == "top hat at 7000 Å"
    assert band_of(IN_MAG, wavelength=6300.0).passband.name == "sdss_r"
    assert band_of(IN_MAG, wavelength=7500.0).wavelength == pytest.approx(7500, rel=0.01)
    (tmp_path / "own.dat").write_text(filter_text())
    assert band_of(IN_MAG, passband=tmp_path / "own.dat").wavelength == pytest.approx(6200, abs=30)


def test_a_changed_filter_file_is_another_input(tmp_path):
    entry = {"observable": "photometry", "file": IN_MAG, "passband": tmp_path / "own.dat"}
    prints = set()
    for text in (filter_text(), filter_text() + "7100 0\n"):
        (tmp_path / "own.dat").write_text(text)
        prints.add(load_run(make_run(entry, model=PHOENIX)).fingerprint)
    assert len(prints) == 2


def test_catalina_is_calibrated_in_vega_magnitudes(tmp_path):
    (tmp_path / "result.csv").write_text(CATALINA)
    (series,) = problem_of({"file": tmp_path / "result.csv"}).series
    assert (series.passband.name, series.calibration[1:]) == ("gaia_G", (0.1, "vega"))
    assert series.unit_magnitude == pytest.approx(17.1, abs=0.03)


@pytest.mark.parametrize(
    ("path", "column", "band"),
    [
        (FIELD / "gaia_dr3.csv", "mag", "G"),
        pytest.param(
            SHARED / "data/downloads/skypatrol2_web.csv", "Mag", "V", marks=pytest.mark.shared
        ),
        pytest.param(
            SHARED / "data/downloads/skypatrol2_web.csv", "Mag", "g", marks=pytest.mark.shared
        ),
    ],
    ids=["Gaia", "ASAS-SN V", "ASAS-SN g"],
)
def test_a_surveys_fluxes_give_its_own_magnitudes(path, column, band):
    keys = {"bands": [band], "noise": "jitter", "clip": False}
    listed = spider_infer.inspect(path, columns={"value": column}, bands=[band])["value"]
    entry = {"observable": "photometry", "file": path} | keys
    run = make_run(entry, truth=None, model=PHOENIX, system={"timing": "PB 1\nA1 1\nTASC 58000\n"})
    (series,) = prepare(load_run(run)).series
    found = series.unit_magnitude - 2.5 * np.log10(np.median(series.value))
    assert found == pytest.approx(np.median(listed), abs=0.012)


@pytest.mark.parametrize(
    ("file", "keys", "cause"),
    [
        (in_flux(), {}, "counts or relative fluxes"),
        (in_flux(), {"unit": "e-/s"}, "counts or relative fluxes"),
        (in_flux(), {"unit": "uJy", "differences": True}, "differences from a template"),
        (IN_MAG | {"mag": MAG - 19.5}, {}, "instrumental or differential"),
        (in_flux(), {"unit": "Jy"}, "which no companion has. Check the unit"),
        (IN_MAG, {"passband": "sdds_r"}, "nearest names are .*sdss_r"),
        (IN_MAG, {"band": "x", "wavelength": 45000.0}, "outside the tables"),
        (IN_MAG, {"calibration": 3}, "from 0 to 1 mag, or false"),
        (IN_MAG, {"magnitudes": "ST"}, "magnitudes: should be 'ab' or 'vega'"),
        (IN_MAG, {"error_scale": 0}, "error_scale: should be greater than 0"),
        (IN_MAG, {"priors": {"parallax": normal(7.3e-4, 2e-5)}}, "Is it in arcseconds"),
        (IN_MAG, {"priors": {"parallax": 7.3e-4}}, "Is it in arcseconds"),
        (IN_MAG, {"priors": {"parallax": normal(731.0, 22.0)}}, "Is it in µas"),
        (IN_MAG, {"priors": {"distance": normal(1370.0, 40.0)}}, "Is it in pc"),
        (
            IN_MAG,
            {"model": {"orbit": "harmonics"}, "priors": {"A_V": 0.1}},
            'needs orbit = "roche"',
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(file, keys, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        band_of(file, **keys)


def test_differences_are_calibrated_once_they_have_their_reference():
    differences = in_flux() | {"flux": UJY - 80}
    series = band_of(differences, unit="uJy", differences=True, reference_flux=80.0)
    assert series.calibration.flux == pytest.approx(band_of(IN_MAG).calibration.flux)


@pytest.mark.parametrize(
    ("steps", "dust", "warns"),
    [
        ((0.6, 0.0, -0.2), None, False),
        ((2.4, 0.0, -1.3), None, False),
        ((-1.2, 0.0, 1.0), None, True),
        ((0.0, -1.0, 0.0), None, True),
        ((-0.1, 0.0, 0.1), normal(3.0, 0.1), True),
    ],
    ids=["a K star", "a reddened M star", "too blue", "r too bright", "too blue for its dust"],
)
def test_colours_that_no_star_has_get_a_warning(steps, dust, warns):
    files = [
        {"file": IN_MAG | {"mag": MAG + s}, "band": b} for b, s in zip("gri", steps, strict=True)
    ]
    problem = problem_of(*files, calibration=0.03, priors={"A_V": dust})
    assert any("No temperature and reddening" in w for w in problem.warnings) == warns


@pytest.mark.parametrize(
    "model", [slow(PHOENIX), {"orbit": "harmonics"}], ids=["phoenix", "harmonics"]
)
def test_the_warning_gives_the_error_scale_that_silences_it(model):
    timid = IN_MAG | {"mag_err": np.full(200, 0.04)}
    keys = {"band": "r", "model": model, "noise": "white"}

    def overstated(scale):
        entry = {"observable": "photometry", "file": timid, "band": "r", "noise": "white"}
        summary = spider_infer.fit(
            make_run(entry | {"error_scale": scale}, truth=None, ess=100, model=model)
        ).summary
        return summary, [text for text in summary["warnings"] if "overstate" in text]

    summary, (warning,) = overstated(0.9)
    scale, test = (
        float(re.search(r"error_scale = ([\d.]+) ", warning)[1]),
        summary["goodness_of_fit"]["tests"]["scatter"],
    )
    assert scale == pytest.approx(0.5, abs=0.05)
    assert scale == pytest.approx(0.9 * (test["chi2"] / test["dof"]) ** 0.5, abs=0.005)
    assert f"χ² = {test['chi2']:.0f} for {test['dof']}" in warning
    assert overstated(scale)[1] == []
    mended = problem_of(timid, **keys, error_scale={"r": scale})
    assert np.median(mended.series[0].error) == pytest.approx(0.04 * scale / 1.0857, rel=0.01)
    assert spider_infer.inspect(timid, error_scale=scale)["error"][0] == 0.04 * scale


def test_the_defaults_of_the_physical_star():
    priors = problem_of(IN_MAG, band="r", calibration=True).fitted.priors.describe()
    assert priors["T_eff"] == "uniform from 2000 to 9000"
    assert priors["distance"] == "loguniform from 0.05 to 30"
    assert priors["A_V"] == "normal from 0 to inf, with mean 0 and sigma 1"
    assert priors["model_error"] == "loguniform from 0.02 to 0.2"
    assert priors["heat_spread"] == "uniform from 0 to 0.25"
    assert priors["heat_lag"].endswith("with mean 0 and sigma 10")
    assert "phase_offset" not in priors


@pytest.mark.parametrize("atmosphere", ["phoenix", "blackbody"])
def test_an_exact_star_keeps_its_heat_still_unless_told(atmosphere):
    model = PHOENIX | {"atmosphere": atmosphere, "model_error": 0}
    priors = problem_of(IN_MAG, band="r", model=model, priors={"heat_lag": 5}).fitted.priors
    assert priors.fixed == {"heat_spread": 0, "heat_lag": 5, "model_error": 0}


@pytest.mark.parametrize("m_c", [None, uniform(0.1, 3.0)])
def test_the_default_radius_reaches_the_largest_lobe(m_c):
    fitted = problem_of(IN_MAG, band="r", priors={"m_c": m_c}).fitted
    stars = fitted.space.values(fitted.draw(np.random.RandomState(0), 20_000))
    lobes = (stars["R_c"] / stars["fill"])[stars["m_c"] < fitted.priors.heaviest]
    assert fitted.priors.heaviest == (3 if m_c else 1)
    assert lobes.max() < fitted.priors.base["R_c"].high < 1.2 * lobes.max()


@pytest.mark.parametrize(("error", "sigma"), [(0.0, 0.01), (1.5e-6, 0.0125), (1e-4, None)])
def test_the_phase_is_known_as_well_as_the_period(error, sigma):
    timing = f"PB 1 0 {error:e}\nA1 1\nTASC {BMJD.mean() - 5000}\n"
    entry = {"observable": "photometry", "file": IN_MAG, "band": "r"}
    run = make_run(entry, truth=None, model=PHOENIX, system={"timing": timing})
    prior = prepare(load_run(run)).fitted.priors.base["phase_offset"]
    assert getattr(prior, "sigma", None) == pytest.approx(sigma)
    assert sigma or prior.high - prior.low == pytest.approx(1)


def test_a_negative_parallax_still_says_that_the_star_is_far():
    run = problem_of(IN_MAG, band="r", calibration=0.03, priors={"parallax": normal(-0.1, 0.2)})
    parallax = run.fitted.priors.measurements["parallax"]
    assert parallax.ln_shape(0.1) - parallax.ln_shape(0.5) == pytest.approx(4)
