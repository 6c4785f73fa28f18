"""A pulsar's timing solution, reduced to what the model needs and converted to TDB."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from math import hypot
from pathlib import Path
from typing import Any

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError, NoModulationError
from spider_infer.physics import binary
from spider_infer.physics.node_curve import NodeDelays
from spider_infer.physics.phase import Waves
from spider_infer.physics.timing import Orbit, Span, Zero
from spider_infer.readers.position import Position
from spider_infer.readers.timing.covariance import with_covariance
from spider_infer.readers.timing.cycles import NodeTable, delays
from spider_infer.readers.timing.given import NamedText, covariance_text, plain_inputs, timing_text
from spider_infer.readers.timing.node_table import open_node_table, read_node_table
from spider_infer.readers.timing.nodes import follow_nodes
from spider_infer.readers.timing.par_entries import Entries
from spider_infer.readers.timing.par_nodes import own_nodes
from spider_infer.readers.timing.par_series import FrequencySeries, read_series
from spider_infer.readers.timing.remarks import Remarks

#: An orbit, the delays of measured nodes from it, and their source.
_Measured = tuple[Orbit, NodeDelays, str]
#: People round START and FINISH when they type a span.
_SPAN_SLACK_DAYS = 1.0
_UNSUPPORTED = r"PB2DOT|XPBDOT|PB_\d+|BPJEP_\d+|TFBJ_?\d+"


@dataclass(frozen=True)
class Timing:
    name: str
    source: str
    text: str
    orbit: Orbit
    #: The times that may be used: the solution's own span, or the user's part of it.
    span: Span
    mass_function: float | None
    #: As a share of the period; 0 if the file gives none.
    period_error: float
    #: In orbits, likewise.
    epoch_error: float
    eccentricity: float
    position: Position | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    covariance: NamedText | None
    node_table: NodeTable | None
    #: The measured nodes, if any, with their delays from the orbit's curve.
    residuals: NodeDelays | None

    @property
    def has_span(self) -> bool:
        return self.span[0] < self.span[1]

    @property
    def files(self) -> dict[str, tuple[str, str]]:
        """For each key of [system] that names a file, a file name and the text to write there."""
        files = {"timing": ("timing.par", self.text)}
        if self.covariance:
            files["timing_covariance"] = ("timing.cov", self.covariance.text)
        if self.node_table:
            files["node_times"] = ("node_times.csv", self.node_table.as_csv())
        return files

    def require_modulation(self) -> None:
        if self.orbit.varies:
            return
        if self.residuals:
            raise NoModulationError(
                f"{self.source}: {len(self.residuals.mjd)} nodes are too few to show how the "
                "period varies, so the model predicts no signal. Use a solution with more."
            )
        raise NoModulationError(
            f"{self.source}: the orbital period is constant (no FB1…, PBDOT or ORBWAVE), so the "
            "model predicts no signal. Use a solution that measures its variation, or node_times."
        )

    def require_mass_function(self, asked: str) -> None:
        if self.mass_function is None:
            raise InputError(f"{self.source} has no A1, which {asked} needs. Add it to that file.")

    def require_magnetic_period(self, how_to_give: str) -> float:
        if self.orbit.magnetic_period is None:
            raise InputError(
                f"{self.source}: ΔP has fewer than two maxima or minima, so the magnetic period "
                f"P_ma cannot be read from it. Give {how_to_give}."
            )
        return self.orbit.magnetic_period

    def require_in_span(self, mjd: Array) -> None:
        outside = mjd[~((mjd >= self.span[0]) & (mjd <= self.span[1]))]
        if outside.size:
            raise InputError(
                f"MJD {outside[0]:.10g} is outside the span of {self.source} "
                f"({self.span[0]:.3f} to {self.span[1]:.3f}), where its series means nothing."
            )


def read_timing(
    name: Any,
    span: Span | None = None,
    *,
    need_span: bool = True,
    covariance: Any = None,
    node_times: Any = None,
    zero: Zero | None = None,
    base: Path = Path(),
) -> Timing:
    """Each input is a path from `base`, a file's text, or an object that stands for the file."""
    name, covariance = plain_inputs(name, covariance, has_nodes=node_times is not None)
    source, text = timing_text(name, base)
    table = None
    if node_times is not None:
        entries = Entries(text, source)
        period = 1 / read_series(entries, Remarks()).fb[0]
        table = read_node_table(open_node_table(node_times, base), _position(entries), period)
    matrix = None if covariance is None else covariance_text(covariance, base)
    return parse_timing(
        text, source, span, need_span=need_span, covariance=matrix, node_table=table, zero=zero
    )


# Cached, because every trial of a calibration follows the same node times.
@lru_cache(maxsize=8)
def parse_timing(
    text: str,
    source: str,
    span: Span | None = None,
    *,
    need_span: bool = True,
    covariance: NamedText | None = None,
    node_table: NodeTable | None = None,
    zero: Zero | None = None,
) -> Timing:
    timing = _parse(text, source, span, need_span, covariance, node_table)
    if zero in (None, timing.orbit.actual_zero):
        return timing
    orbit, warnings = timing.orbit.with_zero(zero), timing.warnings
    if zero == "epoch" and not orbit.zero_is_epoch:
        warnings += (f"{source}: the epoch is outside the span, so ΔP's zero is its mean.",)
    # The mass function goes as 1 / P₀².
    stretch = orbit.period / timing.orbit.period
    mass_function = timing.mass_function and timing.mass_function / stretch**2
    return replace(timing, orbit=orbit, mass_function=mass_function, warnings=warnings)


# Cached too, because a run reads its timing before and after it chooses the zero.
@lru_cache(maxsize=8)
@np.errstate(all="ignore")
def _parse(
    text: str,
    source: str,
    span: Span | None,
    need_span: bool,
    covariance: NamedText | None,
    node_table: NodeTable | None,
) -> Timing:
    """With ΔP counted from the mean if it comes from nodes, and else from the epoch."""
    entries, remarks = Entries(text, source), Remarks()
    series = read_series(entries, remarks)
    if node_table:
        measured: _Measured | None = _tabled(series, node_table, remarks)
    else:
        measured = _with_own_nodes(series, remarks)
    residuals = None
    if measured:
        if covariance:
            raise InputError(
                f"{covariance.source} is for FBn or ORBWAVE terms, but ΔP(t) and its error come "
                f"from the nodes of {measured[2]}. Give a covariance or node times, not both."
            )
        _check_plausible(measured[0], source)
        followed = follow_nodes(*measured, remarks)
        orbit, residuals = followed.orbit.with_zero("mean"), followed.residuals
        _check_plausible(orbit, measured[2], "Check the nodes, their unit and the period")
    else:
        orbit = _series_orbit(series, span, need_span, remarks)
        if covariance:
            orbit = with_covariance(orbit, series, covariance, remarks)
    for key in [] if node_table else entries.matching(_UNSUPPORTED)[:1]:
        remarks.warnings.append(f"{source}: {key:.40} is not modelled, so ΔP(t) leaves it out.")
    a1 = entries.number("A1") / series.rate if "A1" in entries else 0.0
    if not 0 <= a1 < 1e9:
        raise entries.error("A1", "must be positive, and in light seconds")
    name_key = entries.first_of("PSRJ", "PSR", "PSRB")
    return Timing(
        name=entries.word(name_key) if name_key else Path(source).stem,
        source=source,
        text=text,
        orbit=orbit,
        span=_usable_span(orbit.span, span, node_table.source if node_table else source),
        mass_function=binary.mass_function(a1, orbit.period) if a1 else None,
        period_error=series.period_error,
        epoch_error=series.epoch_error,
        eccentricity=_eccentricity(entries),
        position=_position(entries),
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        covariance=covariance,
        node_table=node_table,
        residuals=residuals,
    )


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
        usable = _usable_span(span, wanted, source)
        span = (
            usable[0] if "START" in limits else span[0],
            usable[1] if "FINISH" in limits else span[1],
        )
    orbit = series.orbit(span or (wanted and _usable_span(wanted, wanted, source)))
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
    return steady, delays(table, steady, series.period_error, remarks), table.source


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
    return orbit, nodes, f"{series.entries.source} ({name})"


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


def _eccentricity(entries: Entries) -> float:
    if key := entries.first_of("ECC", "E"):
        return abs(entries.number(key))
    return hypot(*(entries.number(key) for key in ("EPS1", "EPS2") if key in entries))


def _usable_span(fitted: Span, wanted: Span | None, source: str) -> Span:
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


def _position(entries: Entries) -> Position | None:
    for keys in (("RAJ", "DECJ"), ("RA", "DEC"), ("ELONG", "ELAT"), ("LAMBDA", "BETA")):
        if all(key in entries for key in keys):
            ecliptic = not keys[0].startswith("RA")
            along, up = (entries.number(k) if ecliptic else _sexagesimal(entries, k) for k in keys)
            if abs(up) > 90:
                raise entries.error(keys[1], "must lie within ±90 degrees")
            return Position(along if ecliptic else 15 * along, up, ecliptic)
    return None


def _sexagesimal(entries: Entries, key: str) -> float:
    word = entries.word(key)
    if not re.fullmatch(r"[+-]?\d{1,9}(:\d{1,9}){0,2}(\.\d*)?", word):
        raise entries.error(key, f"needs an angle such as 12:34:56.7, not '{word:.40}'")
    size = sum(abs(float(part)) / 60.0**n for n, part in enumerate(word.split(":")))
    return -size if word.startswith("-") else size
