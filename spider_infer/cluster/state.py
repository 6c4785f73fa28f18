"""`status`: the state of a fit, a batch or a calibration. Looking never disturbs a run."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spider_infer.cluster.slurm_script import requeue_advice
from spider_infer.cluster.work import MANIFEST, Work
from spider_infer.errors import InputError
from spider_infer.presentation.terminal_text import printable
from spider_infer.workflows import folder as fits
from spider_infer.workflows.messages import tell

if TYPE_CHECKING:
    from astropy.table import Table

_LISTED_FAILURES = 10


@dataclass(frozen=True)
class Status:
    """What `batch`, `calibrate` and `status` return. Printing it gives an account."""

    #: Where the runs are stored.
    folder: Path
    #: Runs by state: done, not converged, failed, running, interrupted or pending.
    counts: dict[str, int]
    #: The content of `results.ecsv`, for a batch or a calibration.
    table: "Table | None" = None
    #: The content of `calibration.json`.
    calibration: dict[str, Any] | None = None
    #: The job script of a dry run.
    script: str | None = None
    _details: str = field(default="", repr=False)

    def __str__(self) -> str:
        counts = ", ".join(f"{count} {state}" for state, count in self.counts.items())
        return self.script or printable(f"{self.folder}: {counts}\n{self._details}".strip())


def status(folder: fits.PathLike) -> Status:
    """The state of a fit, a batch or a calibration. It refreshes a batch's table."""
    path = Path(folder)
    if (path / MANIFEST).exists():
        return collect(Work.read(path / MANIFEST, path), must_write=False)
    state, summary = fits.fit_state(path)
    if state == fits.PENDING:
        raise InputError(f"{path} holds no fit or batch. Name the folder that one wrote.")
    return _of_fit(path, state, summary)


def _of_fit(path: Path, state: str, summary: dict[str, Any]) -> Status:
    # These bring the whole model with them, which a batch's status does without.
    from spider_infer.presentation.terminal import describe_fit
    from spider_infer.storage.chain_file import read_chain
    from spider_infer.storage.migration import read_summary

    details = ""
    if (path / fits.CHAIN).exists():
        record = read_chain(path / fits.CHAIN)
        summary = record.summary or {}
        if summary and state == fits.INTERRUPTED:
            state = fits.DONE if summary["converged"] else fits.AT_LIMIT
        draws = max(own.chain.steps * len(own.ensemble.walkers) for own in record.progress.states)
        details = f"Last checkpoint: {draws:,} draws after {record.progress.seconds:.1f} s."
    details = describe_fit(read_summary(summary)) if summary else details
    return Status(path, {state: 1}, _details=details)


def collect(work: Work, *, must_write: bool = True, only: set[str] | None = None) -> Status:
    """Refresh the tables. The counts are of the jobs named in `only`, by default all."""
    from spider_infer.cluster import results

    table = results.results_table(work)
    calibration = results.calibration_summary(table) if work.is_calibration else None
    try:
        results.write_results(work, table, calibration)
    except InputError as error:
        if must_write:
            raise
        tell(warnings=[str(error)])
    every = table.iterrows("run", "state", "cause")
    rows = [row for row in every if only is None or row[0] in only]
    lines = [f"{name}: {cause}" for name, _, cause in rows if cause][:_LISTED_FAILURES]
    if calibration and calibration["parameters"]:
        lines.append(_coverage_table(calibration["parameters"]))
    counts = dict(Counter(str(state) for _, state, _ in rows))
    if counts.keys() & {fits.PENDING, fits.INTERRUPTED}:
        lines += requeue_advice(work)
    lines.append(f"Table: {work.folder / results.RESULTS}")
    return Status(work.folder, counts, table, calibration, _details="\n".join(lines))


def _coverage_table(parameters: dict[str, dict[str, Any]]) -> str:
    from spider_infer.presentation.terminal import aligned

    keys = ("coverage_68", "coverage_90", "rank_p_value")
    body = [(name, *(f"{checks[key]:.3f}" for key in keys)) for name, checks in parameters.items()]
    return aligned(("parameter", *keys), body)
