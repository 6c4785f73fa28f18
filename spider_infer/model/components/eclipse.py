"""What gamma rays tell of an eclipse: its length, or only that there is one, or none."""

from spider_infer.arrays import Array, Values
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.physics.eclipse import clearance, eclipsed_share
from spider_infer.physics.parameters import ECLIPSE

ECLIPSE_LIMITS = {True: "an eclipse (eclipse = true)", False: "no eclipse (eclipse = false)"}


class Eclipse(Component):
    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._known = inputs.settings.priors[ECLIPSE]
        self.derives = (ECLIPSE,) if self._known else ()

    def derived(self, stars: Stars, name: str) -> Array:
        return eclipsed_share(stars.values)

    def needed_to_derive(self) -> set[str]:
        return {"a", "cos_i", "R_c"}

    def limits(self, values: Values) -> dict[str, Array]:
        if not isinstance(known := self._known, bool):
            return {}
        return {ECLIPSE_LIMITS[known]: clearance(values) if known else -clearance(values)}
