"""A batch of many small fits, on one core and on two."""

import mmap
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import spider_infer
from benchmarks.measure import measure, table
from tests.support import make_run, write_run

_FITS = 1000
_HEAD = ("Cores", "Fits done", "Seconds", "Fits/s", "MB at 10%", "MB at 50%", "MB at 90%")


def batch(folder: Path) -> Iterator[str]:
    grid = {"seed": {"from": 1, "to": _FITS}}
    run = write_run(folder / "grid.toml", make_run(ess=1000, grid=grid))
    rows = [_row(run, folder / str(cores), cores) for cores in (1, 2)]
    yield f"### {_FITS:,} fits\n\n{table(_HEAD, rows)}"
    files = [path.stat() for path in (folder / "2" / "runs").rglob("*") if path.is_file()]
    yield (
        f"Two cores give {rows[1][3] / rows[0][3]:.2f} times the throughput of one. A fit leaves "
        f"{len(files) / _FITS:g} files, of {sum(f.st_size for f in files) / _FITS / 1e3:.0f} kB."
    )


def _row(run: Path, out: Path, cores: int) -> tuple[float, ...]:
    memory: list[float] = []
    command = ("batch", run, "--out", out, "--jobs", cores, "--no-plots")
    seconds = measure(
        "spider_infer", *command, cores=cores, watch=lambda pid: memory.append(_megabytes(pid))
    ).seconds
    done = spider_infer.status(out).counts["done"]
    during = (memory[int(share * len(memory))] for share in (0.1, 0.5, 0.9))
    return cores, done, seconds, done / seconds, *during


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
