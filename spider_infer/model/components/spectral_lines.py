"""The sets of lines that velocities were measured from. Each has an index, and an amplitude."""

from spider_infer.arrays import Array, Real
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.components.companion import SURFACE_PARAMETERS
from spider_infer.model.priors import Default
from spider_infer.physics.atmosphere import Band
from spider_infer.physics.centre_of_light import (
    LINE_INDICES,
    USUAL_PASSBAND,
    amplitude,
    even_phases,
    line_velocities,
)
from spider_infer.physics.parameters import K_LIGHT, LINE_INDEX
from spider_infer.physics.passband import built_in
from spider_infer.physics.surface import quarter_surfaces
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.run.settings import Model

#: Only the fifteenth harmonic and those above it can pass for the first.
_PHASES = even_phases(16)


def usual_velocities(stars: Stars, model: Model, line_index: Real, phases: Array) -> Array:
    """In the usual passband. No surface is kept, since the stars may be a whole chain."""
    surfaces = quarter_surfaces(stars.values, model.gravity_darkening, stars.mesh)
    band = Band(built_in(USUAL_PASSBAND), model.atmosphere)
    return line_velocities(stars.values, surfaces, band, line_index, phases)


class SpectralLines(Component):
    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        settings = inputs.settings
        self._lines = {name: lines for lines, name in settings.line_indices.items()}
        self._indices = {name.replace(LINE_INDEX, K_LIGHT): name for name in self._lines}
        if K_LIGHT in settings.priors:
            own = settings.line_indices[settings.model.lines]
            others = {name: index for name, index in self._indices.items() if index != own}
            self._indices = {K_LIGHT: own} | others
        self.parameters, self.derives = tuple(self._lines), tuple(self._indices)

    def default_prior(self, name: str) -> Default:
        mean, sigma = LINE_INDICES[self._lines[name]]
        usual = Distribution(dist="normal", mean=mean, sigma=sigma)
        return Default(self.inputs.settings.priors.get(LINE_INDEX, usual))

    def derived(self, stars: Stars, name: str) -> Array:
        model, index = self.inputs.settings.model, stars.values[self._indices[name]]
        return amplitude(usual_velocities(stars, model, index, _PHASES), _PHASES)

    def needed_to_derive(self) -> set[str]:
        return {*SURFACE_PARAMETERS, *self.parameters}
