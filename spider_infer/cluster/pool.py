"""The local engine. Unlike the standard library's pools, it outlives a worker that crashes."""

import json
import os
import selectors
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict

from spider_infer.cluster.grid import Job
from spider_infer.cluster.work import Work
from spider_infer.errors import InputError
from spider_infer.threads import ONE_THREAD
from spider_infer.workflows.messages import progress_bar, tell
from spider_infer.workflows.signals import deferred_stop

#: -P keeps files in the user's folder from shadowing modules.
PYTHON = (sys.executable, "-P", "-m")


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [*PYTHON, "spider_infer.cluster.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            bufsize=0,
        )
        assert self.process.stdin
        assert self.process.stdout
        self.requests, self.answers = self.process.stdin, self.process.stdout

    def start(self, work: Work, job: Job) -> None:
        request = {"folder": str(work.folder), "options": asdict(work.options), "job": vars(job)}
        with suppress(BrokenPipeError):  # A dead worker shows as a missing answer.
            self.requests.write(json.dumps(request, default=str).encode() + b"\n")

    def failure(self) -> str | None:
        if answer := self.answers.readline():
            cause: str | None = json.loads(answer)
            return cause
        status = self.close()
        how = f"killed by {signal.Signals(-status).name}" if status < 0 else f"exit status {status}"
        return f"The worker crashed ({how}), perhaps for lack of memory. Run the batch again."

    def close(self) -> int:
        self.requests.close()
        return self.process.wait()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(work: Work, jobs: Sequence[Job], workers: int) -> None:
    waiting, done = deque(jobs), 0
    with deferred_stop() as stop, selectors.DefaultSelector() as busy, progress_bar("Runs") as show:

        def assign(worker: _Worker) -> None:
            job = waiting.popleft()
            worker.start(work, job)
            busy.register(worker.answers, selectors.EVENT_READ, (worker, job))

        try:
            while (waiting or busy.get_map()) and not stop.number:
                while waiting and len(busy.get_map()) < workers:
                    assign(_Worker())
                for key, _ in busy.select(timeout=0.1):
                    worker, job = busy.unregister(key.fileobj).data
                    if (cause := worker.failure()) and not stop.number:
                        _report(work, job, cause)
                    show((done := done + 1) / len(jobs))
                    if waiting and worker.process.poll() is None:
                        assign(worker)
                    else:
                        worker.close()
                        worker.answers.close()
        finally:
            left = [key.data[0] for key in busy.get_map().values()]
            for worker in left:
                worker.process.terminate()  # It writes a checkpoint first.
            for worker in left:
                worker.close()
                worker.answers.close()


def _report(work: Work, job: Job, cause: str) -> None:
    tell(warnings=[f"{job.name} failed: {cause}"])
    with suppress(InputError):  # On a full disk the run stays unfinished, which is as true.
        work.record_failure(job, cause)
