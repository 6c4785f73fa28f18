"""The star's light, against plain sums over a fine surface and against theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spider_infer.physics import constants, passband, roche, temperatures
from spider_infer.physics.atmosphere import Band
from spider_infer.physics.light_curve import MIN_TEMPERATURE, light_curves
from spider_infer.physics.surface import quarter_surfaces
from spider_infer.physics.visibility import harmonic_columns, shifted
from tests.physics import brute_force
from tests.physics.stars import HEAT, PHASES, STARS, band_and_sum, star_of

COLUMNS = harmonic_columns(PHASES)
SDSS_G = Band(passband.built_in("sdss_g"))


def curve_of(star, band, mesh=roche.FINE):
    return COLUMNS @ light_curves(star, [band], quarter_surfaces(star, 0.08, mesh)).harmonics[0, 0]


@pytest.mark.parametrize("mass_ratio", [0.003, 0.1, 0.6])
@pytest.mark.parametrize("filling", [0.7, 0.97, 0.9999])
def test_from_purely_tidal_to_strongly_heated_and_up_to_the_lobe(mass_ratio, filling):
    lobe = brute_force.mesh(mass_ratio).radius
    assert roche.lobe_radius(mass_ratio) == pytest.approx(lobe, rel=2e-4)
    for cos_i, T_eff, T_irr in (
        (0.02, 5000, 0),
        (0.3, 5000, 4500),
        (0.05, 2200, 9000),
        (0.9, 3e3, 7e3),
        (0.05, MIN_TEMPERATURE, 1.3 * MIN_TEMPERATURE),
    ):
        star = {"m_c": 0.1, "mass_ratio": mass_ratio, "R_c": filling * lobe, "a": 1.0}
        star |= {"cos_i": cos_i, "T_eff": T_eff, "T_irr": T_irr}
        band, fine = band_and_sum(star, 4800.0, "blackbody")
        found, flux = light_curves(star, [band], with_response=True), fine.flux()
        curve = COLUMNS @ found.harmonics[0, 0]
        assert np.abs(curve * flux.mean() / curve.mean() - flux).max() < 1.5e-3 * np.ptp(flux)
        assert curve.mean() == pytest.approx(flux.mean(), abs=1e-3 * flux.max())
        assert found.response[0, 0] == pytest.approx(fine.response(), rel=3e-3)


@pytest.mark.parametrize("atmosphere", ["phoenix", "blackbody"])
@pytest.mark.parametrize("heat", HEAT)
@pytest.mark.parametrize("name", STARS)
def test_both_meshes_match_the_sum_wherever_the_heat_goes(name, heat, atmosphere):
    star, named = star_of(name, heat)
    band, fine = band_and_sum(star, named, atmosphere)
    flux = fine.flux()
    # Heat that lags and does not spread has a sharp edge, which no ring of the mesh follows.
    allowed = 2e-3 if heat == "lagging" else 1e-3
    assert np.abs(curve_of(star, band) - flux).max() < allowed * flux.max()
    assert np.abs(curve_of(star, band, roche.PILOT) - flux).max() < 0.01 * flux.max()
    response = light_curves(star, [band], with_response=True).response[0, 0]
    assert response == pytest.approx(fine.response(), rel=0.01)


@pytest.mark.parametrize("atmosphere", ["phoenix", "blackbody"])
@pytest.mark.parametrize("named", ["gaia_G", "hipercam_us", "atlas_o"])
@pytest.mark.parametrize("A_V", [0.3, 2.0, 3.0])
def test_dust_dims_each_element_by_its_own_colour(named, atmosphere, A_V):
    star, _ = star_of("widow", "both")
    (band, clear), dusty = band_and_sum(star, named, atmosphere), star | {"A_V": A_V}
    passed = band_and_sum(dusty, named, atmosphere)[1].flux()
    assert np.abs(curve_of(dusty, band) - passed).max() < 1e-3 * passed.max()
    if named == "gaia_G":
        # One coefficient for the whole star would not do.
        assert np.ptp(2.5 * np.log10(clear.flux() / passed)) > 0.03 * A_V


def test_a_positive_lag_puts_the_peak_after_the_day_side_and_a_negative_one_mirrors_it():
    star, _ = star_of("widow")
    ahead, behind = (curve_of(star | {"heat_lag": lag}, SDSS_G) for lag in (20.0, -20.0))
    assert 0.75 < PHASES[ahead.argmax()] < 0.85
    mirrored = np.interp(0.5 - PHASES, PHASES, behind, period=1)
    np.testing.assert_allclose(mirrored, ahead, atol=1e-5 * ahead.max())


@given(seed=st.integers(0, 1000), count=st.sampled_from([2, 119, 121, 250]))
def test_a_star_has_the_same_light_in_any_company(seed, count):
    random, (star, _) = np.random.default_rng(seed), star_of("redback")
    ranges = {"R_c": (0.1, 0.26), "cos_i": (0, 1), "T_eff": (2000, 9000), "T_irr": (0, 15_000)}
    ranges |= {"heat_spread": (0, 0.25), "heat_lag": (-30, 30), "A_V": (0, 3)}
    varied = {name: random.uniform(*ends, count) for name, ends in ranges.items()}
    varied["heat_lag"] *= random.integers(0, 2, count)
    bands = [Band(passband.built_in("sdss_i")), SDSS_G]
    together = light_curves(star | varied, bands, with_response=True)
    for k in (0, random.integers(count), count - 1):
        own = star | {name: float(column[k]) for name, column in varied.items()}
        (terms,), (response,) = light_curves(own, [SDSS_G], with_response=True)
        np.testing.assert_allclose(together.harmonics[1, k], terms[0], atol=1e-5 * terms[0, 0])
        assert together.response[1, k] == pytest.approx(response[0], rel=1e-4)


@pytest.mark.parametrize("heat", HEAT)
def test_the_quoted_temperatures_are_those_of_each_sides_disc(heat):
    star, named = star_of("widow", heat)
    found, fine = temperatures.quoted(star, 0.08), band_and_sum(star, named)[1]
    for side, way in (("T_day", 1), ("T_night", -1)):
        seen = fine.shape.area * np.maximum(way * fine.shape.normal[0], 0)
        expected = np.average(np.exp(4 * fine.ln_T), weights=seen) ** 0.25
        assert found[side] == pytest.approx(expected, rel=3e-3)


def test_the_quoted_power_is_what_a_small_star_absorbs_once_the_heat_has_spread():
    star = {"m_c": 0.1, "mass_ratio": 0.1, "R_c": 0.001, "a": 1.0, "T_eff": 3000.0}
    star |= {"T_irr": 6000.0, "heat_spread": 0.15}
    shape = brute_force.mesh(0.1, 0.001)
    gain = brute_force.heating(shape, 0.15, 0) @ shape.area / (np.pi * 0.001**2)
    power = 4 * np.pi * constants.R_SUN**2 * constants.SIGMA_SB * 6000.0**4 * gain
    assert temperatures.quoted(star, 0.08)["L_irr"] == pytest.approx(power, rel=3e-3)


def test_a_small_unheated_star_has_the_ellipsoidal_amplitude_of_theory():
    """Morris (1985), with u = 0.6 and the black body's response to gravity darkening."""
    q, radius, y = 0.1, 0.02, 1.438776877e8 / (6000 * 5000)
    star = {"mass_ratio": q, "R_c": radius, "a": 1.0, "cos_i": 0.0, "T_eff": 5000, "T_irr": 0}
    darkening = 0.08 * y / (1 - np.exp(-y))
    expected = -0.15 * (15 + 0.6) * (1 + darkening) / (3 - 0.6) * radius**3 / q
    band = Band(passband.monochromatic(6000.0), "blackbody", 0.6)
    terms = light_curves(star | {"m_c": 0.1}, [band]).harmonics[0, 0]
    assert terms[2] / terms[0] == pytest.approx(expected, rel=0.01)


def test_a_faintly_heated_star_has_the_same_curve_on_either_side_of_a_step_of_the_tables():
    """A step in the limb darkening between its two sides would put spikes in the likelihood."""
    star, named = star_of("denser than the tables")
    star |= {"T_eff": np.linspace(6690, 6720, 3001), "T_irr": 600.0}
    (terms,) = light_curves(star, [Band(passband.built_in(named))]).harmonics
    assert np.abs(np.diff(terms[:, 1] / terms[:, 0])).max() < 1e-6


def test_an_exposure_averages_the_curve():
    instants = PHASES[:, None] + 0.1 * ((np.arange(400) + 0.5) / 400 - 0.5)
    averaged = harmonic_columns(instants.ravel()).reshape(32, 400, -1).mean(axis=1)
    np.testing.assert_allclose(harmonic_columns(PHASES, 0.1), averaged, atol=1e-5)


def test_an_offset_is_added_to_the_phase():
    terms = np.random.default_rng(1).standard_normal((2, COLUMNS.shape[1]))
    offsets = np.array([0.07, -0.4])
    for own, moved, offset in zip(terms, shifted(terms, offsets), offsets, strict=True):
        np.testing.assert_allclose(COLUMNS @ moved, harmonic_columns(PHASES + offset) @ own)
