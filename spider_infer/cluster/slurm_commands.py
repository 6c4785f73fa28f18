"""Slurm's own programs: calling one, asking for the largest array, and waiting for a job."""

import os
import re
import subprocess
import time
from pathlib import Path

from spider_infer.errors import InputError

_DEFAULT_ARRAY_LIMIT = 1001
_MAX_POLL_SECONDS = 60.0
_MAX_FAILED_POLLS = 10
#: They would make sbatch block, split the logs, clash with --mem, or hide the job from squeue.
_HARMFUL = re.compile(r"SBATCH_(WAIT|ERROR|MEM_PER_[CG]PU)|SQUEUE_\w+")


def call(*command: str, cwd: Path | None = None) -> str:
    env = {name: value for name, value in os.environ.items() if not _HARMFUL.fullmatch(name)}
    return subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, errors="replace", check=True
    ).stdout


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def array_limit() -> int:
    try:
        config = call("scontrol", *_on(os.environ.get("SBATCH_CLUSTERS", "")), "show", "config")
    except (OSError, subprocess.CalledProcessError):
        config = ""
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", config)
    return max(min(map(int, limits), default=_DEFAULT_ARRAY_LIMIT), 1)


def wait_for(job_id: str, cluster: str) -> None:
    query = ["squeue", *_on(cluster), "--all", "--noheader", "--format=%i", f"--jobs={job_id}"]
    pause, failures = 1.0, 0
    while True:
        try:
            # With --clusters, even an empty list may come under the cluster's name.
            if not re.search(r"^\s*\d", call(*query), re.MULTILINE):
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
