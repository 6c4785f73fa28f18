"""The tables of the bands, as the elements read them."""

import numpy as np

from spider_infer.physics import atmosphere, passband
from spider_infer.physics.atmosphere import Band, bilinear
from tests.physics import brute_force

NAMES = ("sdss_g", "2mass_J")
TABLES = atmosphere.tables_of([Band(passband.built_in(name)) for name in NAMES])


def test_each_band_has_the_flux_of_its_own_spectra():
    ln_T, log_g = np.random.default_rng(0).uniform([7.9, 2.5], [10.2, 6.0], (500, 2)).T
    found = bilinear(TABLES.ln_flux, atmosphere.cells(ln_T, log_g))
    for name, ln_flux in zip(NAMES, found, strict=True):
        ln_microjanskys = brute_force.Phoenix(name).ln_f(ln_T, log_g) + np.log(1e29)
        expected = ln_microjanskys - np.log(atmosphere.FLUX_UNIT)
        np.testing.assert_allclose(ln_flux, expected, atol=2e-3)


def test_any_conditions_have_a_cell_within_the_tables():
    wild = np.array([np.nan, -np.inf, np.inf, -1e30, 1e30, 0.0], np.float32)
    number = atmosphere.cells(wild, wild[:, None]).number
    assert number.min() == 0
    assert number.max() == TABLES.ln_flux.shape[-1] - 1
