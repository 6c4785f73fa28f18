"""The Slurm engine: one job array, each task of which works through many runs."""

import re
import subprocess
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from spider_infer.cluster.grid import Job
from spider_infer.cluster.slurm import Slurm
from spider_infer.cluster.slurm_commands import call, wait_for
from spider_infer.cluster.slurm_script import LOG, job_script, plan_path, refusal_marker
from spider_infer.cluster.work import Work
from spider_infer.errors import InputError
from spider_infer.storage.files import write_file
from spider_infer.workflows.messages import tell


def submit(work: Work, jobs: Sequence[Job], slurm: Slurm) -> None:
    plan = plan_path(work, jobs)
    replace(work, jobs=jobs).write(plan)
    script = plan.with_suffix(".sh")
    text = job_script(work, jobs, slurm)
    write_file(script, text)
    refusal_marker(work).unlink(missing_ok=True)
    # SBATCH_* variables beat a script's own lines, but not the command line.
    options = re.findall(r"^#SBATCH (.*)", text.partition("\n\n")[0], re.MULTILINE)
    options.append(f"--output={_as_pattern(plan.parent)}/{LOG}")
    try:
        answer = call("sbatch", "--parsable", *options, script.name, cwd=plan.parent)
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
        wait_for(job_id, cluster)
        if left := sum(not work.outcome(job)[1] for job in jobs):
            advice = "Its logs may say why. The same command does what is left."
            tell(warnings=[f"Job {job_id} ended with {left} runs undone. {advice}"])


def _as_pattern(folder: Path) -> str:
    """Slurm expands % even in a log's folder, unless the path holds a backslash."""
    special = "\\" if "\\" in str(folder) else "%"
    return str(folder).replace(special, 2 * special)
