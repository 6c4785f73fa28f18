"""A batch of many small fits, on one core and on two.

The two batches take turns of a few seconds, so that a slow spell of the machine meets both.
"""

import mmap
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import spider_infer
from benchmarks.measure import on_cores, table
from tests.support import make_run, write_run

_FITS = 1000
_CORE_SECONDS_A_TURN = 4
_HEAD = ("Cores", "Fits done", "Seconds", "Fits/s", "MB at 10%", "MB at 50%", "MB at 90%")


class _Batch:
    def __init__(self, run: Path, cores: int) -> None:
        self.out, self._cores = run.parent / str(cores), cores
        self.seconds = 0.0
        self._memory: list[float] = []
        command = ("batch", run, "--out", self.out, "--jobs", cores, "--no-plots")
        self.process = subprocess.Popen(
            [sys.executable, "-m", "spider_infer", *map(str, command)],
            stdout=subprocess.DEVNULL,
            process_group=0,
            **on_cores(cores),
        )
        self.send(signal.SIGSTOP)

    def send(self, number: int) -> None:
        if self.process.poll() is None:
            os.killpg(self.process.pid, number)

    def take_turn(self) -> None:
        began = time.perf_counter()
        self.send(signal.SIGCONT)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_CORE_SECONDS_A_TURN / self._cores)
        self.send(signal.SIGSTOP)
        self.seconds += time.perf_counter() - began
        self._memory.append(_megabytes(self.process.pid))

    def row(self) -> tuple[float, ...]:
        done = spider_infer.status(self.out).counts["done"]
        during = (self._memory[int(share * len(self._memory))] for share in (0.1, 0.5, 0.9))
        return self._cores, done, self.seconds, done / self.seconds, *during


def batch(folder: Path) -> Iterator[str]:
    grid = {"seed": {"from": 1, "to": _FITS}}
    run = write_run(folder / "grid.toml", make_run(ess=1000, grid=grid))
    single, double = both = _Batch(run, 1), _Batch(run, 2)
    try:
        while running := [engine for engine in both if engine.process.poll() is None]:
            for engine in running:
                engine.take_turn()
    finally:
        for engine in both:
            engine.send(signal.SIGKILL)
    yield f"### {_FITS:,} fits\n\n{table(_HEAD, [single.row(), double.row()])}"
    gain = single.seconds / double.seconds
    files = [path.stat() for path in (double.out / "runs").rglob("*") if path.is_file()]
    yield (
        f"Two cores give {gain:.2f} times the throughput of one. A fit leaves "
        f"{len(files) / _FITS:g} files, of {sum(f.st_size for f in files) / _FITS / 1e3:.0f} kB."
    )


def _megabytes(pid: int) -> float:
    """The resident memory of a process and all its descendants."""
    processes = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            processes[int(path.parent.name)] = int(fields[1]), int(fields[21])

    def pages(root: int) -> int:
        children = (child for child, (parent, _) in processes.items() if parent == root)
        return processes.get(root, (0, 0))[1] + sum(map(pages, children))

    return pages(pid) * mmap.PAGESIZE / 1e6
