"""The anchor's departures, against plain sums over its surface."""

import numpy as np
import pytest
from scipy import special

from spider_infer.physics.departures import departures
from spider_infer.physics.visibility import harmonic_columns
from tests.physics.stars import PHASES, band_and_sum, star_of

COLUMNS = harmonic_columns(PHASES)


@pytest.fixture(
    scope="module",
    params=[
        ("redback", "both", "phoenix"),
        ("redback", "spread", "blackbody"),
        ("tidal and full", "still", "phoenix"),
        ("widow", "lagging", "phoenix"),
        ("colder than the tables", "still", "phoenix"),
    ],
    ids=", ".join,
)
def case(request):
    """The passband's name, the departures, and sums over their 64 rings and over finer ones."""
    name, heat, atmosphere = request.param
    star, named = star_of(name, heat)
    band, fine = band_and_sum(star := star | {"A_V": 0.5}, named, atmosphere)
    alike = band_and_sum(star, named, atmosphere, even_rings=64)[1]
    return named, departures(star, [band], 0.08)[0], alike, fine


def spot_maps(x, y, z):
    """The real harmonics about the z axis. Any other axis gives the same covariance."""
    for degree, m in np.transpose(np.tril_indices(4))[1:]:
        norm = (2 * degree + 1) / (4 * np.pi) * special.factorial(degree - m)
        norm *= (2 if m else 1) / special.factorial(degree + m)
        size = np.sqrt(norm * 24 * np.pi / (11 * degree * (2 * degree + 1)))
        for wave in (np.cos, np.sin)[: 1 + bool(m)]:
            yield size * special.lpmv(m, degree, z) * wave(m * np.arctan2(y, x))


def test_the_spots_have_the_covariance_of_the_sum(case):
    _, found, alike, fine = case
    ours = found.spots @ COLUMNS.T
    for star, allowed in ((alike, 3e-3), (fine, 0.01)):
        maps = np.array([*spot_maps(*star.shape.point / np.linalg.norm(star.shape.point, axis=0))])
        np.testing.assert_allclose(np.square(maps).sum(axis=0), 1)
        spots = np.array([star.flux(star.gamma * spot_map) for spot_map in maps])
        expected = spots.T @ spots
        np.testing.assert_allclose(ours.T @ ours, expected, atol=allowed * expected.max())


def assert_each_matches(terms, curves, fine):
    for ours, theirs in zip(terms @ COLUMNS.T, curves, strict=True):
        allowed = 0.01 * np.abs(theirs).max() + 1e-5 * fine.flux().max()
        np.testing.assert_allclose(ours, theirs, atol=allowed)


def test_the_limb_and_gravity_darkening_match_the_sum(case):
    _, found, _, fine = case
    limbs = [
        (fine.flux(more_u=1e-5 * size) - fine.flux()) / 1e-5 for size in (0.1, 0.4 * fine.heated)
    ]
    ln_g = np.log(fine.shape.gravity)
    darkened = 0.03 * (1 - fine.heated) * (ln_g - np.average(ln_g, weights=fine.shape.area))
    assert_each_matches(found.darkening, [*limbs, fine.flux(fine.gamma * darkened)], fine)


def test_the_wrong_spectra_match_the_sum(case):
    named, found, alike, _ = case
    knots = np.log([2400, 3000, 4000, 5500, 8000, 12_000])
    sizes = np.diag([0.5, 0.3, 0.08, 0.03, 0.02, 0.02]) * (4 if named == "sdss_u" else 1)
    curves = [alike.flux(np.interp(alike.ln_T, knots, heights)) for heights in sizes]
    assert_each_matches(found.spectrum, curves, alike)
