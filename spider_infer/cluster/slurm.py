"""The Slurm engine: one job array, each task of which works through many runs."""

import os
import re
import shlex
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from pathlib import Path

from spider_infer.cluster.grid import Job
from spider_infer.cluster.pool import PYTHON
from spider_infer.cluster.work import Work
from spider_infer.errors import InputError
from spider_infer.readers.run.run_file import digest
from spider_infer.storage.files import write_file
from spider_infer.threads import ONE_THREAD
from spider_infer.workflows.messages import tell

_DEFAULT_ARRAY_LIMIT = 1001
_MAX_WARNING_SECONDS = 120
_MAX_POLL_SECONDS = 60.0
_MAX_FAILED_POLLS = 10
_LOG = "%A_%a.log"
#: These go into #SBATCH lines, which know no safe quoting.
_PATTERNS = {
    "partition": (r"[\w.,+-]+", "a name"),
    "account": (r"[\w.@+-]+", "a name"),
    "time": (r"(\d+-)?\d+(:\d+){0,2}", "a time such as 01:00:00"),
    "memory": (r"\d+[KMGT]?B?", "a size such as 2G"),
}
#: They would make sbatch block, split the logs, clash with --mem, or hide the job from squeue.
_HARMFUL = re.compile(r"SBATCH_(WAIT|ERROR|MEM_PER_[CG]PU)|SQUEUE_\w+")
_REFUSED = (
    "Slurm refused to requeue a task that neared its time limit. Run the same command again to "
    "go on from the checkpoints. A longer --time or fewer --runs-per-task avoids this."
)
_SCRIPT = """\
#!/bin/bash
# {runs} runs of spider-infer in {tasks} tasks. A task skips the runs that are finished.
{directives}

export {threads}

{command} "$SLURM_ARRAY_TASK_ID" &
task=$!

# Near the time limit: write a checkpoint, and queue this task again.
requeue() {{
  kill -USR1 "$task"; wait "$task"
  unset SLURM_CLUSTERS
  # A status above 128 is the signal with which a granted requeue ends this task.
  scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}" || [ $? -gt 128 ] ||
    echo {refused} | tee {marker}
  exit 138
}}
trap requeue USR1
# Pre-empted or cancelled: write a checkpoint.
trap 'kill -TERM "$task"; wait "$task"; exit 143' TERM
wait "$task"
"""


def _is_valid(name: str, value: str) -> bool:
    return bool(re.fullmatch(_PATTERNS[name][0], value, re.ASCII | re.IGNORECASE))


def _inherited(name: str, variable: str, default: str) -> str:
    value = os.environ.get(variable, "")
    return value if _is_valid(name, value) else default


@dataclass(frozen=True, kw_only=True)
class Slurm:
    """How to submit a batch or a calibration. What is given here beats any `SBATCH_*` variable."""

    #: As in `sbatch`.
    partition: str | None = None
    #: The account to bill.
    account: str | None = None
    #: For each task. By default `SBATCH_TIMELIMIT`, or else "01:00:00".
    time: str = field(default_factory=lambda: _inherited("time", "SBATCH_TIMELIMIT", "01:00:00"))
    #: For each task. By default `SBATCH_MEM_PER_NODE`, or else "2G".
    memory: str = field(default_factory=lambda: _inherited("memory", "SBATCH_MEM_PER_NODE", "2G"))
    #: The most tasks that may run at once.
    throttle: int | None = None
    #: More are packed in if the array would pass the cluster's limit.
    runs_per_task: int = 100
    #: Return only when the array has left the queue.
    wait: bool = False
    #: Submit and write nothing; the status that is returned holds the script.
    dry_run: bool = False

    def __post_init__(self) -> None:
        for name, (_, wanted) in _PATTERNS.items():
            value = getattr(self, name)
            if value is not None and not _is_valid(name, value):
                raise InputError(f"Slurm's {name} must be {wanted}, not {value!r}.")
        if min(self.runs_per_task, 1 if self.throttle is None else self.throttle) < 1:
            raise InputError("Slurm's throttle and runs per task must be at least 1.")


def job_script(work: Work, jobs: Sequence[Job], slurm: Slurm) -> str:
    tasks = min(ceil(len(jobs) / slurm.runs_per_task), _array_limit())
    throttle = f"%{slurm.throttle}" if slurm.throttle else ""
    warning = max(min(_MAX_WARNING_SECONDS, _seconds(slurm.time) // 4), 1)
    options = {
        "job-name": "spider-infer",
        "array": f"0-{tasks - 1}{throttle}",
        "partition": slurm.partition,
        "account": slurm.account,
        "time": slurm.time,
        "mem": slurm.memory,
        "cpus-per-task": 1,
        "signal": f"B:USR1@{warning}",
        "output": _LOG,
        "open-mode": "append",
    }
    directives = [f"--{name}={value}" for name, value in options.items() if value] + ["--requeue"]
    command = [*PYTHON, "spider_infer.cluster.task", str(_plan_path(work, jobs)), str(tasks)]
    return _SCRIPT.format(
        runs=len(jobs),
        tasks=tasks,
        directives="\n".join(f"#SBATCH {directive}" for directive in directives),
        threads=" ".join(f"{name}={value}" for name, value in ONE_THREAD.items()),
        command=shlex.join(command),
        refused=shlex.quote(_REFUSED),
        marker=shlex.quote(str(_refusal_marker(work))),
    )


def submit(work: Work, jobs: Sequence[Job], slurm: Slurm) -> None:
    plan = _plan_path(work, jobs)
    replace(work, jobs=jobs).write(plan)
    script = plan.with_suffix(".sh")
    text = job_script(work, jobs, slurm)
    write_file(script, text)
    _refusal_marker(work).unlink(missing_ok=True)
    # SBATCH_* variables beat a script's own lines, but not the command line.
    options = re.findall(r"^#SBATCH (.*)", text.partition("\n\n")[0], re.MULTILINE)
    options.append(f"--output={_as_pattern(plan.parent)}/{_LOG}")
    try:
        answer = _call("sbatch", "--parsable", *options, script.name, cwd=plan.parent)
    except FileNotFoundError:
        raise InputError("sbatch was not found. Use --slurm on a cluster's login node.") from None
    except subprocess.CalledProcessError as error:
        raise InputError(f"sbatch refused the job: {error.stderr.strip()}") from None
    # A site's wrapper may print lines of its own.
    if not (found := re.findall(r"^(\d+)(?:;(\S+))?\s*$", answer, re.MULTILINE)):
        raise InputError(f"sbatch gave no job number, but {answer[-200:]!r}. Look in squeue.")
    job_id, cluster = found[-1]
    job = f"{job_id} on cluster {cluster}" if cluster else job_id
    tell([f"Submitted {len(jobs)} runs as Slurm job {job}. Its logs are in {plan.parent}."])
    if slurm.wait:
        _wait(job_id, cluster)
        if left := sum(not work.outcome(job)[1] for job in jobs):
            advice = "Its logs may say why. The same command does what is left."
            tell(warnings=[f"Job {job_id} ended with {left} runs undone. {advice}"])


def requeue_advice(work: Work) -> list[str]:
    """What to do, if a task of the last array was refused a requeue."""
    return [_REFUSED] if _refusal_marker(work).exists() else []


def _refusal_marker(work: Work) -> Path:
    return work.folder / "slurm" / "requeue-refused"


def _as_pattern(folder: Path) -> str:
    """Slurm expands % even in a log's folder, unless the path holds a backslash."""
    special = "\\" if "\\" in str(folder) else "%"
    return str(folder).replace(special, 2 * special)


def _plan_path(work: Work, jobs: Sequence[Job]) -> Path:
    """Named by content, so that a later submission never changes what queued tasks will read."""
    content = [vars(work.options), [vars(job) for job in jobs]]
    return work.folder / "slurm" / f"plan-{digest(content)[:12]}.json"


def _call(*command: str, cwd: Path | None = None) -> str:
    env = {name: value for name, value in os.environ.items() if not _HARMFUL.fullmatch(name)}
    return subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, errors="replace", check=True
    ).stdout


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _array_limit() -> int:
    try:
        config = _call("scontrol", *_on(os.environ.get("SBATCH_CLUSTERS", "")), "show", "config")
    except (OSError, subprocess.CalledProcessError):
        config = ""
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", config)
    return max(min(map(int, limits), default=_DEFAULT_ARRAY_LIMIT), 1)


def _seconds(limit: str) -> int:
    """Slurm reads M, M:S and H:M:S, but D-H, D-H:M and D-H:M:S."""
    days, _, clock = limit.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return int(days or 0) * 86400 + sum(p * unit for p, unit in zip(parts, units, strict=False))


def _wait(job_id: str, cluster: str) -> None:
    query = ["squeue", *_on(cluster), "--all", "--noheader", "--format=%i", f"--jobs={job_id}"]
    pause, failures = 1.0, 0
    while True:
        try:
            # With --clusters, even an empty list may come under the cluster's name.
            if not re.search(r"^\s*\d", _call(*query), re.MULTILINE):
                return
            failures = 0
        except subprocess.CalledProcessError as error:
            if "Invalid job id" in error.stderr:
                return
            # A busy controller times out now and then.
            if (failures := failures + 1) == _MAX_FAILED_POLLS:
                raise InputError(f"squeue keeps failing: {error.stderr.strip()}") from None
        time.sleep(pause)
        pause = min(1.1 * pause, _MAX_POLL_SECONDS)
