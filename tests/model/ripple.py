"""A sinusoid with a period of 30 days, whose amplitude is fitted."""

import numpy as np

from spider_infer.arrays import Array
from spider_infer.model.components.base import Component, Stars
from spider_infer.model.series import Series
from spider_infer.physics.parameters import PARAMETERS, Parameter

PARAMETERS["ripple"] = Parameter("ripple", "", "A", default=("loguniform", 0.001, 1.0), place=20)


class Ripple(Component):
    parameters = ("ripple",)

    def columns(self, series: Series) -> Array:
        return np.sin(2 * np.pi * series.mjd / 30)[:, None]

    def coefficients(self, stars: Stars, series: Series) -> Array:
        return np.reshape(stars.values["ripple"], (-1, 1))
