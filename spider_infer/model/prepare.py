"""From a run to its problem: read the timing and the data, or simulate them."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from spider_infer.errors import InputError, NoModulationError, NoRowsError
from spider_infer.model import diagnoses, synthetic
from spider_infer.model.alike_files import outvoted_flags, stand_in
from spider_infer.model.components.blend import with_fraction_names
from spider_infer.model.components.choice import advising_orbit_alone
from spider_infer.model.components.orbital_phase import phase_window
from spider_infer.model.defaults import resolve_defaults
from spider_infer.model.noise_priors import with_common_drift, with_few_drifting, with_noise_priors
from spider_infer.model.pooling import build_series, require_few_series
from spider_infer.model.problem import Problem
from spider_infer.model.series import Series
from spider_infer.model.series_builder import SeriesBuilder
from spider_infer.readers.run.run_file import Run
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.rows import Rows
from spider_infer.sampling.streams import Purpose, random_stream


def prepare(run: Run, *, need_values: bool = True) -> Problem:
    """Read the data, and make from [truth] those that have a `simulate` table.

    Without `need_values` only times and errors matter, so a plan with an `error` needs no truth.
    """
    require_few_series(len(run.settings.data))
    run = resolve_defaults(run)
    settings = run.settings
    with advising_orbit_alone(settings.model):
        timing = run.timing()
        problem, orbit = Problem(settings, timing), timing.orbit
        modulation = problem.modulation
        if settings.needs_modulation:
            timing.require_modulation()
    try:
        truth = problem.truth
        diagnoses.require_possible_velocities(problem.fitted)
    except InputError as error:
        raise InputError(f"{run.source}: {error}") from None
    labels = enumerate(_labels(settings))
    builders = [SeriesBuilder(settings, n, one, timing, modulation, run.base) for n, one in labels]
    series = build_series(_read(builders, run))
    for builder in builders:
        series += _planned(builder) if builder.entry.file is None else []
    _require_trends(series, settings)
    for n, one in enumerate(series):
        if (plan := settings.data[one.entry].simulate) and not plan.inject:
            series[n] = builders[one.entry].to_simulate(one)
    series = with_fraction_names(sorted(series, key=lambda one: one.entry), settings)
    series = _simulated(builders, replace(problem, series=series), need_values)
    series = [with_noise_priors(one, settings.data[one.entry], orbit) for one in series]
    series, crowding = with_few_drifting(series, settings)
    problem = replace(problem, series=series)
    priors = problem.fitted.priors
    notes = [*run.notes, *timing.notes, *priors.notes]
    notes += [note for builder in builders for note in builder.notes]
    warnings = [*run.warnings, *timing.warnings, *(w for one in builders for w in one.warnings)]
    warnings += crowding + diagnoses.check_magnetic_period(priors, orbit)
    warnings += [text for component in problem.design.components for text in component.warnings()]
    if truth.get("fill", 0) > 1:
        warnings.append(f"The truth overfills its Roche lobe (fill = {truth['fill']:.3g}).")
    clipped = {label: times for one in builders for label, times in one.clipped.items()}
    series, drift = with_common_drift(series, settings)
    window = phase_window(series, orbit)
    # A band on both sides of the timing span says the same things twice.
    notes, warnings = list(dict.fromkeys(notes)), list(dict.fromkeys(warnings))
    problem = replace(problem, series=series, phase_window=window, drift_priors=drift)
    return replace(problem, notes=notes, warnings=warnings, clipped=clipped)


def _labels(settings: Settings) -> list[str]:
    names = [e.name or (Path(e.file).stem if e.file else e.observable) for e in settings.data]
    return [name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _read(builders: list[SeriesBuilder], run: Run) -> list[tuple[SeriesBuilder, Rows]]:
    """Each file's rows. The series are counted as they come, so that too many fail early."""
    files, emptied, count = dict[int, Rows](), dict[int, InputError](), 0

    def read(index: int, flag_margins: Mapping[str, int]) -> None:
        try:
            files[index] = _rows(builders[index], run, flag_margins)
        except (NoModulationError, NoRowsError) as error:
            emptied[index] = error
            files.pop(index, None)

    for index, entry in enumerate(run.settings.data):
        if entry.file is not None:
            read(index, {})
        if index not in emptied:
            bands = (
                entry.simulate.bands if entry.simulate and entry.file is None else files[index].band
            )
            require_few_series(
                count := count + (len(np.unique(bands)) if entry.is_photometry else 1)
            )
    for index, flag_margins in list(outvoted_flags(run, files)):
        read(index, flag_margins)
    for index, cause in emptied.items():
        _require_other_files(run, index, cause, files)
        builders[index].warnings.append(str(cause))
    for index, rows in files.items():
        builders[index].notes += rows.notes
        builders[index].warnings += rows.warnings
    return [(builders[index], rows) for index, rows in files.items()]


def _require_other_files(
    run: Run, emptied: int, cause: InputError, filled: Collection[int]
) -> None:
    """Rows are dropped whether or not they fill a file, as long as their like is left."""
    entries = run.settings.data
    kinds = [(entry.observable, entry.instrument) for entry in entries]
    if isinstance(cause, NoRowsError):
        stand_in(run, emptied, cause, filled)
    elif kinds[emptied] not in {kinds[index] for index in filled}:
        with advising_orbit_alone(run.settings.model, applies=entries[emptied].is_photometry):
            raise cause


def _rows(builder: SeriesBuilder, run: Run, flag_margins: Mapping[str, int]) -> Rows:
    entry, timing = builder.entry, builder.timing
    return read_rows(
        run.open_data(builder.index),
        run.settings.observable(entry.observable),
        entry,
        need_errors=entry.noise_model == "white",
        span=timing.span if builder.needs_span else run.settings.system.wanted_span,
        position=timing.position,
        period=timing.orbit.period,
        needs_trends=builder.needs_span,
        flag_margins=flag_margins,
    )


def _require_trends(series: list[Series], settings: Settings) -> None:
    if settings.model.applegate and not any(made.has_signal for made in series):
        raise InputError(
            f"{series[0].label}: its fluxes have had slow trends removed, and the Applegate signal "
            "is one. Give the SAP fluxes, or fit the orbit alone, with applegate = false."
        )


def _planned(builder: SeriesBuilder) -> list[Series]:
    plan = builder.entry.simulate
    assert plan is not None
    random = random_stream(builder.settings.seed, Purpose.TIMES, builder.index)
    series, bands = [], list(dict.fromkeys(plan.bands)) if builder.entry.is_photometry else [""]
    builder.check_band_keys(bands)
    for band in bands:
        times = synthetic.planned_times(plan, builder.timing.span, random, bound=builder.needs_span)
        for mjd in (times[rows] for rows in builder.stretches(times)):
            series.append(builder.blank(mjd, np.full_like(mjd, plan.error or 0.0), band))
    return series


def _simulated(builders: list[SeriesBuilder], problem: Problem, need_values: bool) -> list[Series]:
    settings, series, made = problem.settings, problem.series, []
    # All the data sets see one star, with the same spots and the same ΔP(t).
    star = synthetic.TrueStar(problem, problem.truth, random_stream(settings.seed, Purpose.STAR, 0))
    for builder in builders:
        plan, own = builder.entry.simulate, [one for one in series if one.entry == builder.index]
        if plan is None or not own or not (need_values or plan.error is None):
            made += own
            continue
        if not problem.truth:
            raise InputError(
                f"{builder.label}: to simulate it, give m_p, m_c and R_c under [truth]."
            )
        random = random_stream(settings.seed, Purpose.NOISE, builder.index)
        made += synthetic.observe(star, own, plan, random, builder.warnings)
        what = "has a synthetic signal injected" if plan.inject else "is synthetic"
        builder.notes.append(f"{builder.label} {what}, made from [truth] and the timing.")
    return made
