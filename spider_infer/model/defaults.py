"""What a run leaves open, chosen from its timing and its data. `init` writes the same choices."""

from collections.abc import Sequence
from dataclasses import replace

from spider_infer.errors import InputError
from spider_infer.model.data_sets import DataSet, data_sets_of
from spider_infer.model.model_choice import choose_model, roche_obstacle
from spider_infer.physics.observables import registered_observables
from spider_infer.physics.parameters import FREE_ZERO
from spider_infer.physics.timing import Zero
from spider_infer.readers.run.run import Run
from spider_infer.readers.run.settings import Model, Settings
from spider_infer.readers.section import validate
from spider_infer.readers.timing.solution import Timing


def resolve_defaults(run: Run) -> Run:
    """The run with its model, its zero of ΔP, and the open keys of each [[data]] stated."""
    settings, timing = run.settings, run.timing(need_span=False)
    data_sets = data_sets_of(run, timing)
    choice = choose_model(settings.model, timing, data_sets)
    if choice.warnings and (keys := settings.roche_keys):
        obstacle = roche_obstacle(timing)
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
    settings = validate(Settings, document, run.source)
    if settings.needs_modulation and not (
        timing.mass_function or timing.orbit.varies or timing.residuals
    ):
        raise InputError(
            f"{run.source}: a candidate has no ΔP(t), since its orbital period is constant. So it "
            "cannot test the Applegate mechanism. Fit only light and velocities, with "
            'orbit = "roche" and applegate = false.'
        )
    return replace(
        run,
        settings=settings,
        notes=(*run.notes, *choice.notes),
        warnings=(*run.warnings, *guesses, *choice.warnings),
    )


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
