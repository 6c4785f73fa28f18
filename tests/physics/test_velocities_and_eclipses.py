"""The lines' velocity and the eclipse, against sums and searches over a second star."""

import numpy as np
import pytest
from scipy.optimize import brentq

import spider_infer
from spider_infer.physics import binary, roche
from spider_infer.physics.centre_of_light import amplitude, even_phases, line_velocities
from spider_infer.physics.eclipse import clearance, eclipsed_share
from spider_infer.physics.surface import quarter_surfaces
from tests.physics import brute_force
from tests.physics.stars import PERIOD, band_and_sum, star_of


def moving(name, heat="both", **changes):
    star, band = star_of(name, heat)
    star |= changes
    return star | binary.velocities(star, PERIOD), band


def summed(star, phases, line_index, band="sdss_g"):
    x, y = brute_force.Star(star, brute_force.Phoenix(band), phases).line_centre(line_index)
    speed = 2 * np.pi * star["a"] * 695_700 * np.sqrt(1 - star["cos_i"] ** 2) / PERIOD
    cosine, sine = np.cos(2 * np.pi * phases), np.sin(2 * np.pi * phases)
    return speed * ((x - 1 / (1 + star["mass_ratio"])) * cosine - y * sine)


@pytest.mark.parametrize("line_index", [-5.0, 0.0, 3.0])
@pytest.mark.parametrize("heat", ["still", "both"])
@pytest.mark.parametrize(
    ("name", "km_s"), [("redback", 0.1), ("tidal and full", 0.1), ("widow", 0.5)]
)
def test_the_velocity_is_that_of_a_plain_sum(name, km_s, heat, line_index):
    (star, passband), phases = moving(name, heat, A_V=0.7), even_phases(32)
    band, _ = band_and_sum(star, passband)
    (found,) = line_velocities(star, quarter_surfaces(star, 0.08), band, line_index, phases)
    assert found == pytest.approx(summed(star, phases, line_index, passband), abs=km_s)


def test_lines_of_the_hot_side_swing_less_than_the_star_and_those_of_the_cool_side_more():
    (star, _), phases = moving("redback"), even_phases(16)
    stars, (band, _) = star | {"T_irr": np.full(2, 6000.0)}, band_and_sum(star, "sdss_g")
    found = line_velocities(stars, quarter_surfaces(stars, 0.08), band, np.array([2, -9]), phases)
    hot, cool = amplitude(found, phases) / star["K_c"]
    assert 0.85 < hot < 0.95
    assert cool > 1.01


@pytest.mark.parametrize("line_index", [-100.0, 100.0])
def test_no_index_overflows(line_index):
    star, _ = moving("colder than the tables")
    band, phases = band_and_sum(star, "sdss_g")[0], even_phases(32)
    (found,) = line_velocities(star, quarter_surfaces(star, 0.08), band, line_index, phases)
    assert np.abs(found + star["K_c"] * np.cos(2 * np.pi * phases)).max() < 1.4 * star["v_sin_i"]


@pytest.mark.parametrize("name", ["redback", "widow"])
def test_lightcurve_gives_the_velocity_at_any_phase(name):
    star, phases = (
        moving(name, cos_i=np.cos(np.radians(85)))[0],
        np.array([0.9, 0.1, 0.24, 0.27, 1.6]),
    )
    given = {
        key.lower(): star[key]
        for key in ("m_c", "R_c", "T_eff", "T_irr", "heat_spread", "heat_lag")
    }
    table = spider_infer.lightcurve(
        "47TucW", passband="sdss_g", inclination=85, phases=phases, line_index=1.5, **given
    )
    assert list(table["velocity"]) == pytest.approx(summed(star, phases, 1.5), abs=0.2)


def searched(mass_ratio, radius, cos_i):
    """Where the potential along the line from the pulsar to us just reaches the star's."""

    def potential(x, y, z):
        q, to_pulsar = 1 / mass_ratio, np.sqrt((1 - x) ** 2 + y**2 + z**2)
        return (x**2 + y**2 + z**2) ** -0.5 + q * (1 / to_pulsar - x) + (1 + q) * (x**2 + y**2) / 2

    shape = brute_force.mesh(mass_ratio, radius)
    level, nose = np.median(potential(*shape.point)), shape.point[0].max()

    def depth(phase):
        sin_i, angle = np.sqrt(1 - cos_i**2), 2 * np.pi * phase
        toward = np.array([-sin_i * np.sin(angle), -sin_i * np.cos(angle), cos_i])
        line = np.array([[1], [0], [0]]) + np.outer(toward, np.linspace(0, 1.5, 5000)[1:])
        near = line[:, np.linalg.norm(line, axis=0) < nose]
        return potential(*near).max(initial=0) - level

    return 2 * (brentq(depth, 0.25, 0.5) - 0.25) if depth(0.25) > 0 else 0.0


def test_the_eclipse_is_that_of_a_search_along_the_line_of_sight():
    ratio = np.repeat([0.01, 0.08, 0.3, 1.1], 6)
    radius = np.tile(np.repeat([0.6, 0.995], 3), 4) * roche.lobe_radius(ratio)
    cos_i = np.tile([0.1, 0.8, 1.1], 8) * radius
    stars = {"mass_ratio": ratio, "R_c": 2 * radius, "a": 2.0, "cos_i": cos_i}
    expected = np.array([searched(*star) for star in zip(ratio, radius, cos_i, strict=True)])
    assert np.count_nonzero(expected == 0) == 8
    assert eclipsed_share(stars) == pytest.approx(expected, abs=2e-5)
    assert ((clearance(stars) > 0) == (expected == 0)).all()


def test_a_small_star_eclipses_as_a_sphere_does():
    star = {"mass_ratio": 0.2, "R_c": 0.02, "a": 1.0, "cos_i": 0.012}
    half_angle = np.arccos(np.sqrt((1 - 0.02**2) / (1 - 0.012**2)))
    assert eclipsed_share(star) == pytest.approx([half_angle / np.pi], rel=1e-3)
