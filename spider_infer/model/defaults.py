"""What a run leaves open, chosen from its timing and its data. `init` writes the same choices."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.errors import InputError, NoRowsError
from spider_infer.model.alike_files import stand_in
from spider_infer.model.kinds.base import DataKind
from spider_infer.model.kinds.choice import kind_of
from spider_infer.model.kinds.photometry.orbital_phase import MAX_ECCENTRICITY
from spider_infer.physics.observables import (
    FITTED,
    LUMINOSITY,
    ORBITAL,
    Observable,
    Signal,
    registered_observables,
)
from spider_infer.physics.parameters import FREE_ZERO
from spider_infer.physics.timing import Span, Zero
from spider_infer.readers.run.data_keys import Data, Inspection, NoiseModel
from spider_infer.readers.run.run_file import Run
from spider_infer.readers.run.settings import Model, Settings
from spider_infer.readers.section import validate
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.roles import likely_unit
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.timing.par import Timing

#: Data that see a smaller share of ΔP's range cannot tell the signal from a constant.
_LEAST_CHANGE = 0.01
#: Enough times to follow ΔP(t) across any span.
_GRID = 200


class DataSet(NamedTuple):
    """As much of one [[data]] as the defaults depend on."""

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


class ModelChoice(NamedTuple):
    model: Model
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def resolve_defaults(run: Run) -> Run:
    """The run with its model, its zero of ΔP, and the open keys of each [[data]] stated."""
    settings, timing = run.settings, run.timing(need_span=False)
    data_sets = _data_sets(run, timing)
    choice = choose_model(settings.model, timing, data_sets)
    if choice.warnings and (keys := settings.roche_keys):
        obstacle = _roche_obstacle(settings.model, timing)
        raise InputError(f"{run.source}: {keys[0]} needs the Roche model, but {obstacle}.")

    document = settings.model_dump(exclude_unset=True)
    document["model"] = choice.model.model_dump(exclude_unset=True)
    document["system"]["zero"] = _zero(run, timing, choice.model, data_sets)
    for entry, data_set in zip(document["data"], data_sets, strict=True):
        name = data_set.observable.name
        entry |= {"observable": name, "noise": data_set.noise}
        if entry.get("clip") is None:
            entry["clip"] = data_set.kind.clips
        if declaration := registered_observables().get(name):
            document.setdefault("observables", {}).setdefault(name, declaration)
    guesses = (warning for data_set in data_sets for warning in data_set.warnings)
    return replace(
        run,
        settings=validate(Settings, document, run.source),
        notes=(*run.notes, *choice.notes),
        warnings=(*run.warnings, *guesses, *choice.warnings),
    )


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


def choose_model(given: Model, timing: Timing, data_sets: Sequence[DataSet]) -> ModelChoice:
    """Whatever is `given` stands."""
    orbit, applegate, notes, warnings = given.orbit, given.applegate, [], []
    if orbit is None and any(data_set.kind.needs_star for data_set in data_sets):
        obstacle = _roche_obstacle(given, timing)
        orbit = "harmonics" if obstacle else "roche"
        if obstacle and (lack := _timing_obstacle(timing)):
            raise InputError(
                f"{timing.source}: there is nothing to fit. The star needs the Roche model, but "
                f"{obstacle}. The Applegate signal needs a ΔP(t), but {lack}."
            )
        if obstacle:
            warnings.append(
                f"The Roche model cannot be used, since {obstacle}. So the orbital light curve is "
                'removed, and says nothing of the star. Set orbit = "harmonics" if that is meant.'
            )
    if orbit == "roche":
        timing.require_mass_function('orbit = "roche"')
    if applegate is None:
        obstacle = _applegate_obstacle(timing, data_sets) if orbit == "roche" else ""
        has_signal = any(data_set.observable.has_signal for data_set in data_sets)
        applegate = not obstacle and (has_signal or not data_sets)
        if obstacle:
            notes.append(
                f"The Applegate mechanism is not tested, since {obstacle}. "
                "The run fits the orbit alone."
            )
    has_a1 = timing.mass_function is not None
    chosen = {
        "orbit": orbit or "harmonics",
        "applegate": applegate,
        "spin": given.spin if given.states_spin or orbit == "roche" else "keplerian",
        "mass_function": has_a1 if given.mass_function is None else given.mass_function,
    }
    return ModelChoice(given.model_copy(update=chosen), tuple(notes), tuple(warnings))


def _zero(run: Run, timing: Timing, model: Model, data_sets: Sequence[DataSet]) -> Zero:
    """It is free where it can be. The paper defines the other observables from a fixed zero."""
    settings = run.settings
    others = [entry.observable.name for entry in data_sets if not entry.is_orbital]
    usual = "free" if model.applegate and not others else timing.orbit.actual_zero
    zero = settings.system.zero or usual
    if zero == "free" and others:
        raise InputError(
            f'{run.source}: zero = "free" is for photometry alone, and the run has {others[0]} '
            'data. Set zero = "epoch" or "mean" under [system], or leave those data out.'
        )
    for table, keys in (("priors", settings.priors), ("truth", settings.truth or {})):
        if FREE_ZERO in keys and zero != "free" and (model.applegate or others):
            raise InputError(
                f'{run.source}: {table}.{FREE_ZERO} needs zero = "free", which is for photometry '
                f"alone, but this run counts ΔP from the {zero}. Remove it, or change the zero."
            )
    return zero


def _data_sets(run: Run, timing: Timing) -> list[DataSet]:
    found, emptied = dict[int, DataSet](), dict[int, NoRowsError]()
    for index in range(len(run.settings.data)):
        try:
            found[index] = _data_set(run, index, timing)
        except NoRowsError as error:
            emptied[index] = error
    found |= {index: found[stand_in(run, index, error, found)] for index, error in emptied.items()}
    return [found[index] for index in sorted(found)]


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
    return np.linspace(first, last, _GRID)


def _observable_by_name(rows: Rows) -> Observable:
    stem = Path(rows.source).stem.lower()
    for name, observable in FITTED.items():
        if name in stem and name not in ORBITAL:
            return observable
    if not rows.unit and (unit := likely_unit(rows.value)):
        raise InputError(
            f"{rows.source}: nothing says what its values are, and they look like light. Give "
            f'unit = "{unit}" (--unit {unit}), or for a change of luminosity, unit = "Lsun".'
        )
    return LUMINOSITY


def _roche_obstacle(given: Model, timing: Timing) -> str:
    """Why the Roche model cannot be used, or nothing if it can."""
    if timing.mass_function is None:
        return "the timing file has no A1"
    if given.mass_function is False:
        return "mass_function = false leaves the inclination open"
    if timing.eccentricity > MAX_ECCENTRICITY:
        return (
            f"the orbit is too eccentric (e = {timing.eccentricity:.3g}, above {MAX_ECCENTRICITY})"
        )
    return ""


def _timing_obstacle(timing: Timing) -> str:
    """Why the timing gives no ΔP(t), or nothing if it does."""
    if not timing.orbit.varies and timing.residuals:
        return "the nodes are too few to show how the period varies"
    if not timing.orbit.varies:
        return "the timing's orbital period is constant"
    if not timing.has_span:
        return "the timing file has no START and FINISH, and no 'span' is given"
    return ""


def _applegate_obstacle(timing: Timing, data_sets: Sequence[DataSet]) -> str:
    """Why the Roche model cannot test the mechanism, or nothing if it can or must."""
    curves = [found for found in data_sets if found.is_orbital and found.observable.has_signal]
    others = (found.observable for found in data_sets if not found.is_orbital)
    if not curves or any(Signal(o, timing.orbit.period, "keplerian").is_light for o in others):
        return ""
    if obstacle := _timing_obstacle(timing):
        return obstacle
    if not (curves := [curve for curve in curves if not curve.is_detrended]):
        return "the fluxes have had slow trends removed, and the signal is one"
    (first, last), orbit = timing.span, timing.orbit
    within = [curve.mjd[(curve.mjd >= first) & (curve.mjd <= last)] for curve in curves]
    counts = Counter[tuple[str, str, str]]()
    for curve, mjd in zip(curves, within, strict=True):
        counts.update(dict.fromkeys(curve.series, len(mjd)))
    for curve, mjd in zip(curves, within, strict=True):
        if max([len(mjd), *(counts[series] for series in curve.series)]) < 2:
            return f"{curve.label} lies outside the timing span (MJD {first:.1f} to {last:.1f})"
    times = np.concatenate(within)
    seen = orbit.delta_period(np.linspace(times.min(), times.max(), _GRID))
    if np.ptp(seen) < _LEAST_CHANGE * np.ptp(orbit.delta_period(orbit.grid())):
        return f"ΔP barely changes in the {np.ptp(times):.3g} days that the data cover"
    return ""
