"""The star of the Roche model, whose one surface gives both its light and its velocities."""

from spider_infer.arrays import Array, Values
from spider_infer.model.components import orbital_phase, star_priors
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.priors import Default

#: What its surface, and our view of that, depend on.
SURFACE_PARAMETERS = frozenset({"a", "cos_i", "R_c", "T_eff", "T_irr"})


class Companion(Component):
    is_costly = True
    parameters: tuple[str, ...] = (
        *("R_c", "T_eff", "T_irr", "heat_spread", "heat_lag", "phase_offset"),
        *("K_c", "v_sin_i"),
    )

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        orbital_phase.require_circular(inputs.timing)
        if inputs.settings.model.mass_function is False:
            self.parameters += ("cos_i",)

    def default_prior(self, name: str) -> Default:
        return star_priors.default_prior(name, self.inputs)

    def limits(self, values: Values) -> dict[str, Array]:
        return star_priors.limits(values, self.inputs)

    def measures(self, name: str) -> bool:
        return True

    def warnings(self) -> list[str]:
        return orbital_phase.slip_warnings(self.inputs.series, self.orbit)
