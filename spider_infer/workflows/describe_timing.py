"""`timing`: what a timing solution says."""

from collections.abc import Sequence
from typing import Any

from spider_infer.readers.timing.par import read_timing
from spider_infer.workflows.arguments import as_span, times_within
from spider_infer.workflows.folder import PathLike
from spider_infer.workflows.messages import tell


def timing(
    par: PathLike, *, mjd: Any = None, span: Sequence[float] | None = None
) -> dict[str, Any]:
    """Describe a timing file or bundled system, with ΔP at `mjd` (by default, across its span).

    The keys are name, P0_s, span, mass_function (M☉), P_ma_yr, mjd and delta_P_ms.
    """
    solution = read_timing(str(par), as_span(span))
    times, orbit = times_within(solution, mjd, 11), solution.orbit
    constant = (
        [] if orbit.varies else ["The orbital period is constant, so there is nothing to fit."]
    )
    tell([*solution.notes, *constant], solution.warnings)
    return {
        "name": solution.name,
        "P0_s": orbit.period,
        "span": list(solution.span),
        "mass_function": solution.mass_function,
        "P_ma_yr": orbit.magnetic_period,
        "mjd": times.tolist(),
        "delta_P_ms": (orbit.delta_period(times) * 1e3 + 0.0).tolist(),
    }
