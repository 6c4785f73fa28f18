"""A worker process. It reads one job a line, and answers each with its failure or null."""

import json
import logging
import os
import sys
from pathlib import Path

from spider_infer.cluster.grid import Job
from spider_infer.cluster.work import Options, Work
from spider_infer.errors import FolderBusyError, InputError, Interrupted
from spider_infer.workflows.messages import log
from spider_infer.workflows.signals import immediate_stop


def serve() -> None:
    # Anything that a library prints must stay off the channel of answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    log.setLevel(logging.ERROR)  # Each run's warnings are in its summary.
    work = None
    for line in sys.stdin:
        request = json.loads(line)
        job = Job(**request["job"])
        work = work or Work(Path(request["folder"]), Options(**request["options"]), [job])
        print(json.dumps(_attempt(work, job)), file=answers, flush=True)


def _attempt(work: Work, job: Job) -> str | None:
    try:
        work.execute(job)
    except FolderBusyError:
        return None  # Its present writer will finish it.
    except InputError as error:
        return str(error)
    except Exception as error:  # A fault in one run must not cost the others.
        log.exception("%s", job.name)
        return f"{type(error).__name__}: {error}"
    return None


if __name__ == "__main__":
    try:
        with immediate_stop():
            serve()
    except Interrupted as stop:
        sys.exit(128 + stop.number)
    except BrokenPipeError:
        sys.exit(1)
