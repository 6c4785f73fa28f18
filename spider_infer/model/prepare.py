"""From a run to its problem: read the timing and the data, or simulate them."""

from dataclasses import replace
from pathlib import Path

from spider_infer.errors import InputError
from spider_infer.model import prior_checks, synthetic
from spider_infer.model.data_files import advising_orbit_alone, read_files
from spider_infer.model.defaults import resolve_defaults
from spider_infer.model.kinds.choice import kind_of, kinds_in
from spider_infer.model.noise_priors import with_noise_priors
from spider_infer.model.pooling import build_series, require_few_series
from spider_infer.model.problem import Problem
from spider_infer.model.series import Series
from spider_infer.model.source import DataSource
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.readers.run.run import Run
from spider_infer.readers.run.settings import Settings
from spider_infer.sampling.streams import Purpose, random_stream


def prepare(run: Run, *, need_values: bool = True) -> Problem:
    """Read the data, and make from [truth] those that have a `simulate` table.

    Without `need_values` only times and errors matter, so a plan with an `error` needs no truth.
    """
    require_few_series(len(run.settings.data))
    run = resolve_defaults(run)
    settings, kinds = run.settings, kinds_in(run.settings)
    problem = _without_data(run)
    timing, orbit = problem.timing, problem.timing.orbit
    labels = enumerate(_labels(settings))
    sources = [DataSource(settings, index, label, timing, run.base) for index, label in labels]
    problem = replace(problem, series=_series(sources, run))
    for kind in kinds:
        problem = kind.named(problem)
    series = _simulated(sources, problem, need_values)
    problem = replace(
        problem, series=[with_noise_priors(s, settings.data[s.entry], orbit) for s in series]
    )
    warnings = [
        *run.warnings,
        *timing.warnings,
        *(w for source in sources for w in source.warnings),
    ]
    for kind in kinds:
        problem, found = kind.completed(problem)
        warnings += found
    warnings += _model_warnings(problem)
    notes = [*run.notes, *timing.notes, *problem.fitted.priors.notes]
    notes += [note for source in sources for note in source.notes]
    clipped = {label: times for source in sources for label, times in source.clipped.items()}
    # A band on both sides of the timing span says the same things twice.
    notes, warnings = list(dict.fromkeys(notes)), list(dict.fromkeys(warnings))
    return replace(problem, notes=notes, warnings=warnings, clipped=clipped)


def _without_data(run: Run) -> Problem:
    """A timing, a truth or priors that cannot serve are refused before any large file is read."""
    with advising_orbit_alone(run.settings.model):
        problem = Problem(run.settings, run.timing())
        _ = problem.design  # Its components check the orbit.
        if run.settings.needs_modulation:
            problem.timing.require_modulation()
    try:
        _ = problem.truth
        prior_checks.require_possible_velocities(problem.fitted)
        prior_checks.require_possible_eclipse(problem.fitted)
    except InputError as error:
        raise InputError(f"{run.source}: {error}") from None
    return problem


def _labels(settings: Settings) -> list[str]:
    names = [e.name or (Path(e.file).stem if e.file else e.observable) for e in settings.data]
    return [name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _series(sources: list[DataSource], run: Run) -> list[Series]:
    """In the order of their [[data]]. Those that are to be simulated have no values yet."""
    series = build_series(read_files(sources, run))
    for source in sources:
        if source.entry.file is None:
            series += _planned(source)
    if run.settings.model.applegate and not any(made.has_signal for made in series):
        raise InputError(
            f"{series[0].label}: its fluxes have had slow trends removed, and the Applegate signal "
            "is one. Give the SAP fluxes, or fit the orbit alone, with applegate = false."
        )
    return sorted(series, key=lambda made: made.entry)


def _planned(source: DataSource) -> list[Series]:
    plan, kind = source.entry.simulate, kind_of(source.entry.observable)
    assert plan is not None
    random, times = random_stream(source.settings.seed, Purpose.TIMES, source.index), {}
    timing, wanted = source.timing, source.settings.system.wanted_span
    span = wanted if wanted and not timing.has_span else timing.span
    for band in kind.band_names(plan.bands):
        mjd = synthetic.planned_times(plan, span, random, bound=source.has_signal)
        times[band] = [mjd[rows] for rows in source.stretches(mjd)]
    return kind.planned(source, times, plan.error or 0.0)


def _simulated(sources: list[DataSource], problem: Problem, need_values: bool) -> list[Series]:
    settings, series, made = problem.settings, problem.series, []
    # All the data sets see one star, with the same spots and the same ΔP(t).
    star = synthetic.TrueStar(problem, problem.truth, random_stream(settings.seed, Purpose.STAR, 0))
    for source in sources:
        plan = source.entry.simulate
        own = [blank for blank in series if blank.entry == source.index]
        if plan is None or not own or not (need_values or plan.error is None):
            made += own
            continue
        if not problem.truth:
            raise InputError(
                f"{source.label}: to simulate it, give m_p, m_c and R_c under [truth]."
            )
        random = random_stream(settings.seed, Purpose.NOISE, source.index)
        made += synthetic.observe(star, own, plan, random, source.warnings)
        what = "has a synthetic signal injected" if plan.inject else "is synthetic"
        source.notes.append(f"{source.label} {what}, made from [truth] and the timing.")
    return made


def _model_warnings(problem: Problem) -> list[str]:
    warnings = prior_checks.check_magnetic_period(problem.fitted.priors, problem.timing.orbit)
    warnings += [text for component in problem.design.components for text in component.warnings()]
    given = (name for name in problem.settings.priors if PARAMETERS[name].of_brightness)
    if (unused := list(given)) and "distance" not in problem.fitted.priors.base:
        warnings.append(
            f"No band is calibrated, so what [priors] says of {' and '.join(unused)} is not used. "
            "Set calibration in [[data]], if the magnitudes are on a standard scale."
        )
    if (fill := problem.truth.get("fill", 0)) > 1:
        warnings.append(f"The truth overfills its Roche lobe (fill = {fill:.3g}).")
    return warnings
