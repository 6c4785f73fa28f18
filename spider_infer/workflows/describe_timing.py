"""`timing`: what a timing solution says."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spider_infer.arrays import Array
from spider_infer.physics.timing import Zero
from spider_infer.readers.timing.par import Timing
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
    zero: Zero | None = None,
    out: PathLike | None = None,
) -> dict[str, Any]:
    """Describe a timing solution, with ΔP at `mjd` (by default, across its span).

    `par` is a path, a bundled system, a timing file's text, or a PINT model or fitter. ΔP gets
    its error from a fitter, from `covariance` (a path, or a pair of names and matrix) or from
    `node_times` (a path or a table). `zero` is "epoch" or "mean". With `out`, it writes the table
    and the figure there.

    The keys are name, P0_s, span, mass_function (M☉), P_ma_yr, mjd, delta_P_ms, delta_P_error_ms,
    P_ma_error_yr and zero. An error that is unknown is None.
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
        "zero": "epoch" if orbit.zero_is_epoch else "mean",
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
