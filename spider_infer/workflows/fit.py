"""The main job: from a run to a converged, stored and summarised chain."""

import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from spider_infer.analysis.summary import summarise
from spider_infer.errors import ChangedInputsError
from spider_infer.model.problem import prepare
from spider_infer.readers.run.run_file import Run, RunLike, load_run
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.state import State
from spider_infer.storage.chain_file import Record, read_chain, versions, write_chain
from spider_infer.storage.files import read_json, to_json, write_file
from spider_infer.storage.lock import writing
from spider_infer.workflows.folder import CHAIN, DERIVED, SUMMARY, PathLike, is_drawn
from spider_infer.workflows.messages import progress_bar, tell
from spider_infer.workflows.result import FitResult, draw
from spider_infer.workflows.signals import deferred_stop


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
    if out is None and not isinstance(run, Mapping):
        out = Path(run).with_name(f"{Path(run).stem}_fit")
    folder = None if out is None else Path(out)
    return fit_run(load_run(run).with_seed(seed), folder, plots=plots, overwrite=overwrite)


def fit_run(run: Run, folder: Path | None, *, plots: bool, overwrite: bool) -> FitResult:
    # Threads would only slow these small matrices, and would change the order of sums.
    with threadpool_limits(1):
        problem = prepare(run)
        record = Record(problem, run.fingerprint, State())
        sampler = _sampler(record)
        tell(problem.notes, problem.warnings)
        with nullcontext() if folder is None else writing(folder):
            if folder is not None and (stored := _resumable(folder, record, overwrite)):
                record = replace(record, state=stored.state, summary=stored.summary)
                sampler = _sampler(record)
            record = _sample(sampler, record, folder)
            result = FitResult(record, folder)
            if folder is not None and read_json(folder / SUMMARY) != result.summary:
                write_file(folder / SUMMARY, to_json(result.summary))
            if folder is not None and plots and not is_drawn(folder):
                draw(result, folder)
    tell(warnings=[text for text in result.summary["warnings"] if text not in problem.warnings])
    return result


def _sampler(record: Record) -> Sampler:
    problem, settings = record.problem, record.problem.settings
    return Sampler(problem.density, settings.seed, settings.sampler, record.state)


def _resumable(folder: Path, wanted: Record, overwrite: bool) -> Record | None:
    if not (folder / CHAIN).exists():
        return None
    # Read it even to overwrite it: a damaged or newer chain is never replaced.
    stored = read_chain(folder / CHAIN)
    if overwrite:
        return None
    if stored.fingerprint != wanted.fingerprint:
        raise ChangedInputsError(
            f"{folder} holds a fit of other inputs: the data, timing, model, priors or seed have "
            "changed. Use --overwrite to replace it, or --out for another folder."
        )
    tell(
        [f"{folder}: {'reusing the stored chain' if stored.summary else 'resuming a checkpoint'}."]
    )
    return stored


def _save(folder: Path | None, record: Record) -> None:
    if folder is not None:
        write_chain(folder / CHAIN, record, outdates=[folder / name for name in DERIVED])


def _sample(sampler: Sampler, record: Record, folder: Path | None) -> Record:
    state, first_tick, saved_at = record.state, record.state.tick, time.monotonic()
    goal = record.problem.settings.sampler
    with deferred_stop() as stop, progress_bar("Sampling") as show:
        while sampler.step():
            show(sampler.fraction_done)
            began = time.monotonic()
            if stop.number or began - saved_at >= goal.checkpoint_seconds:
                _save(folder, replace(record, summary=None))
                stop.honour()
                saved_at = time.monotonic()
                state.seconds += saved_at - began
        same_goal = record.summary and record.summary["sampler"] == goal.model_dump()
        if same_goal and state.tick == first_tick:
            return record
        provenance = {"fingerprint": record.fingerprint, "versions": versions()}
        record = replace(record, summary=summarise(record.posterior, sampler) | provenance)
        _save(folder, record)
    return record
