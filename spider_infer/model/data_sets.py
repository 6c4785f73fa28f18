"""A first look at each [[data]]: as much as the run's defaults depend on."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.errors import InputError, NoRowsError
from spider_infer.model.alike_files import stand_in
from spider_infer.model.kinds.base import DataKind
from spider_infer.model.kinds.choice import kind_of
from spider_infer.physics.observables import FITTED, LUMINOSITY, ORBITAL, VELOCITY, Observable
from spider_infer.physics.timing import Span
from spider_infer.readers.run.data_keys import Data, Inspection, NoiseModel
from spider_infer.readers.run.run import Run
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.value_columns import likely_unit
from spider_infer.readers.timing.solution import Timing

#: Enough times to follow ΔP(t) across any span.
GRID = 200


class DataSet(NamedTuple):
    label: str
    observable: Observable
    noise: NoiseModel
    #: Left empty where no choice depends on the times.
    mjd: Array
    warnings: tuple[str, ...] = ()
    #: The instrument or survey, unit and band of each of its series, which other files may join.
    series: frozenset[tuple[str, str, str]] = frozenset()
    is_detrended: bool = False

    @property
    def kind(self) -> DataKind:
        return kind_of(self.observable.name)

    @property
    def is_orbital(self) -> bool:
        return self.observable.name in ORBITAL


def data_sets_of(run: Run, timing: Timing) -> list[DataSet]:
    found, emptied = dict[int, DataSet](), dict[int, NoRowsError]()
    for index in range(len(run.settings.data)):
        try:
            found[index] = _data_set(run, index, timing)
        except NoRowsError as error:
            emptied[index] = error
    found |= {index: found[stand_in(run, index, error, found)] for index, error in emptied.items()}
    return [found[index] for index in sorted(found)]


def identify(
    tables: list[Table],
    keys: Inspection,
    timing: Timing,
    span: Span | None,
    named: Observable | None,
) -> tuple[DataSet, Rows]:
    """The observable is the one `named`, else that of the table's titles, else of its name."""
    rows = read_rows(
        tables,
        named,
        keys,
        need_errors=False,
        span=span,
        position=timing.position,
        period=timing.orbit.period,
    )
    observable = rows.observable or _observable_by_name(rows)
    noise = keys.noise or kind_of(observable.name).usual_noise(has_errors=rows.has_errors)
    guess = f"{rows.source}: taken as {observable.name}. Set 'observable' if it is another."
    warnings = () if rows.observable else (guess,)
    survey = keys.instrument or rows.survey
    series = frozenset((survey, rows.unit, band) for band in np.unique(rows.band).tolist())
    return DataSet(
        rows.source, observable, noise, rows.mjd, warnings, series, rows.is_detrended
    ), rows


def _data_set(run: Run, index: int, timing: Timing) -> DataSet:
    """A file is read only if something that is open depends on it."""
    settings, entry = run.settings, run.settings.data[index]
    named = settings.observable(entry.observable) if entry.observable else None
    kind = kind_of(entry.observable)
    if kind.needs_star:
        is_open = settings.may_be_roche and settings.model.applegate is None
    else:
        is_open = entry.noise is None
    if named and not (is_open and entry.file is not None):
        noise = entry.noise or kind.usual_noise(has_errors=True)
        mjd = _planned_times(entry, timing) if is_open else np.empty(0)
        return DataSet(f"data[{index + 1}]", named, noise, mjd)
    found, _ = identify(run.open_data(index), entry, timing, settings.system.wanted_span, named)
    if found.warnings and settings.observables:
        raise InputError(f"{found.label}: its titles do not say what it holds. Set 'observable'.")
    return found


def _planned_times(entry: Data, timing: Timing) -> Array:
    assert entry.simulate is not None
    first, last = entry.simulate.span or timing.span
    return np.linspace(first, last, GRID)


def _observable_by_name(rows: Rows) -> Observable:
    stem = Path(rows.source).stem.lower()
    if re.search(r"velocit|(?<![a-z])rvs?(?![a-z])", stem):
        return VELOCITY
    for name, observable in FITTED.items():
        if name in stem and name not in ORBITAL:
            return observable
    if not rows.unit and (unit := likely_unit(rows.value)):
        raise InputError(
            f"{rows.source}: nothing says what its values are, and they look like light. Give "
            f'unit = "{unit}" (--unit {unit}), or for a change of luminosity, unit = "Lsun".'
        )
    return LUMINOSITY
