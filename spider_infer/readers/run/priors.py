"""The keys of [priors] and [truth], and how a prior is written."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Tag, model_validator

from spider_infer.codec import Codec
from spider_infer.physics.parameters import (
    ECLIPSE,
    K_LIGHT,
    PARAMETERS,
    SHEAR_NAMES,
    Parameter,
    family,
)
from spider_infer.readers.run.key_types import Positive
from spider_infer.readers.section import Section, refuse_unknown_keys


class Distribution(Section):
    dist: Literal["uniform", "loguniform", "normal"]
    min: float | None = None
    max: float | None = None
    mean: float | None = None
    sigma: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = ("mean", "sigma") if self.dist == "normal" else ("min", "max")
        if any(getattr(self, key) is None for key in needed):
            raise ValueError(f"a {self.dist} prior needs {' and '.join(needed)}")
        if self.dist != "normal" and (self.mean, self.sigma) != (None, None):
            raise ValueError(f"a {self.dist} prior takes no mean or sigma")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max, or the prior leaves no room")
        if self.dist == "loguniform" and self.min is not None and self.min <= 0:
            raise ValueError("a loguniform prior needs min above 0")
        return self


#: A table of priors by name, as `chain.h5` holds it.
STORED_PRIORS = Codec(
    lambda stored: {n: Distribution(**p) if isinstance(p, dict) else p for n, p in stored.items()},
    lambda priors: {n: dict(p) if isinstance(p, Distribution) else p for n, p in priors.items()},
)


def _prior_kind(value: Any) -> str:
    return "<table>" if isinstance(value, dict | Distribution) else "<number>"


PriorSetting = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[Distribution, Tag("<table>")],
    Discriminator(_prior_kind),
]


def _by_parameter(accepts: Callable[[Parameter], bool]) -> BeforeValidator:
    """For a table whose keys are the parameters that it accepts. None stands for no key."""

    def ordered(table: object) -> object:
        if not isinstance(table, dict):
            return table
        names = [name for name, parameter in PARAMETERS.items() if accepts(parameter)]
        names += [name for name in table if name not in names and family(name) in names]
        refuse_unknown_keys(table, names)
        given = {name: table[name] for name in names if table.get(name) is not None}
        if {*SHEAR_NAMES} <= given.keys():
            raise ValueError("give eta or shear, not both: shear is 1 − eta")
        for name in given.keys() - {ECLIPSE}:
            if isinstance(given[name], bool):
                raise ValueError(f"{name} should be a valid number or a prior, not true or false")
            if family(name) == K_LIGHT != name:
                raise ValueError(f"give {name} as K_light, and name its 'lines' under [model]")
        return given

    return BeforeValidator(ordered)


def _possible(truth: dict[str, float]) -> dict[str, float]:
    for name, value in truth.items():
        PARAMETERS[name].domain.require(value, name)
    if truth.get("cos_i") == 1:
        raise ValueError("cos_i must be below 1, since a face-on orbit needs an infinite m_c")
    return truth


def _prior_or_switch(value: Any) -> str:
    return "<switch>" if isinstance(value, bool) else "<prior>"


_PriorOrSwitch = Annotated[
    Annotated[PriorSetting, Tag("<prior>")] | Annotated[bool, Tag("<switch>")],
    Discriminator(_prior_or_switch),
]
Priors = Annotated[dict[str, _PriorOrSwitch], _by_parameter(lambda p: p.section == "priors")]
#: What synthetic data are made from. A parameter that [priors] fixes may be left out.
Truth = Annotated[
    dict[str, float],
    _by_parameter(lambda p: p.place is not None or p.section == "truth"),
    AfterValidator(_possible),
]
