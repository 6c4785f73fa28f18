"""Every observable, declared once for `forward`, `simulate`, `invert` and the likelihood.

An observable is A₁ v or A₁ v + A₂ v², where the curve v depends on ΔP(t) alone and each amplitude
is a power law of the parameters.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import pi
from typing import Any

import numpy as np

from spider_infer.arrays import Array, Real, Values
from spider_infer.errors import InputError, suggest
from spider_infer.physics import curves, star
from spider_infer.physics.constants import L_SUN, M_SUN, R_SUN, G
from spider_infer.physics.parameters import FREE_ZERO
from spider_infer.physics.power_law import PowerLaw
from spider_infer.physics.star import P_ma, R_c, Spin, a, m_c, shear

Amplitudes = Callable[[PowerLaw], tuple[PowerLaw, ...]]
#: Stands for the spin rate in a term that is written as a table.
_OMEGA = "omega"
_FACTORS = ("m_c", "R_c", "a", "m_p", "P_ma", "T_eff", "shear", _OMEGA)


class Observable:
    """A quantity that follows ΔP(t), as A₁ v or A₁ v + A₂ v². Declare your own with this.

    Give it as a data set's "observable" in a run dictionary, or `register` it and use its name.
    A fit stores the declaration, so it opens later without your code.

    Args:
        name: What run files call it.
        column: The title of its column in tables. By default, its name.
        symbol: For figures. By default, its name.
        unit: As astropy spells it.
        unit_in_cgs: What the amplitudes are divided by. Leave it at 1 if they are in `unit`.
        curve: The curve v, with ΔP in seconds: "delta_P" itself, "x" = Δr / a, "u" (to which ΔQ
            and ΔJ are proportional), or "root", the signed square root that ΔB follows.
        amplitudes: A₁, and perhaps A₂. Each is a dictionary of a "coefficient" and the exponents
            of any of m_c, R_c, a, m_p, P_ma, T_eff, shear and omega, the spin rate in rad/s. The
            others are in M☉, R☉, yr and K.
    """

    def __init__(
        self,
        name: str,
        column: str = "",
        symbol: str = "",
        unit: str = "",
        unit_in_cgs: float = 1.0,
        curve: curves.Curve | str = "u",
        amplitudes: Amplitudes | Sequence[Mapping[str, float]] = (),
    ) -> None:
        if isinstance(curve, str) and curve not in curves.NAMED:
            raise InputError(f"{name}: '{curve}' is not a curve. {suggest(curve, curves.NAMED)}")
        self.name, self.column, self.symbol = name, column or name, symbol or name
        self.unit, self.unit_in_cgs = unit, unit_in_cgs
        self.curve = curves.NAMED[curve] if isinstance(curve, str) else curve
        if not callable(amplitudes):
            amplitudes = partial(_power_laws, _checked(name, amplitudes))
        self.amplitudes: Amplitudes = amplitudes  # In cgs, given the spin rate Ω.

    def __repr__(self) -> str:
        return f"<Observable {self.name!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a sampler can send the likelihood to its other processes."""
        declaration = None if self.name in BUILT_IN else self.declaration()
        if declaration is None:
            return _registered, (self.name,)
        return partial(Observable, **declaration), (self.name,)

    @property
    def has_signal(self) -> bool:
        """Whether it follows ΔP(t) at all."""
        return bool(self.amplitudes(PowerLaw(1.0)))

    def register(self) -> None:
        """Make its name known to this process: to run files, `batch`, `forward` and `invert`."""
        if self.name in BUILT_IN:
            raise InputError(f"'{self.name}' is a built-in observable. Choose another name.")
        PHYSICAL[self.name] = FITTED[self.name] = self

    def declaration(self) -> dict[str, Any] | None:
        """Its table under [observables] in a run file. None if its curve is not a named one."""
        terms = [term / self.unit_in_cgs for term in self.amplitudes(PowerLaw(1.0, {_OMEGA: 1}))]
        tables = [{"coefficient": term.coefficient, **term.exponents} for term in terms]
        text = {"column": self.column, "symbol": self.symbol, "unit": self.unit}
        named = [name for name, curve in curves.NAMED.items() if curve is self.curve]
        return text | {"curve": named[0], "amplitudes": tables} if named else None


def _registered(name: str) -> Observable:
    return (PHYSICAL | FITTED)[name]


def _checked(name: str, terms: Sequence[Mapping[str, float]]) -> list[dict[str, float]]:
    tables = isinstance(terms, Sequence) and all(isinstance(term, Mapping) for term in terms)
    if not tables or len(terms) not in (1, 2):
        raise InputError(f"{name}: amplitudes must be a list of one or two tables.")
    for term in terms:
        for key in term.keys() - {"coefficient", *_FACTORS}:
            raise InputError(
                f"{name}: an amplitude cannot depend on '{key}'. {suggest(key, _FACTORS)}"
            )
        if not term.get("coefficient") or len(term) < 2:
            raise InputError(
                f"{name}: each amplitude needs a coefficient, and at least one exponent."
            )
    return [dict(term) for term in terms]


def _power_laws(terms: list[dict[str, float]], omega: PowerLaw) -> tuple[PowerLaw, ...]:
    return tuple(
        PowerLaw(term["coefficient"], {n: p for n, p in term.items() if n in _FACTORS[:-1]})
        * omega ** term.get(_OMEGA, 0)
        for term in terms
    )


def _luminosity(omega: PowerLaw) -> tuple[PowerLaw, ...]:
    momentum = -G * m_c**2 * a**2 / (6 * pi * R_c**3)
    return pi * shear * omega * momentum / P_ma, pi * momentum**2 / star.SHELL_INERTIA / P_ma


def _quadrupole(omega: PowerLaw) -> tuple[PowerLaw]:
    return (m_c * omega * a**2 / (-18 * pi),)


def _photometry(omega: PowerLaw) -> tuple[PowerLaw, ...]:
    """ΔL / L_c. A band sees it through `star.band_response`."""
    return tuple(term / star.LUMINOSITY for term in _luminosity(omega))


def _field(omega: PowerLaw) -> tuple[PowerLaw]:
    return ((10 * G * m_c**2 * a**2 / (R_c**6 * P_ma)) ** 0.5,)


PERIOD = Observable("period", "delta_P", "ΔP", "ms", 1e-3, "delta_P", lambda _: (PowerLaw(1),))
SEPARATION = Observable("separation", "delta_r", "Δr", "km", 1e5, "x", lambda _: (a,))
QUADRUPOLE = Observable(
    "quadrupole", "delta_Q", "ΔQ", "solMass solRad2", M_SUN * R_SUN**2, "u", _quadrupole
)
MAGNETIC_FIELD = Observable("magnetic_field", "delta_B", "ΔB", "kG", 1e3, "root", _field)
LUMINOSITY = Observable("luminosity", "delta_L", "ΔL", "solLum", L_SUN, "u", _luminosity)
PHOTOMETRY = Observable("photometry", "flux", "ΔF/F", "", 1.0, "u", _photometry)

#: What `forward` tabulates and `invert` accepts.
PHYSICAL = {o.name: o for o in (PERIOD, SEPARATION, QUADRUPOLE, MAGNETIC_FIELD, LUMINOSITY)}
#: What a fit accepts. ΔP is the model's input, so it says nothing of the parameters.
FITTED = {o.name: o for o in (*PHYSICAL.values(), PHOTOMETRY) if o is not PERIOD}
#: Those that vary within an orbit, and so can be fitted with no ΔP(t). Each is a kind of data.
ORBITAL = {PHOTOMETRY.name}
BUILT_IN = {*PHYSICAL, *FITTED}


def orbital_observable(name: str, column: str, symbol: str, unit: str) -> Observable:
    """Declares that of a kind of data with no Applegate signal. Run files then know its name."""
    FITTED[name] = Observable(name, column, symbol, unit, amplitudes=lambda _: ())
    ORBITAL.add(name)
    BUILT_IN.add(name)
    return FITTED[name]


VELOCITY = orbital_observable("velocity", "rv", "v", "km/s")


def registered_observables() -> dict[str, Any]:
    """The declarations of those that the user has added in this process."""
    own = {name: added.declaration() for name, added in FITTED.items() if name not in BUILT_IN}
    return {name: declaration for name, declaration in own.items() if declaration}


def free_zero(values: Values) -> Real:
    """The seconds to take off an orbit's ΔP, for stars with these parameters."""
    return values.get(FREE_ZERO, 0.0) * PERIOD.unit_in_cgs


class Signal:
    """An observable of one binary, in the observable's own unit."""

    def __init__(self, observable: Observable, period: float, spin: Spin) -> None:
        self.observable, self.period = observable, period
        in_cgs = observable.amplitudes(star.spin_rate(spin, period))
        self.terms = tuple(term / observable.unit_in_cgs for term in in_cgs)
        self.parameters = {name for term in self.terms for name in term.exponents}

    @property
    def is_light(self) -> bool:
        """Whether it is ΔL, or follows from it: only that depends on the shear."""
        return "shear" in self.parameters

    def curves(self, delta_period: Array) -> Array:
        """The curve of each term, along the last axis."""
        return self.powers(self.observable.curve.of_delta_period(delta_period, self.period))

    def powers(self, curve: Array) -> Array:
        return np.stack([curve ** (k + 1) for k in range(len(self.terms))], axis=-1)

    def amplitudes(self, values: Values) -> Array:
        """The amplitude of each term, along the last axis."""
        return np.stack(np.broadcast_arrays(*(term(values) for term in self.terms)), axis=-1)

    def predict(self, delta_period: Array, values: Values) -> Array:
        """The observable, with the parameters' axis first and time last."""
        from_zero = delta_period - np.expand_dims(free_zero(values), -1)
        return self.summed(from_zero, self.amplitudes(values))

    def summed(self, delta_period: Array, amplitudes: Array) -> Array:
        """A₁ v + A₂ v², by Horner's rule, which needs no array for each term."""
        curve = self.observable.curve.of_delta_period(delta_period, self.period)
        total = amplitudes[..., -1:] * curve
        for term in reversed(range(len(self.terms) - 1)):
            total += amplitudes[..., term, None]
            total *= curve
        return total

    def about_mean(self, values: Values) -> tuple[Array, Array]:
        """A constant, and the amplitudes of curves that stay where they are as a free zero z moves.

            A (u − z) + B (u − z)² = (B z − A) z + (A − 2 B z) u + B u²

        It holds to ΔP / P₀. Only photometry, which has these two terms, has a free zero.
        """
        amplitudes, z = self.amplitudes(values), free_zero(values)
        if FREE_ZERO not in values:
            return np.zeros(amplitudes.shape[:-1]), amplitudes
        A, B = amplitudes.T
        return (B * z - A) * z, np.stack(np.broadcast_arrays(A - 2 * B * z, B), axis=-1)

    def own_part(self, values: Values) -> Array:
        """A / (A − 2 B z): the part of the linear term that is not due to a free zero."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.amplitudes(values)[..., 0] / self.about_mean(values)[1][..., 0])

    def invert(self, observed: Array, values: Values) -> Array:
        """ΔP on the branch through zero; NaN where no ΔP gives the observed value."""
        linear, quadratic = (*self.amplitudes(values), 0.0)[:2]
        with np.errstate(invalid="ignore", divide="ignore"):
            # This form of the quadratic's root keeps its digits when the v² term is small.
            root = np.sqrt(1 + 4 * quadratic * observed / linear**2)
            curve = 2 * observed / (linear * (1 + root))
            return self.observable.curve.to_delta_period(curve, self.period)
