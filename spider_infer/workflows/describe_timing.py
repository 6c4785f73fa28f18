"""`timing`: what a timing solution says."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spider_infer.arrays import Array
from spider_infer.physics.timing import FixedZero
from spider_infer.readers.timing.solution import Timing
from spider_infer.storage.files import make_folder, write_file
from spider_infer.storage.tables import to_ecsv
from spider_infer.workflows.arguments import load_timing, times_within
from spider_infer.workflows.folder import PathLike
from spider_infer.workflows.messages import tell


def timing(
    par: Any,
    *,
    mjd: Any = None,
    span: Sequence[float] | None = None,
    covariance: Any = None,
    node_times: Any = None,
    zero: FixedZero | None = None,
    out: PathLike | None = None,
) -> dict[str, Any]:
    """Describe a timing solution, with ΔP at `mjd` (by default, across its span).

    `par` is a path, a bundled system, a timing file's text, or a PINT model or fitter. ΔP gets
    its error from a fitter, from `covariance` (a path, or a pair of names and matrix) or from
    `node_times` (a path or a table). `zero` is "epoch" or "mean".

    The result has these keys, as has `timing --json`. What is unknown is None.

    - `name`, `span` (two MJDs) and `mass_function` (M☉).
    - `P0_s`: the reference period P₀. `zero` says whether it is the epoch's or the mean.
    - `mjd`, `delta_P_ms` and `delta_P_error_ms`: the period minus P₀ at each time, and its σ.
    - `P_ma_yr`: the magnetic period, which is the mean spacing of ΔP's maxima, else of its minima.
    - `P_ma_error_yr`: of the curves that ΔP's error allows, 68% have a spacing this close.

    With `out`, it writes `timing.png` and `timing.ecsv` there. Both also hold O−C (`delta_T`), the
    seconds by which the node comes later than at a constant period. The table counts that from
    P₀, and the figure from the mean period.

    The orbital frequency is Σ FBn τⁿ/n!, at a time τ since TASC or T0, plus the rate of the phase
    that ORBWAVE terms or nodes add. Where TEMPO, TEMPO2 and PINT differ, or a file is doubtful:

    - TCB is converted to TDB. With no UNITS, a file is in TCB only if it has EPHVER 5 or
      EPHVER TEMPO2, and no TEMPO1 line.
    - PB stands in for a missing FB0, and PBDOT for a missing FB1. A PBDOT above 10⁻⁷ is in units
      of 10⁻¹².
    - Beside FB0, PBDOT counts, although PINT ignores it. Beside PB and ORBWAVE terms it is
      ignored, since PINT fitted the waves without it.
    - A gap in the FBn is a zero. If ΔP/P then passes 10⁻⁵, the file is refused.
    - A fit flag on START or FINISH marks a limit that a user set, which may lie beyond the data.
      `span` replaces it.
    - ORBIFUNC and T0X values are node times. Any FBn or PBDOT beside them count, and are taken as
      exact.
    - Terms such as XPBDOT are left out, with a warning.
    """
    solution = load_timing(par, span, covariance, node_times, zero)
    times, orbit = times_within(solution, mjd, 11), solution.orbit
    notes = list(solution.notes)
    if not orbit.varies and not solution.residuals:
        notes.append("The orbital period is constant, so there is nothing to fit.")
    tell(notes, solution.warnings)
    errors = None if orbit.is_exact else (orbit.delta_period_error(times) * 1e3).tolist()
    found = {
        "name": solution.name,
        "P0_s": orbit.period,
        "span": list(solution.span),
        "mass_function": solution.mass_function,
        "P_ma_yr": orbit.magnetic_period,
        "mjd": times.tolist(),
        "delta_P_ms": (orbit.delta_period(times) * 1e3 + 0.0).tolist(),
        "delta_P_error_ms": errors,
        "P_ma_error_yr": orbit.magnetic_period_error,
        "zero": orbit.actual_zero,
    }
    if out is not None:
        constants = {k: v for k, v in found.items() if not k.startswith(("mjd", "delta_P"))}
        _write(Path(out), solution, times_within(solution, mjd, 1001), constants)
    return found


def _write(folder: Path, solution: Timing, mjd: Array, constants: dict[str, object]) -> None:
    from astropy.table import Table

    from spider_infer.presentation.style import render
    from spider_infer.presentation.timing_figure import timing_figure

    orbit = solution.orbit
    columns = {
        "mjd": mjd,
        "delta_P": orbit.delta_period(mjd) * 1e3,
        "delta_P_error": orbit.delta_period_error(mjd) * 1e3,
        "delta_T": orbit.node_delay(mjd),
        "delta_T_error": orbit.node_delay_error(mjd),
    }
    table = Table(columns, units=("d", "ms", "ms", "s", "s"), meta=constants)
    table.remove_columns(["delta_P_error", "delta_T_error"] if orbit.is_exact else [])
    make_folder(folder)
    write_file(folder / "timing.ecsv", to_ecsv(table))
    write_file(folder / "timing.png", render(timing_figure(solution)))
