"""The source of an earlier release, from the clone's history."""

import compileall
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import ROOT

RELEASE = "8948cda"


@contextmanager
def released_tree() -> Iterator[Path | None]:
    """None if this is no clone with that commit."""
    command = ["git", "archive", RELEASE, "spider_infer"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        yield None
        return
    with TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        compileall.compile_dir(Path(folder, "spider_infer"), quiet=1)
        yield Path(folder)
