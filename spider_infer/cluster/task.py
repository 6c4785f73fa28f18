"""One task of a Slurm array: `python -m spider_infer.cluster.task PLAN TASKS INDEX`."""

import sys
from pathlib import Path

from spider_infer.cluster.pool import run_locally
from spider_infer.cluster.work import Work
from spider_infer.errors import Interrupted
from spider_infer.workflows.signals import immediate_stop


def run_task(plan: Path, tasks: int, index: int) -> int:
    work = Work.read(plan, plan.parents[1])
    jobs = work.jobs[index::tasks]
    run_locally(work, [job for job in jobs if not work.is_finished(job)], workers=1)
    return 0 if all(map(work.is_finished, jobs)) else 1


if __name__ == "__main__":
    try:
        with immediate_stop():
            sys.exit(run_task(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])))
    except Interrupted as stop:
        sys.exit(128 + stop.number)
