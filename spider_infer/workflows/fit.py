"""The main job: from a run to a converged, stored and summarised chain."""

import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from spider_infer.analysis.live_posterior import live_posterior
from spider_infer.analysis.summarise import no_draws, summarise
from spider_infer.analysis.summary import Outline
from spider_infer.errors import ChangedInputsError, InputError, Interrupted
from spider_infer.model.inference import Inference
from spider_infer.model.prepare import prepare
from spider_infer.model.progress import Progress
from spider_infer.readers.run.run import Run
from spider_infer.readers.run.run_file import RunLike, load_run
from spider_infer.readers.run.settings import SamplerSettings
from spider_infer.sampling.sampler import MAX_STORED_DRAWS
from spider_infer.storage.chain_file import read_chain, versions, write_chain
from spider_infer.storage.files import read_json, to_json, write_file
from spider_infer.storage.lock import writing
from spider_infer.storage.record import Record
from spider_infer.storage.resumption import changed_model, is_of, model_stamp
from spider_infer.workflows.drawing import draw
from spider_infer.workflows.folder import CHAIN, DERIVED, SUMMARY, PathLike, is_drawn
from spider_infer.workflows.messages import tell
from spider_infer.workflows.result import FitResult
from spider_infer.workflows.signals import deferred_stop, immediate_stop
from spider_infer.workflows.watch import OutOfTimeError, Watch, watching

_UNPREPARED = (
    "the fit was still being prepared, so there is no checkpoint yet. Nothing stored was changed, "
    "and the same command begins again"
)


def fit(
    run: RunLike,
    out: PathLike | None = None,
    *,
    seed: int | None = None,
    plots: bool = True,
    overwrite: bool = False,
) -> FitResult:
    """Sample the posterior. Called again on the same folder, it resumes, extends or reuses.

    Args:
        run: A run file, or a dictionary of its keys. In a dictionary, a data set's "file" may be an
            astropy table or arrays (time, value, error), and numbers may be quantities.
        out: The folder. By default `NAME_fit` beside `NAME.toml`; for a dictionary, none.
        seed: In place of the run's.
        plots: Whether to write the figures and the report.
        overwrite: Start afresh, even if the folder holds a fit of other inputs.

    Raises:
        InputError: For bad input. A fit that stops at a limit returns, with `converged` false.
    """
    loaded = load_run(run).with_seed(seed)
    if out is None and not isinstance(run, Mapping):
        out = Path(run).with_name(f"{Path(run).stem}_fit")
    folder = None if out is None else Path(out)
    return fit_run(loaded, folder, plots=plots, overwrite=overwrite)


def fit_run(run: Run, folder: Path | None, *, plots: bool, overwrite: bool) -> FitResult:
    _require_storable(goal := run.settings.sampler)
    # Threads would only slow these small matrices, and would change the order of sums.
    with threadpool_limits(1), immediate_stop(), watching(goal.max_seconds) as watch:
        try:
            return _fit(run, folder, watch, plots=plots, overwrite=overwrite)
        except OutOfTimeError as limit:
            return _unprepared(run, folder, str(limit))


def _fit(run: Run, folder: Path | None, watch: Watch, *, plots: bool, overwrite: bool) -> FitResult:
    # Bad input, or a fit that cannot go on, is met before the folder is made or locked.
    seen = folder and _file_version(folder)
    record = (folder and _resumable(folder, run, overwrite)) or _prepared(run, watch)
    with nullcontext() if folder is None else writing(folder):
        if folder and _file_version(folder) != seen:
            record = _resumable(folder, run, overwrite) or _prepared(run, watch)
        if record.progress.ticks or record.summary:
            doing = "reusing the stored chain" if record.summary else "resuming a checkpoint"
            tell([f"{folder}: {doing}."])
        problem, goal = record.problem, record.problem.settings.sampler.model_dump()
        tell(problem.notes, problem.warnings)
        if record.summary is None or record.summary["sampler"] != goal:
            record = _sample(replace(record, summary=None, posterior=None), folder, watch)
        summary = record.summary
        assert summary is not None
        result = FitResult(summary, record.posterior, folder)
        if folder is not None and read_json(folder / SUMMARY) != summary:
            write_file(folder / SUMMARY, to_json(summary))
        if folder is not None and plots and record.posterior and not is_drawn(folder):
            watch.say("Drawing the figures")
            draw(result, folder, pdf=False, dpi=None, titles=True)
    tell(warnings=[text for text in summary["warnings"] if text not in problem.warnings])
    return result


def _require_storable(goal: SamplerSettings) -> None:
    """Unless a limit says that the fit is meant to stop early."""
    limited = goal.max_steps is not None or goal.max_seconds < SamplerSettings().max_seconds
    if goal.ess > MAX_STORED_DRAWS and not limited:
        raise InputError(
            f"sampler.ess = {goal.ess:g} can never be reached, since a chain stores at most "
            f"{MAX_STORED_DRAWS:,} draws. Lower it: 10,000 gives quantiles to 0.04 of an error."
        )


def _prepared(run: Run, watch: Watch) -> Record:
    watch.say("Preparing the data")
    try:
        with watch.limited():
            problem = prepare(run)
            # The stamp needs the space, which refuses priors that leave nothing to fit.
            return Record(problem, run.fingerprint, model_stamp(problem), Progress())
    except Interrupted as stop:
        raise Interrupted(stop.number, _UNPREPARED) from None


def _unprepared(run: Run, folder: Path | None, limit: str) -> FitResult:
    """Its summary is written only where it would replace no fit."""
    name = run.settings.system.name or Path(run.source).stem
    outline = no_draws(name, run.settings, Progress(), limit, run.fingerprint, versions())
    outline.conclusions.append(f"{_UNPREPARED[0].upper()}{_UNPREPARED[1:]}.")
    if folder is not None:
        with writing(folder):
            if not (folder / CHAIN).exists():
                write_file(folder / SUMMARY, to_json(outline.model_dump()))
    return FitResult(outline.model_dump(), None, folder)


def _file_version(folder: Path) -> tuple[int, int] | None:
    """It changes whenever another process replaces the chain."""
    try:
        status = (folder / CHAIN).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _resumable(folder: Path, run: Run, overwrite: bool) -> Record | None:
    """A stored fit goes on only if the run still gives its rows and its model."""
    if _file_version(folder) is None:
        return None
    # Read it even to overwrite it: a damaged or newer chain is never replaced.
    stored = read_chain(folder / CHAIN)
    if overwrite:
        return None
    if cause := changed_model(stored, run):
        raise ChangedInputsError(
            f"{folder} holds a fit that cannot be resumed or extended, since its model has "
            f"changed: {cause}. It was left untouched, and `report` still opens it. Use "
            "--overwrite to fit it afresh, or --out for another folder."
        )
    if not is_of(stored, run):
        raise ChangedInputsError(
            f"{folder} holds a fit of other inputs: the data, timing, model, priors or seed have "
            "changed. Use --overwrite to replace it, or --out for another folder."
        )
    settings = stored.problem.settings.model_copy(update={"sampler": run.settings.sampler})
    problem = replace(stored.problem, settings=settings)
    return replace(stored, problem=problem, model=model_stamp(problem))


def _save(folder: Path | None, record: Record) -> None:
    if folder is not None:
        with deferred_stop():
            write_chain(folder / CHAIN, record, outdates=[folder / name for name in DERIVED])


def _sample(record: Record, folder: Path | None, watch: Watch) -> Record:
    """Gives it with its summary, as it has stored it."""
    problem, progress, limit, posterior = record.problem, record.progress, None, None
    ticks, provenance = progress.ticks, (record.fingerprint, versions())
    watch.follow(progress)
    try:
        try:
            _advance(record, folder, watch)
        except OutOfTimeError as error:
            limit = str(error)
        if progress.has_draws:
            watch.say("Summarising")
            live = live_posterior(problem, progress)
            summary: Outline = summarise(live, progress, limit, *provenance)
            posterior = live.standalone()
        else:
            summary = no_draws(problem.name, problem.settings, progress, limit, *provenance)
            summary.notes, summary.warnings = [*problem.notes], [*problem.warnings]
    except Interrupted as stop:
        if progress.ticks > ticks:
            _save(folder, record)
        raise stop if progress.ticks else Interrupted(stop.number, _UNPREPARED) from None
    record = replace(record, summary=summary.model_dump(), posterior=posterior)
    _save(folder, record)
    return record


def _advance(record: Record, folder: Path | None, watch: Watch) -> None:
    watch.say("Preparing the likelihood")
    with watch.limited():
        inference = Inference(record.problem, record.progress)
    saved_at, goal = time.monotonic(), record.problem.settings.sampler
    with deferred_stop() as stop, watch.limited(stop):
        while not stop.number:
            watch.say(*inference.activity)
            watch.check_time()
            if not inference.step():
                return
            if (began := time.monotonic()) - saved_at >= goal.checkpoint_seconds:
                _save(folder, record)
                saved_at = time.monotonic()
                inference.sampler.state.seconds += saved_at - began
