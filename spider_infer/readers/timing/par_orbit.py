"""The orbit that a timing file gives over its span: from its series, or from measured nodes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spider_infer.errors import InputError, NoModulationError
from spider_infer.physics.node_curve import NodeDelays
from spider_infer.physics.phase import Waves
from spider_infer.physics.timing import Orbit, Span
from spider_infer.readers.timing.covariance import with_covariance
from spider_infer.readers.timing.cycles import delays
from spider_infer.readers.timing.named_text import NamedText
from spider_infer.readers.timing.node_orbit import follow_nodes
from spider_infer.readers.timing.node_table import NodeTable
from spider_infer.readers.timing.par_nodes import own_nodes
from spider_infer.readers.timing.par_series import FrequencySeries
from spider_infer.readers.timing.remarks import Remarks

#: People round START and FINISH when they type a span.
_SPAN_SLACK_DAYS = 1.0


class _Measured(NamedTuple):
    orbit: Orbit
    #: Of the measured nodes, from that orbit.
    delays: NodeDelays
    source: str


def read_orbit(
    series: FrequencySeries,
    span: Span | None,
    need_span: bool,
    covariance: NamedText | None,
    node_table: NodeTable | None,
    remarks: Remarks,
) -> tuple[Orbit, NodeDelays | None]:
    """The orbit, and the residuals of the nodes that it follows, if any.

    ΔP is counted from the mean if it comes from nodes, and else from the epoch.
    """
    measured = (
        _tabled(series, node_table, remarks) if node_table else _with_own_nodes(series, remarks)
    )
    if measured is None:
        orbit = _series_orbit(series, span, need_span, remarks)
        return with_covariance(orbit, series, covariance, remarks) if covariance else orbit, None
    if covariance:
        raise InputError(
            f"{covariance.source} is for FBn or ORBWAVE terms, but ΔP(t) and its error come "
            f"from the nodes of {measured.source}. Give a covariance or node times, not both."
        )
    _check_plausible(measured.orbit, series.entries.source)
    followed = follow_nodes(*measured, remarks)
    orbit = followed.orbit.with_zero("mean")
    _check_plausible(orbit, measured.source, "Check the nodes, their unit and the period")
    return orbit, followed.residuals


def _series_orbit(
    series: FrequencySeries, wanted: Span | None, need_span: bool, remarks: Remarks
) -> Orbit:
    entries, source, span = series.entries, series.entries.source, series.span
    if not span and not wanted and need_span:
        raise NoModulationError(
            f"{source}: no START and FINISH, so the span of the solution is unknown. Give it as "
            "span = [first, last] under [system], or with --span."
        )
    limits = [key for key in ("START", "FINISH") if span and entries.is_flagged(key)]
    if span and limits and wanted:
        usable = usable_span(span, wanted, source)
        span = (
            usable[0] if "START" in limits else span[0],
            usable[1] if "FINISH" in limits else span[1],
        )
    orbit = series.orbit(span or (wanted and usable_span(wanted, wanted, source)))
    if limits and not wanted and orbit.varies:
        remarks.warnings.append(
            f"{source}: the flag on {' and '.join(limits)} marks a limit that a user set, which "
            "may lie beyond the data, where the series means nothing. Give the data's span, as "
            "span = [first, last] under [system] or with --span."
        )
    series.check_gaps(orbit, remarks)
    _check_plausible(orbit, source)
    series.check_digits(orbit, remarks)
    return orbit


def _tabled(series: FrequencySeries, table: NodeTable, remarks: Remarks) -> _Measured:
    """The table replaces all that the file says of how the period varies."""
    orbit = series.orbit((table.mjd[0], table.mjd[-1]))
    if orbit.varies or series.entries.matching(r"(ORBIFUNC|T0X_)\d+"):
        remarks.notes.append(
            f"The node times replace what {series.entries.source} says of the period's changes."
        )
    remarks.notes += table.notes
    remarks.warnings += table.warnings
    steady = replace(orbit, fb=orbit.fb[:1], waves=Waves())
    if not abs(steady.epoch) < 1e6:
        raise series.entries.error(series.epoch_key, "must be an MJD")
    return _Measured(steady, delays(table, steady, series.period_error, remarks), table.source)


def _with_own_nodes(series: FrequencySeries, remarks: Remarks) -> _Measured | None:
    if (found := own_nodes(series)) is None:
        return None
    name, nodes, covered = found
    first, last = series.span or covered
    span = max(first, covered[0]), min(last, covered[1])
    if span[0] >= span[1]:
        raise InputError(f"{series.entries.source}: no {name} lies between START and FINISH.")
    orbit = series.orbit(span)
    series.check_gaps(orbit, remarks)
    return _Measured(orbit, nodes, f"{series.entries.source} ({name})")


def _check_plausible(
    orbit: Orbit, source: str, remedy: str = "Check the span, and the exponents of FBn and PBDOT"
) -> None:
    # The frequency is compared with FB0, since P₀ may itself be nonsense.
    steady = np.all(np.abs(orbit.derivative(orbit.grid(), 1)) < orbit.fb[0] / 2)
    if not (steady and np.all(np.abs(orbit.delta_period(orbit.grid())) < 0.01 * orbit.period)):
        raise InputError(
            f"{source}: the orbital period changes by over 1% within MJD {orbit.span[0]:g} to "
            f"{orbit.span[1]:g}. {remedy}."
        )


def usable_span(fitted: Span, wanted: Span | None, source: str) -> Span:
    if wanted is None:
        return fitted
    usable = max(wanted[0], fitted[0]), min(wanted[1], fitted[1])
    if not (wanted[0] < wanted[1] and np.isfinite(wanted).all()):
        raise InputError(f"The span {list(wanted)} must be two MJDs, the earlier one first.")
    if usable[0] >= usable[1] or np.abs(np.subtract(usable, wanted)).max() > _SPAN_SLACK_DAYS:
        raise InputError(
            f"The span {list(wanted)} reaches outside that of {source} ({fitted[0]:.3f} to "
            f"{fitted[1]:.3f}), where its series means nothing. Keep it within."
        )
    return usable
