"""The flux, the limb darkening and the dimming by dust of each model atmosphere, in a passband."""

from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.physics.passband import LN_PER_MAG, Passband, bundled, spectra
from spider_infer.physics.star import ln_planck

#: What dust lets through is exact at these A_V, for spectra of this log g.
DUST_NODES, _DUST_LOG_G = np.array([1.0, 3.0, 6.0]), 4.5
#: A grey atmosphere shows T⁴ times these at the centre of the disc and at its limb.
_CENTRE, _LIMB = 1.25, 0.5


class Phoenix(NamedTuple):
    """Its results are shaped (gravities, temperatures), and the dust's (nodes, temperatures)."""

    passband: Passband

    def ln_flux(self, ln_temperature: Array) -> Array:
        """Past the table it scales as a black body does."""
        nodes, pivot = np.log(bundled("spectra")["teff"]), self.passband.pivot
        inside = np.clip(ln_temperature, nodes[0], nodes[-1])
        beyond = ln_planck(pivot, np.exp(ln_temperature)) - ln_planck(pivot, np.exp(inside))
        return _interpolated(inside, nodes, np.log(spectra() @ self.passband.weights).T) + beyond

    def limb_darkening(self, ln_temperature: Array) -> Array:
        """It is linear in λ, log g and ln T, and held at the ends."""
        table = bundled("limb_darkening")
        in_band = _interpolated(
            self.passband.pivot, table["wavelength"], table["u"].transpose(1, 2, 0)
        )
        at_gravities = _interpolated(bundled("spectra")["logg"], table["logg"], in_band)
        return _interpolated(ln_temperature, np.log(table["teff"]), at_gravities.T)

    def ln_transmission(self, ln_temperature: Array) -> Array:
        table = bundled("spectra")
        light = spectra()[:, table["logg"] == _DUST_LOG_G][:, 0] * self.passband.weights
        shares = _ln_transmission(table["wavelength"], light)
        return _interpolated(ln_temperature, np.log(table["teff"]), shares)


class BlackBody(NamedTuple):
    """f = π B_ν(T), with the limb darkening of a grey atmosphere."""

    passband: Passband

    def ln_flux(self, ln_temperature: Array) -> Array:
        at_pivot = ln_planck(self.passband.pivot, np.exp(ln_temperature))
        return np.asarray(at_pivot + np.log(self._light(ln_temperature)[1].sum(axis=1)))

    def limb_darkening(self, ln_temperature: Array) -> Array:
        pivot, temperature = self.passband.pivot, np.exp(ln_temperature)
        limb, centre = (ln_planck(pivot, share**0.25 * temperature) for share in (_LIMB, _CENTRE))
        return np.asarray(1 - np.exp(limb - centre))

    def ln_transmission(self, ln_temperature: Array) -> Array:
        return _ln_transmission(*self._light(ln_temperature))

    def _light(self, ln_temperature: Array) -> tuple[Array, Array]:
        """The band's wavelengths, and what each adds to its flux, over the flux at the pivot."""
        (wavelengths, weights), temperature = self.passband.bins, np.exp(ln_temperature)[:, None]
        ln_ratio = ln_planck(wavelengths, temperature) - ln_planck(self.passband.pivot, temperature)
        return wavelengths, weights * np.exp(ln_ratio)


def _ln_transmission(wavelengths: Array, light: Array) -> Array:
    """Of each row of `light`, at each of the dust's nodes."""
    table = bundled("spectra")
    extinction = np.interp(wavelengths, table["wavelength"], table["extinction"])
    passed = np.exp(-LN_PER_MAG * np.outer(DUST_NODES, extinction)) @ light.T
    return np.asarray(np.log(passed / light.sum(axis=1)))


def _interpolated(at: Real, nodes: Array, table: Array) -> Array:
    """Linearly along the table's last axis, and held at the ends."""
    place = np.interp(at, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(np.intp), len(nodes) - 2)
    return np.asarray(table[..., below] + (place - below) * np.diff(table)[..., below])
