"""`invert`: ΔP(t), and every other observable, from one observable."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.table import Column, Table

from spider_infer.errors import InputError
from spider_infer.physics.dynamics import spread
from spider_infer.physics.observables import PHYSICAL, Signal
from spider_infer.physics.star import Spin
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.sources import open_tables
from spider_infer.readers.timing.par import read_timing
from spider_infer.workflows.arguments import as_span, build_system, choose, either_spelling
from spider_infer.workflows.messages import tell


def invert(
    data: Any,
    *,
    timing: Any,
    observable: str,
    m_p: Any = None,
    m_c: Any = None,
    r_c: Any = None,
    p_ma: Any = None,
    eta: float | None = None,
    spin: Spin = "keplerian",
    span: Sequence[float] | None = None,
    unit: str | None = None,
    R_c: Any = None,
    P_ma: Any = None,
    T_eff: Any = None,
    shear: float | None = None,
) -> Table:
    """Each observable with its error, at the times of `data` (a file, a table or arrays).

    `observable` is "period", "separation", "quadrupole", "magnetic_field" or "luminosity". Its
    values are in the unit of `forward`'s column, unless the file or `unit` says otherwise.

    ΔP(t) comes from the data alone. The timing file gives P₀, and the defaults of the parameters.
    So this works beyond its span, and for a pulsar whose period is constant.

    ΔL is quadratic in ΔP, so two ΔP can give one value. The branch through ΔP = ΔL = 0 is taken.
    Where no ΔP gives the observed value, the row holds NaN and `solved` is 0.

    The errors are those of the data; the parameters are taken as exact. They are named as in
    `forward`; none of these observables depends on `T_eff`.
    """
    choose(observable, list(PHYSICAL), "observable to invert")
    solution = read_timing(timing, as_span(span), need_span=False)
    needs_p_ma = "P_ma" in Signal(PHYSICAL[observable], 1.0, "keplerian").parameters
    star = either_spelling(R_c=(R_c, r_c), P_ma=(P_ma, p_ma)) | {"T_eff": T_eff}
    system = build_system(
        solution, spin, need_p_ma=needs_p_ma, m_p=m_p, m_c=m_c, eta=eta, shear=shear, **star
    )
    signal = system.signal(PHYSICAL[observable])
    if signal.amplitudes(system.values)[0] == 0:
        raise InputError("With eta = 1 the luminosity is even in ΔP, so its sign cannot be found.")
    keys = Reading(unit=unit)
    rows = read_rows(open_tables(data), signal.observable, keys, position=solution.position)
    shifted = [signal.invert(rows.value + step * rows.error, system.values) for step in (-1, 0, 1)]
    solved = np.isfinite(shifted[1])
    tell(rows.notes, rows.warnings)
    if not solved.all():
        share = f"{(~solved).sum()} of {len(solved)} points"
        tell(warnings=[f"{share} have no solution, and are marked solved = 0."])
    table = Table({"mjd": rows.mjd}, units=["d"], meta={"name": solution.name, **system.values})
    for other in map(system.signal, PHYSICAL.values()):
        if other.parameters <= system.values.keys():
            below, value, above = (other.predict(delta, system.values) for delta in shifted)
            column = other.observable.column
            for name, values in ((column, value), (f"{column}_error", spread(below, value, above))):
                table[name] = Column(values, unit=other.observable.unit)
    table["solved"] = solved.astype(int)
    return table
