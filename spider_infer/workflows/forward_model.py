"""`forward`: the paper's curves for one binary."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Column, Table
from numpy.typing import ArrayLike

from spider_infer.analysis import budget
from spider_infer.analysis.summary import EnergyBudget
from spider_infer.arrays import Array
from spider_infer.physics import dynamics, observables
from spider_infer.physics.constants import DAY
from spider_infer.physics.dynamics import Binary, Motion
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.polynomial import PolynomialSolution
from spider_infer.physics.star import Spin
from spider_infer.physics.timing import FixedZero
from spider_infer.storage.files import make_folder, write_file
from spider_infer.storage.tables import to_ecsv
from spider_infer.workflows import arguments
from spider_infer.workflows.folder import PathLike
from spider_infer.workflows.messages import progress_bar, tell

_UNITS = {
    **{name: parameter.unit for name, parameter in PARAMETERS.items()},
    **{observable.column: observable.unit for observable in observables.PHYSICAL.values()},
    **dict.fromkeys(("r_S", "x_p", "y_p", "x_c", "y_c"), "solRad"),
    **dict.fromkeys(("Q", "Q_0"), observables.QUADRUPOLE.unit),
    **dict.fromkeys(("mjd", "T_0"), "d"),
    **{"theta_S": "rad", "P_0": "s", "B_0": "kG", "L_0": "solLum"},
}


def forward(
    par: Any,
    *,
    m_p: Any = None,
    m_c: Any = None,
    r_c: Any = None,
    p_ma: Any = None,
    eta: float | None = None,
    t_eff: Any = None,
    spin: Spin = "keplerian",
    mjd: Any = None,
    span: Sequence[float] | None = None,
    method: str = "closed",
    out: PathLike | None = None,
    covariance: Any = None,
    node_times: Any = None,
    zero: FixedZero | None = None,
    R_c: Any = None,
    P_ma: Any = None,
    T_eff: Any = None,
    shear: float | None = None,
) -> Table:
    """ΔP, the orbits, Q, ΔB and ΔL against time, with the constants in the table's `meta`.

    Parameters are quantities, or numbers in M☉, R☉, yr and K. Those left out follow the paper's
    first route: m_p = 1.4, the edge-on m_c, eta = 0.66, and P_ma from ΔP's extremes. R_c is
    m_c^0.8 if m_c ≥ 0.1, else 0.08. `t_eff` adds the energy budget. `mjd` is by default 1,001
    times across the span. With `out`, it writes ECSV tables and the figures there.

    `method` is "closed" for the closed formulae that fits use, "polynomial" for the paper's
    polynomials, or "ode" to integrate its equations of motion.

    The columns are:

    - `mjd`, and the separation `a` (R☉) at which ΔP = 0.
    - The changes in period, separation, quadrupole moment, field and luminosity: `delta_P` (ms),
      `delta_r` (km), `delta_Q` (M☉ R☉²), `delta_B` (kG) and `delta_L` (L☉).
    - `r_S` = a + Δr (R☉), `Q` = Q₀ + ΔQ, and the orbit's angle `theta_S` (rad), counted from T₀.
    - The positions of the pulsar and the companion about their centre of mass: `x_p`, `y_p`,
      `x_c` and `y_c` (R☉).

    The constants, which the command prints to standard error, are the parameters and:

    - `P_0` (s), the reference period, and `T_0`, an MJD at which ΔP = 0.
    - `A`, the paper's 𝒜: the time average of ΔP/P over the span.
    - `Q_0`, the quadrupole moment at ΔP = 0.
    - `B_0` and `L_0`, the paper's scales of field and luminosity, with 𝒜P₀ in place of ΔP. B₀ is
      ΔB there. ℒ₀ is Ω G m_c² a² 𝒜P₀ / (9 R_c³ P_ma), as the paper prints it; ΔL does not use it.

    `R_c`, `P_ma` and `T_eff`, as a fit's samples spell them, stand for `r_c`, `p_ma` and `t_eff`,
    and `shear` for 1 − `eta`. `par`, `covariance`, `node_times` and `zero` are as in `timing`.
    Where ΔP has an error, each observable has one too, in a column such as `delta_L_error`.
    That is half the range that it covers as ΔP moves by ±1σ. The parameters, P_ma among them, are
    taken as exact.
    """
    arguments.choose(method, ("closed", "polynomial", "ode"), "method")
    timing = arguments.load_timing(par, span, covariance, node_times, zero)
    timing.require_modulation()
    times = arguments.times_within(timing, mjd, 1001)
    star = arguments.either_spelling(R_c=(R_c, r_c), P_ma=(P_ma, p_ma), T_eff=(T_eff, t_eff))
    system = arguments.build_system(timing, spin, m_p=m_p, m_c=m_c, eta=eta, shear=shear, **star)
    scales = {
        **system.values,
        "fill": system.fill,
        "P_0": timing.orbit.period,
        "T_0": timing.orbit.reference_mjd,
        **dynamics.reference_scales(system),
    }
    tell([", ".join(f"{n} = {v:.6g} {_UNITS.get(n, '')}".strip() for n, v in scales.items())])
    meta: dict[str, Any] = {"name": timing.name, "method": method, "spin": spin, **scales}
    if "T_eff" in system.values:
        delta_period = timing.orbit.delta_period(np.linspace(*timing.span, 4001))
        meta["energy"] = _energy(system, delta_period).model_dump()
    table = _table(system, times, _solve(system, times, method, meta))
    if not timing.orbit.is_exact:
        _add_errors(table, system, times, method)
    table.meta = meta
    if out is not None:
        _write(Path(out), system, table, scales)
    return table


def _energy(system: Binary, delta_period: Array) -> EnergyBudget:
    found = budget.energy_budget(system.signal(observables.LUMINOSITY), delta_period, system.values)
    sentence = [budget.describe_budget(found)]
    tell(*(([], sentence) if found.overdrawn else (sentence, [])))
    tell([budget.describe_two_zone(found)])
    return found


def _solve(system: Binary, mjd: Array, method: str, meta: dict[str, Any]) -> Motion:
    if method == "ode":
        from spider_infer.physics.ode import integrate

        with progress_bar("Integrating") as show:
            return integrate(system, mjd, show)
    if method == "polynomial":
        solution = PolynomialSolution(system)
        meta["coefficients"] = {n: c.tolist() for n, c in solution.coefficients().items()}
        errors = meta["mean_relative_errors"] = solution.mean_relative_errors()
        for (name, values), unit in zip(meta["coefficients"].items(), ("ms", "cm"), strict=True):
            listed = ", ".join(f"{value:.6g}" for value in values)
            tell([f"{name} ({unit}), coefficients of t⁰, t¹, …: {listed}"])
        tell([f"Mean relative errors: {', '.join(f'{n} {e:.2g}' for n, e in errors.items())}"])
        return solution(mjd)
    return dynamics.closed_form(system.orbit.delta_period(mjd), system.orbit.period)


def _table(system: Binary, mjd: Array, motion: Motion) -> Table:
    seen = dynamics.observe(system, motion)
    path = dynamics.trajectory(system, mjd, motion.stretch, seen[observables.QUADRUPOLE.column])
    return _with_units({"mjd": mjd, "a": np.full_like(mjd, system.values["a"]), **seen, **path})


def _add_errors(table: Table, system: Binary, mjd: Array, method: str) -> None:
    errors = dynamics.timing_errors(system, mjd)
    if method == "ode":
        from spider_infer.physics.ode import stretch_ratio

        errors[observables.SEPARATION.column] *= abs(stretch_ratio(system))
    for column, error in errors.items():
        table[f"{column}_error"] = Column(error, unit=table[column].unit)


def _with_units(columns: Mapping[str, ArrayLike]) -> Table:
    return Table(columns, units={name: _UNITS.get(name) or None for name in columns})


def _write(folder: Path, system: Binary, table: Table, scales: dict[str, float]) -> None:
    from spider_infer.presentation.forward_figures import forward_figures
    from spider_infer.presentation.style import render

    orbit = system.orbit
    start = min(orbit.reference_mjd, orbit.span[1] - orbit.period / DAY)
    mjd = start + np.linspace(0, orbit.period / DAY, 361)
    tables = {
        "forward": table,
        "orbit": _table(system, mjd, dynamics.closed_form(orbit.delta_period(mjd), orbit.period)),
        "constants": _with_units({name: [value] for name, value in scales.items()}),
    }
    if coefficients := table.meta.get("coefficients"):
        powers = {"power": np.arange(len(coefficients["delta_P"]))}
        tables["polynomial"] = Table(powers | coefficients, units={"delta_P": "ms", "r_S": "cm"})
    make_folder(folder)
    for name, content in tables.items():
        write_file(folder / f"{name}.ecsv", to_ecsv(content))
    for name, figure in forward_figures(table.meta["name"], table, tables["orbit"], scales).items():
        write_file(folder / f"{name}.png", render(figure))
