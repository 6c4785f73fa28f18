"""A folder of jobs: what is to be done, what is finished, and why a job failed."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spider_infer.cluster.grid import Job
from spider_infer.codec import record
from spider_infer.errors import ChangedInputsError, InputError
from spider_infer.storage.files import make_folder, read_json, require_known_format, write_file
from spider_infer.version import __version__
from spider_infer.workflows import folder as fits

if TYPE_CHECKING:
    from spider_infer.model.problem import Problem

BATCH_FORMAT = 1
MANIFEST = "batch.json"


@dataclass(frozen=True)
class Options:
    plots: bool = True
    overwrite: bool = False
    #: Set for a calibration, whose jobs are trials named by their number.
    trial_ess: float | None = None
    fingerprint: str | None = None


#: As in the manifest. These names never change.
_OPTIONS = record(Options, "plots", "overwrite", "trial_ess", "fingerprint")
_JOB = record(Job, "name", "run_file", "overrides", "observables")


@dataclass(frozen=True)
class Work:
    folder: Path
    options: Options
    jobs: Sequence[Job]

    @classmethod
    def read(cls, manifest: Path, folder: Path) -> "Work":
        document = read_json(manifest) or {}
        try:
            require_known_format(manifest, document["format_version"], BATCH_FORMAT)
            jobs = [_JOB.load({"observables": {}} | job) for job in document["jobs"]]
            return cls(folder, _OPTIONS.load(document["options"]), jobs)
        except (KeyError, TypeError):
            cause = "damaged, or not a batch's. Use another folder."
            raise InputError(f"{manifest}: {cause}") from None

    def write(self, manifest: Path) -> None:
        jobs = [_JOB.dump(job) for job in self.jobs]
        for job in jobs:
            if not job["observables"]:
                del job["observables"]
        document = {"format_version": BATCH_FORMAT, "options": _OPTIONS.dump(self.options)}
        make_folder(manifest.parent)
        write_file(manifest, json.dumps(document | {"jobs": jobs}, default=str))

    @property
    def is_calibration(self) -> bool:
        return self.options.trial_ess is not None

    def run_folder(self, job: Job) -> Path:
        return self.folder / "runs" / job.name

    def outcome(self, job: Job) -> tuple[str, dict[str, Any]]:
        """Its state, and its summary, trial or failure, which is empty if it has not ended."""
        if failure := read_json(self._failure_path(job)):
            return fits.FAILED, failure
        if not self.is_calibration:
            return fits.fit_state(self.run_folder(job))
        trial = read_json(self._trial_path(job))
        if trial is None or trial.get("fingerprint") != self.options.fingerprint:
            return fits.PENDING, {}
        return fits.DONE if trial["converged"] else fits.AT_LIMIT, trial

    def is_finished(self, job: Job) -> bool:
        state, found = self.outcome(job)
        if not found or state == fits.FAILED:
            return False
        if self.is_calibration:
            return state == fits.DONE
        try:
            run = job.load()
            asked = run.fingerprint, run.settings.sampler.model_dump()
        except InputError:
            return False
        drawn = not self.options.plots or fits.is_drawn(self.run_folder(job))
        if not drawn or asked != (found.get("fingerprint"), found.get("sampler")):
            return False
        # Only another release can make something else of the same inputs.
        is_ours = found.get("versions", {}).get("spider-infer") == __version__
        return is_ours or not self.changed_model(job)

    def changed_model(self, job: Job) -> str | None:
        """Why its stored fit cannot go on under today's model, if it cannot."""
        if not (path := self.run_folder(job) / fits.CHAIN).exists():
            return None
        from spider_infer.storage.chain_file import read_chain
        from spider_infer.storage.resumption import changed_model

        try:
            return changed_model(read_chain(path), job.load())
        except InputError:
            return None  # It fails as one run, and stops no other.

    def execute(self, job: Job) -> None:
        from spider_infer.workflows.fit import fit_run

        with suppress(OSError):
            self._failure_path(job).unlink()
        if self.is_calibration:
            self.record_trial(job, self._template)
            return
        run = job.load()
        try:
            fit_run(run, self.run_folder(job), plots=self.options.plots, overwrite=False)
        except ChangedInputsError:
            # Only then, so that a requeued task does not undo its own progress.
            if not self.options.overwrite:
                raise
            fit_run(run, self.run_folder(job), plots=self.options.plots, overwrite=True)

    def record_trial(self, job: Job, template: "Problem") -> None:
        from spider_infer.workflows.trial import run_trial

        trial = run_trial(template, int(job.name), self.options.trial_ess or 0.0)
        self._record(self._trial_path(job), trial | {"fingerprint": self.options.fingerprint})

    def record_failure(self, job: Job, cause: str) -> None:
        self._record(self._failure_path(job), {"cause": cause})

    @cached_property
    def _template(self) -> "Problem":
        from spider_infer.model.prepare import prepare

        return prepare(self.jobs[0].load(), need_values=False)

    def _record(self, path: Path, document: dict[str, object]) -> None:
        make_folder(path.parent)
        write_file(path, json.dumps({"format_version": BATCH_FORMAT} | document))

    def _failure_path(self, job: Job) -> Path:
        return self.folder / "failures" / f"{job.name}.json"

    def _trial_path(self, job: Job) -> Path:
        return self.folder / "trials" / f"{job.name}.json"
