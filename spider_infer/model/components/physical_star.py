"""The Roche model with PHOENIX spectra, whose brightness and colours count.

A calibrated band is the star's flux at its distance, behind its dust. A relative band is that curve
times the factor that fits it best. With f the companion's share of the mean light, other light adds
(1/f − 1) ⟨F⟩.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Floats, Values
from spider_infer.model.components import orbital_phase
from spider_infer.model.components.base import Inputs, Stars
from spider_infer.model.components.colours import check_colours
from spider_infer.model.components.orbital_curve import SINES, OrbitalCurve
from spider_infer.model.priors import (
    Default,
    companion_mass_limit,
    make_prior,
    reach,
    table_default,
)
from spider_infer.model.series import Series
from spider_infer.physics import binary, roche
from spider_infer.physics.atmosphere import Filter
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.physical_light import Light, dimming, physical_light
from spider_infer.readers.run.settings import Distribution

DEFAULT_TEMPERATURE = Distribution(dist="uniform", min=2000.0, max=9000.0)
_DEFAULT_EXTINCTION = Distribution(dist="normal", mean=0.0, sigma=1.0)
_SMALLEST_RADIUS = 0.02
#: In K: the whole reach of a prior that pins T_eff, such as a normal one with σ = 400 K.
_PINNED_RANGE = 4000.0
#: What the brightness in one band cannot tell apart.
_NEED_COLOURS = ("T_eff", "T_irr", "distance", "parallax", "A_V")


class PhysicalStar(OrbitalCurve):
    has_spectra = is_costly = True
    bends = (*OrbitalCurve.bends, "A_V")

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._filters = list(dict.fromkeys(map(_filter, self.bands)))
        # Until the data are read, any band may prove to be calibrated.
        absolute = not self.bands or any(one.calibration for one in self.bands)
        self.parameters = (*self.parameters, "R_c", *("distance", "A_V", "parallax") * absolute)

    def cosines(self, stars: Stars, band: Series) -> Array:
        return self._with_other_light(stars, band) * self._gain(stars, band)[:, None]

    def response(self, stars: Stars, band: Series) -> Array:
        return self._of(stars, band).response / self._with_other_light(stars, band)[:, 0]

    def level(self, stars: Stars, band: Series) -> Array:
        return self.cosines(stars, band)[:, 0]

    def loadings(self, stars: Stars, band: Series) -> Floats:
        """Of each departure of `physical_light` on the columns."""
        gain = self._gain(stars, band).astype(np.float32)
        found = self._of(stars, band).departures * gain[:, None, None]
        self.shift(found, stars, band)
        return found

    def lit_by(self, stars: Stars, band: Series) -> Series:
        if band.calibration is None:
            return band
        flux = self._with_other_light(stars, band)[:, 0] * dimming(stars.values, _filter(band)[0])
        return replace(band, calibration=band.calibration._replace(flux=float(np.median(flux))))

    def default_prior(self, name: str) -> Default:
        if name == "R_c":
            largest = max(float(f"{1.06 * self._largest_lobe():.2g}"), 2 * _SMALLEST_RADIUS)
            return Default(Distribution(dist="uniform", min=_SMALLEST_RADIUS, max=largest))
        if name == "T_eff":
            note = "T_eff was not given, so it has a prior uniform from 2000 to 9000 K."
            return Default(DEFAULT_TEMPERATURE, note)
        if name == "A_V":
            note = "A_V was not given, so it has a prior normal about 0, with a sigma of 1 mag."
            return Default(_DEFAULT_EXTINCTION, note)
        if name == "phase_offset" and (slip := orbital_phase.likely_slip(self.inputs)):
            return Default(Distribution(dist="normal", mean=0.0, sigma=slip))
        return super().default_prior(name)

    def needs(self, series: Series) -> set[str]:
        return super().needs(series) | ({"distance", "A_V"} if series.calibration else set())

    def leaves_open(self, name: str) -> bool:
        return name in _NEED_COLOURS and len({one.passband for one in self.bands}) < 2

    def warnings(self) -> list[str]:
        priors = self.inputs.settings.priors
        dust = make_prior(priors.get("A_V", _DEFAULT_EXTINCTION), PARAMETERS["A_V"].domain, "A_V")
        found = super().warnings() + check_colours(self.inputs, reach(dust))
        if unused := [
            n for n in priors if PARAMETERS[n].of_brightness and n not in self.parameters
        ]:
            found.append(
                f"No band is calibrated, so what [priors] says of {' and '.join(unused)} is not "
                "used. Set calibration in [[data]], if the magnitudes are on a standard scale."
            )
        return found

    def doubts(self) -> list[str]:
        setting = self.inputs.settings.priors.get("T_eff", DEFAULT_TEMPERATURE)
        coolest, hottest = reach(make_prior(setting, PARAMETERS["T_eff"].domain, "T_eff"))
        if not self.leaves_open("T_eff") or hottest - coolest < _PINNED_RANGE:
            return []
        return [
            "One band measures neither T_eff nor the distance. Unless a prior pins them, both lean "
            "high, since a hot star's light responds less to spots. Add a second band, or a prior "
            "on T_eff from a spectrum."
        ]

    def _light(self, values: Values) -> Light:
        model = self.inputs.settings.model
        has_error = model.model_error != 0 and "model_error" in values
        return physical_light(values, self._filters, model.gravity_darkening, departures=has_error)

    def _of(self, stars: Stars, band: Series) -> Light:
        index = self._filters.index(_filter(band))
        return Light(*(part[index] for part in stars.once(self._light)))

    def _with_other_light(self, stars: Stars, band: Series) -> Array:
        found = self._of(stars, band).cosines * np.ones((stars.count, 1))
        found[:, 0] /= band.fraction(stars.values)
        return found

    def _gain(self, stars: Stars, band: Series) -> Array:
        """From µJy at 1 kpc to the unit of the band's values."""
        if band.calibration:
            return np.atleast_1d(dimming(stars.values, _filter(band)[0]) / band.calibration.flux)
        cosines = self._with_other_light(stars, band)
        if not band.value.any():  # It is yet to be simulated.
            return 1 / cosines[:, 0]
        curve = np.zeros((stars.count, SINES.stop))
        curve[:, : cosines.shape[1]] = cosines
        self.shift(curve, stars, band)
        normal, overlap = self._normal_sums[band.label]
        return np.asarray(curve @ overlap / np.einsum("nc,nc->n", curve @ normal, curve))

    @cached_property
    def _normal_sums(self) -> dict[str, tuple[Array, Array]]:
        """XᵀWX and XᵀWy of each relative band, so that its factor costs the same for any rows."""
        sums = {}
        for band in (one for one in self.bands if one.calibration is None):
            weighted = self.columns(band) * band.weights[:, None]
            sums[band.label] = weighted.T @ weighted, (band.value * band.weights) @ weighted
        return sums

    def _largest_lobe(self) -> float:
        """That the priors on the masses allow. The hard limits cut the prior down to each lobe."""
        setting = self.inputs.settings.priors.get("m_p", table_default("m_p").setting)
        assert setting is not None
        m_p = np.array(reach(make_prior(setting, PARAMETERS["m_p"].domain, "priors.m_p")))
        m_c = np.minimum(companion_mass_limit(self.inputs.mass_prior), roche.MAX_MASS_RATIO * m_p)
        star = binary.completed({"m_p": m_p, "m_c": m_c, "fill": 1.0}, self.orbit.period)
        return float(np.max(star["R_c"]))


def _filter(band: Series) -> Filter:
    assert band.passband is not None
    return Filter(band.passband, band.limb_darkening)
