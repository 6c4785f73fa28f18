"""The star's surface, against plain sums over a fine one."""

import numpy as np
import pytest

from spider_infer.physics import roche
from spider_infer.physics.surface import SIDES, quarter_surfaces, whole_surface
from tests.physics.stars import HEAT, STARS, band_and_sum, star_of


def quarter_of(star):
    ((_, surface),) = quarter_surfaces(star, 0.08)
    return surface


def whole_of(star):
    return whole_surface(star, 0.08, 128)[1]


@pytest.mark.parametrize("surface_of", [quarter_of, whole_of])
@pytest.mark.parametrize("name", STARS)
def test_positions_normals_and_areas_enclose_the_volume_of_a_unit_sphere(name, surface_of):
    surface = surface_of(star_of(name)[0])
    volume = np.sum(surface.position * surface.normal * surface.area) / 3
    assert volume == pytest.approx(4 * np.pi / 3, rel=1e-3)
    excess_length = np.abs(np.linalg.norm(surface.normal, axis=0) - 1)
    assert np.average(excess_length, weights=surface.area) < 1e-4


@pytest.mark.parametrize("surface_of", [quarter_of, whole_of])
@pytest.mark.parametrize("heat", HEAT)
@pytest.mark.parametrize("name", ["redback", "tidal and full", "widow"])
def test_the_power_is_centred_where_the_sum_has_it(name, heat, surface_of):
    star, named = star_of(name, heat)
    surface, fine = surface_of(star), band_and_sum(star, named)[1]
    power = np.exp(4 * fine.ln_T) * fine.shape.area
    expected = np.average(fine.shape.point[:2], axis=1, weights=power) / fine.shape.radius

    by_side = np.exp(4.0 * surface.ln_temperature) * surface.area
    x, y, _ = surface.position
    if surface_of is quarter_of:
        by_side, y = np.broadcast_arrays(by_side, SIDES[:, None, None] * y)
    centre = np.array([np.sum(by_side * x), np.sum(by_side * y)]) / by_side.sum()
    np.testing.assert_allclose(centre, expected, atol=2e-3)


@pytest.mark.parametrize("mesh", [roche.FINE, roche.PILOT])
def test_the_batches_hold_every_star_once_and_in_order(mesh):
    T_eff = np.linspace(3000, 9000, 700)
    stars = star_of("tidal and full")[0] | {"T_eff": T_eff}
    batches, found = zip(*quarter_surfaces(stars, 0.0, mesh), strict=True)
    assert len(batches) > 1
    assert np.array_equal(np.concatenate([T_eff[batch] for batch in batches]), T_eff)
    temperatures = np.concatenate([np.exp(surface.ln_temperature[0]) for surface in found])
    np.testing.assert_allclose(temperatures / T_eff[:, None], 1, rtol=1e-5)
