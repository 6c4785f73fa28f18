"""The companion's share of the light, where a neighbour or a disc leaves it uncertain.

The orbital curve reads it through `LightCurve.fraction`. This component only brings the parameters.
"""

from collections.abc import Sequence
from dataclasses import replace

from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.kinds.photometry.light_curve import LightCurve, light_curves_in
from spider_infer.model.priors import Default
from spider_infer.model.series import Series
from spider_infer.physics.parameters import FRACTION, as_suffix
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.run.settings import Settings


class Blend(Component):
    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._bands: dict[str, list[LightCurve]] = {}
        for band in light_curves_in(inputs.series).values():
            if band.fraction_name:
                self._bands.setdefault(band.fraction_name, []).append(band)
        self.parameters = tuple(self._bands)

    def default_prior(self, name: str) -> Default:
        bands = self._bands[name]
        setting = self.inputs.settings.data[bands[0].entry].fraction_of(bands[0].band)
        note = (
            f"The files with this prior share one {name}. If their blends differ, give each its "
            "own 'instrument'."
        )
        is_shared = len({part.entry for band in bands for part in band.files}) > 1
        return Default(setting, note if is_shared else "")


def with_fraction_names(series: Sequence[Series], settings: Settings) -> list[Series]:
    """Bands share a parameter if their files give it one prior, and name no two instruments."""
    names, found = dict[object, str](), list(series)
    for number, curve in light_curves_in(series).items():
        entry = settings.data[curve.entry]
        if not isinstance(prior := entry.fraction_of(curve.band), Distribution):
            continue
        band = curve.band if isinstance(entry.companion_fraction, dict) else ""
        name = "_".join(filter(None, [FRACTION, as_suffix(band)]))
        unique = name if name not in names.values() else f"{name}_{len(names) + 1}"
        name = names.setdefault((band, prior, entry.instrument), unique)
        found[number] = replace(curve, fraction_name=name)
    return found
