"""The physical star's light and its departures, against plain sums over its surface."""

import numpy as np
import pytest
from astropy import units
from scipy import special

import spider_infer
from spider_infer.model.components.orbital_curve import harmonic_columns
from spider_infer.physics import atmosphere, binary, departures, passband, roche
from spider_infer.physics import physical_light as model
from tests.physics.brute_force import PhysicalStar
from tests.support import parse_csv

PHASES = np.arange(24) / 24
PERIOD = spider_infer.timing("47TucW")["P0_s"]
#: m_c, the radius over the lobe's, the inclination, T_eff, T_irr and the passband.
STARS = {
    "redback": (0.16, 0.92, 65, 5500, 6000, "sdss_g"),
    "tidal and full": (0.4, 0.999, 88, 4300, 0, "ztf_r"),
    "widow": (0.03, 0.8, 57, 2900, 7000, "sdss_i"),
    "colder than the tables": (0.02, 0.97, 80, 1800, 9000, "sdss_u"),
    "hotter than the tables": (0.2, 0.5, 30, 9000, 30_000, "2mass_J"),
    "denser than the tables": (0.3, 0.2, 70, 3400, 3000, "gaia_G"),
}


def star_of(name):
    m_c, filling, inclination, T_eff, T_irr, band = STARS[name]
    star = binary.completed({"m_p": 1.4, "m_c": m_c}, PERIOD)
    star["R_c"] = filling * star["a"] * roche.lobe_radius(star["mass_ratio"])
    star |= {"inclination": inclination, "cos_i": np.cos(np.radians(inclination))}
    return star | {"T_eff": T_eff, "T_irr": T_irr}, band


@pytest.mark.parametrize("name", STARS)
def test_the_command_matches_a_sum_over_a_fine_surface(cli, name):
    star, band = star_of(name)
    names = ("m_c", "R_c", "inclination", "T_eff", "T_irr")
    flags = [f"--{name.lower().replace('_', '-')}={star[name]}" for name in names]
    flags += ["--distance=2.5", "--a-v=0.7", f"--phases={','.join(map(str, PHASES))}"]
    status, out, _ = cli("lightcurve", "47TucW", "--passband", band, *flags)
    assert (status, out.split()[0]) == (0, "phase,flux,flux_uJy,mag_ab")
    found, fine = parse_csv(out), PhysicalStar(star, band, PHASES)
    flux = fine.flux() / 2.5**2 * 10 ** (-0.4 * fine.extinction() * 0.7)
    assert np.abs(found["flux_uJy"] - flux).max() < 3e-3 * flux.max()
    assert np.abs(found["flux"] * flux.mean() - flux).max() < 3e-3 * flux.max()
    day = flux > 0.01 * flux.max()
    np.testing.assert_allclose(found["mag_ab"][day], 23.9 - 2.5 * np.log10(found["flux_uJy"][day]))


def spot_maps(x, y, z):
    """The real harmonics about the z axis. Any other axis gives the same covariance."""
    for degree, m in np.transpose(np.tril_indices(4))[1:]:
        norm = (2 * degree + 1) / (4 * np.pi) * special.factorial(degree - m)
        norm *= (2 if m else 1) / special.factorial(degree + m)
        size = np.sqrt(norm * 24 * np.pi / (11 * degree * (2 * degree + 1)))
        for wave in (np.cos, np.sin)[: 1 + bool(m)]:
            yield size * special.lpmv(m, degree, z) * wave(m * np.arctan2(y, x))


def departures_of(name):
    star, band = star_of(name)
    return model.physical_light(star, [atmosphere.Filter(passband.built_in(band))], departures=True)


def spots_of(fine):
    directions = fine.point / np.linalg.norm(fine.point, axis=0)
    return np.array([fine.flux(fine.gamma * one) for one in spot_maps(*directions)])


@pytest.mark.parametrize("name", ["redback", "tidal and full", "widow"])
def test_the_spots_and_the_response_match_that_sum(name):
    fine, light = PhysicalStar(*star_of(name), PHASES), departures_of(name)
    found, spots = light.departures[0, 0, departures.SPOTS], spots_of(fine)
    found, expected = found @ harmonic_columns(PHASES, 0.0).T, spots.T @ spots
    np.testing.assert_allclose(found.T @ found, expected, atol=0.01 * expected.max())
    response = fine.flux(fine.gamma * fine.own / np.exp(4 * fine.ln_T) / 4).mean()
    assert light.response[0, 0] == pytest.approx(response, rel=0.01)


@pytest.mark.parametrize("name", ["redback", "tidal and full", "widow", "colder than the tables"])
def test_each_departure_matches_a_plain_sum_over_the_coarse_mesh(name):
    (star, band), phases = star_of(name), 0.75 + np.arange(18) / 18
    fine = PhysicalStar(star, band, phases, rings=14, sectors=10)
    found, fit = departures_of(name).departures[0, 0], np.linalg.pinv(harmonic_columns(phases, 0.0))
    spots, ours = spots_of(fine) @ fit.T, found[departures.SPOTS]
    np.testing.assert_allclose(ours.T @ ours, spots.T @ spots, atol=3e-3 * np.square(spots).max())
    heated = 1 - fine.own / np.exp(4 * fine.ln_T)
    to_pulsar = np.array([[1], [0], [0]]) - fine.point
    distance = np.linalg.norm(to_pulsar, axis=0)
    soft = 0.15 * np.log1p(np.exp((fine.normal * to_pulsar).sum(0) / distance / 0.15)) / distance**2
    darkened = 0.03 * (1 - heated) * (fine.ln_g - np.average(fine.ln_g, weights=fine.area))
    knots = np.log([2400, 3000, 4000, 5500, 8000, 12_000])
    sizes = np.diag([0.5, 0.3, 0.08, 0.03, 0.02, 0.02]) * (4 if band == "sdss_u" else 1)
    others = [
        *((fine.flux(more_u=1e-5 * size) - fine.flux()) / 1e-5 for size in (0.1, 0.4 * heated)),
        fine.flux(fine.gamma * darkened),
        fine.flux(fine.gamma * (np.log(fine.own + star["T_irr"] ** 4 * soft) / 4 - fine.ln_T)),
        *(fine.flux(np.interp(fine.ln_T, knots, heights)) for heights in sizes),
    ]
    for ours, theirs in zip(found[departures.STAR.start :], others, strict=True):
        allowed = 0.01 * np.abs(theirs).max() + 1e-5 * fine.flux().max()
        np.testing.assert_allclose(ours, fit @ theirs, atol=allowed)


@pytest.mark.parametrize(("band", "absolute"), [("sdss_g", 5.11), ("sdss_i", 4.53)])
def test_the_sun_has_its_absolute_magnitude(tmp_path, band, absolute):
    """Against Willmer (2018, ApJS 236, 47)."""
    (tmp_path / "wide.par").write_text("PSR wide\nPB 100\nTASC 55000\n")
    sun = {"m_c": 1, "r_c": 1, "t_eff": 5772, "inclination": 60, "distance": 10 * units.pc}
    table = spider_infer.lightcurve(tmp_path / "wide.par", passband=band, **sun)
    np.testing.assert_allclose(table["mag_ab"], absolute, atol=0.03)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "Give --wavelength for a black body, or --passband"),
        ({"passband": "sdss_g", "wavelength": 5000}, "Give --wavelength for a black body, or"),
        ({"wavelength": 5000, "distance": 1}, "--distance needs --passband"),
        ({"passband": "sdss_g", "a_v": 1}, "needs --distance"),
        ({"passband": "sdss_g", "distance": -1}, "distance: -1 is unphysical"),
        ({"passband": "sloan_g"}, "nearest names are .*sdss_g"),
        ({"passband": 5000}, "a name or the path"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(keys, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.lightcurve("47TucW", r_c=0.2, t_eff=5000, inclination=60, **keys)


def test_a_faintly_heated_star_has_the_same_curve_on_either_side_of_a_step_of_the_tables():
    """A step in the limb darkening between its two sides would put spikes in the likelihood."""
    star, band = star_of("denser than the tables")
    star |= {"T_eff": np.linspace(6690, 6720, 3001), "T_irr": 600.0}
    (cosines,) = model.physical_light(star, [atmosphere.Filter(passband.built_in(band))]).cosines
    assert np.abs(np.diff(cosines[:, 1] / cosines[:, 0])).max() < 1e-6
