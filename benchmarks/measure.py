"""Time a process on a fixed number of cores, and lay out the results. Linux only."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from spider_infer.threads import ONE_THREAD

ROOT = Path(__file__).parents[1]
OUT = ROOT / "benchmarks" / "out"
#: A process inherits its parent's peak memory, so a small one stands between them.
_SPAWNER = """import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.executable, sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss, usage.ru_utime + usage.ru_stime)
sys.exit(status != 0)"""


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    processor_seconds: float


def on_cores(count: int, tree: Path = ROOT) -> dict[str, Any]:
    """Keywords for `subprocess`."""
    chosen = sorted(os.sched_getaffinity(0))[:count]
    # A batch's workers ignore the folder that they start in, and a release has no benchmarks here.
    path = {"PYTHONPATH": os.pathsep.join(map(str, (tree, ROOT)))}
    return {
        "cwd": tree,
        "env": os.environ | ONE_THREAD | path,
        "preexec_fn": lambda: os.sched_setaffinity(0, chosen),
    }


def measure(module: str, *arguments: object, tree: Path = ROOT) -> Measured:
    """Run `python -m module` on one core, from the source in `tree`."""
    command = [sys.executable, "-S", "-c", _SPAWNER, sys.executable, "-m", module]
    began = time.perf_counter()
    done = subprocess.run(
        [*command, *map(str, arguments)], capture_output=True, text=True, **on_cores(1, tree)
    )
    seconds = time.perf_counter() - began
    if done.returncode:
        raise RuntimeError(f"{module} {arguments} failed:\n{done.stderr}")
    *lines, usage = done.stdout.splitlines()
    kilobytes, processor_seconds = map(float, usage.split())
    return Measured(seconds, kilobytes * 1024 / 1e6, "\n".join(lines), processor_seconds)


def measure_fit(
    run: Path, folder: Path, tree: Path = ROOT, seed: int | None = None
) -> tuple[Measured, dict[str, Any]]:
    flags = "--out", folder, "--no-plots", "--overwrite", *(("--seed", seed) if seed else ())
    measured = measure("spider_infer", "fit", run, *flags, tree=tree)
    return measured, json.loads((folder / "summary.json").read_text())


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def table(head: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    cells = ([cell if isinstance(cell, str) else figure(cell) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
