"""`batch` and `calibrate`: plan the jobs, and hand the unfinished ones to an engine."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from numpy.random import RandomState

from spider_infer.cluster.grid import MAX_RUNS, Job, expand
from spider_infer.cluster.pool import available_cores, run_locally
from spider_infer.cluster.slurm import Slurm
from spider_infer.cluster.slurm_script import job_script
from spider_infer.cluster.slurm_submission import submit
from spider_infer.cluster.state import Status, collect
from spider_infer.cluster.work import MANIFEST, Options, Work
from spider_infer.errors import ChangedInputsError, InputError, Interrupted
from spider_infer.readers.digest import digest
from spider_infer.readers.run.run_file import RunLike, load_run
from spider_infer.version import __version__
from spider_infer.workflows.folder import PENDING, PathLike
from spider_infer.workflows.messages import tell


def batch(
    runs: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    jobs: int | None = None,
    slurm: Slurm | None = None,
    shard: tuple[int, int] | None = None,
    plots: bool = True,
    overwrite: bool = False,
) -> Status:
    """Fit many run files, or the grids in them. Called again, it does only what is unfinished.

    A path in a grid is relative to its run file, like any other. A run that stopped at a limit
    goes on only once that limit is raised.

    Args:
        runs: One run file, or several.
        out: The folder to write.
        jobs: Local processes; by default one for each core, or one for a shard.
        slurm: Submit a job array in their place.
        shard: (I, N) does every Nth run from the Ith. I may count from 0 or from 1.
        plots: Whether each fit writes its figures and its report.
        overwrite: Redo the runs whose inputs have changed, which otherwise fail, and those of an
            earlier model, which otherwise stop the batch before it begins.
    """
    paths = [Path(runs)] if isinstance(runs, str | os.PathLike) else [Path(run) for run in runs]
    if not paths:
        raise InputError("A batch needs at least one run file.")
    work = Work(Path(out).absolute(), Options(plots, overwrite), expand(paths))
    _check_folder(work)
    return _launch(work, jobs, slurm, shard)


def calibrate(
    run: RunLike,
    out: PathLike,
    *,
    trials: int,
    ess: float = 1000,
    jobs: int | None = None,
    slurm: Slurm | None = None,
    shard: tuple[int, int] | None = None,
    plots: bool = True,
    overwrite: bool = False,
) -> Status:
    """Draw truths from the prior, simulate at the run's times and errors, fit, and rank the truths.

    Each fit goes to `ess` effective draws. The engines are those of `batch`; a run given as a
    dictionary is calibrated in this process. A trial that does not converge counts as failed.
    """
    from spider_infer.model.prepare import prepare
    from spider_infer.sampling.sampler import draw_from_prior

    if not (1 <= trials <= MAX_RUNS and 1 <= ess < float("inf")):
        raise InputError(f"Ask for 1 to {MAX_RUNS:,} trials, and a positive ess.")
    loaded = load_run(run)
    template = prepare(loaded, need_values=False)
    # Priors that leave no room are bad input, and not a failure of every trial.
    draw_from_prior(template.fitted, RandomState(0))
    tell(template.notes, template.warnings)
    # A trial stores no model to compare with, so those of two releases are never mixed.
    options = Options(plots, overwrite, ess, digest([loaded.fingerprint, float(ess), __version__]))
    run_file = "" if isinstance(run, Mapping) else str(Path(run).absolute())
    work = Work(Path(out).absolute(), options, [Job(f"{n:06d}", run_file) for n in range(trials)])
    _check_folder(work)
    if run_file:
        return _launch(work, jobs, slurm, shard)
    if slurm or shard or (jobs or 1) > 1:
        raise InputError("Only a run file, not a dictionary, can be shared among processes.")
    work.write(work.folder / MANIFEST)
    for job in work.jobs:
        if not work.is_finished(job):
            work.record_trial(job, template)
    return collect(work)


def _check_folder(work: Work) -> None:
    if not (work.folder / MANIFEST).exists():
        return
    earlier = Work.read(work.folder / MANIFEST, work.folder)
    if earlier.is_calibration != work.is_calibration:
        raise InputError(f"{work.folder} holds another kind of batch. Use another folder.")
    if earlier.options.fingerprint != work.options.fingerprint and not work.options.overwrite:
        raise ChangedInputsError(
            f"{work.folder} holds a calibration of other inputs, or by another release. Use "
            "--overwrite to replace it."
        )


def _require_same_models(work: Work, jobs: Sequence[Job]) -> None:
    """Before anything is written, or the table would list as failed the fits that are whole."""
    if work.options.overwrite:
        return
    for job in jobs:
        if cause := work.changed_model(job):
            raise ChangedInputsError(
                f"{work.folder} cannot be continued, since the model of its run {job.name} has "
                f"changed: {cause}. It was left untouched, and `status` still opens it. Use "
                "--overwrite to fit such runs afresh, or --out for another folder."
            )


def _launch(
    work: Work, workers: int | None, slurm: Slurm | None, shard: tuple[int, int] | None
) -> Status:
    if slurm and (shard or workers):
        raise InputError("Choose one engine: --slurm cannot go with --jobs or --shard.")
    if workers is not None and workers < 1:
        raise InputError(f"--jobs must be at least 1, not {workers}.")
    index, shards = shard or (0, 1)
    if not 0 <= index <= shards or shards < 1:
        raise InputError(f"There is no shard {index}/{shards}. Use 1/N to N/N, or 0/N to N−1/N.")
    mine = work.jobs[index % shards :: shards]
    unfinished = [job for job in mine if not work.is_finished(job)]
    _require_same_models(work, unfinished)
    tell([f"{len(unfinished)} of {len(mine)} runs are left to do."])
    if slurm and slurm.dry_run and unfinished:
        script = job_script(work, unfinished, slurm)
        return Status(work.folder, {PENDING: len(unfinished)}, script=script)
    work.write(work.folder / MANIFEST)
    try:
        if slurm and unfinished:
            submit(work, unfinished, slurm)
        elif unfinished:
            run_locally(work, unfinished, workers or (1 if shard else available_cores()))
    except Interrupted:
        collect(work, must_write=False)
        raise
    return collect(work, only={job.name for job in mine})
