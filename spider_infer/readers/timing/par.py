"""Read a timing file, with its covariance or its node times, into a solution."""

from dataclasses import replace
from functools import lru_cache
from math import hypot
from pathlib import Path
from typing import Any

import numpy as np

from spider_infer.physics import binary
from spider_infer.physics.timing import Span, Zero
from spider_infer.readers.position import Position
from spider_infer.readers.timing.covariance_file import covariance_text
from spider_infer.readers.timing.named_text import NamedText
from spider_infer.readers.timing.node_table import NodeTable
from spider_infer.readers.timing.par_entries import Entries
from spider_infer.readers.timing.par_orbit import read_orbit, usable_span
from spider_infer.readers.timing.par_position import read_position
from spider_infer.readers.timing.par_series import read_series
from spider_infer.readers.timing.par_source import timing_text
from spider_infer.readers.timing.pint_objects import plain_inputs
from spider_infer.readers.timing.remarks import Remarks
from spider_infer.readers.timing.solution import Timing

_UNSUPPORTED = r"PB2DOT|XPBDOT|PB_\d+|BPJEP_\d+|TFBJ_?\d+"


def read_timing(
    name: Any,
    span: Span | None = None,
    *,
    need_span: bool = True,
    covariance: Any = None,
    node_times: Any = None,
    zero: Zero | None = None,
    position: Position | None = None,
    base: Path = Path(),
) -> Timing:
    """Each input is a path from `base`, a file's text, or an object that stands for the file.

    A `position` replaces the file's.
    """
    name, covariance = plain_inputs(name, covariance, has_nodes=node_times is not None)
    source, text = timing_text(name, base)
    table = None
    if node_times is not None:
        # Only a table needs astropy, which takes longer to import than all else here.
        from spider_infer.readers.timing.node_reader import read_node_table
        from spider_infer.readers.timing.node_source import open_node_table

        entries = Entries(text, source)
        period = 1 / read_series(entries, Remarks()).fb[0]
        table = read_node_table(
            open_node_table(node_times, base), position or read_position(entries), period
        )
    matrix = None if covariance is None else covariance_text(covariance, base)
    timing = parse_timing(
        text, source, span, need_span=need_span, covariance=matrix, node_table=table, zero=zero
    )
    return replace(timing, position=position) if position else timing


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
    entries, remarks = Entries(text, source), Remarks()
    series = read_series(entries, remarks)
    orbit, residuals = read_orbit(series, span, need_span, covariance, node_table, remarks)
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
        span=usable_span(orbit.span, span, node_table.source if node_table else source),
        mass_function=binary.mass_function(a1, orbit.period) if a1 else None,
        period_error=series.period_error,
        epoch_error=series.epoch_error,
        eccentricity=_eccentricity(entries),
        position=read_position(entries),
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        covariance=covariance,
        node_table=node_table,
        residuals=residuals,
    )


def _eccentricity(entries: Entries) -> float:
    if key := entries.first_of("ECC", "E"):
        return abs(entries.number(key))
    return hypot(*(entries.number(key) for key in ("EPS1", "EPS2") if key in entries))
