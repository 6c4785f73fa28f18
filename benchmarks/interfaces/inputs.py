"""What an interface is called with. A stored fit is made on first use, by the tree that reads it.

This module imports little, because it is loaded into the processes that are measured.
"""

import pickle
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

import spider_infer
from benchmarks.measure import ROOT, on_cores

#: The usual sizes: of a simulated curve or a list of times, of a table of nodes, and of a batch.
POINTS, NODES, FITS = 1000, 100, 3


@dataclass(frozen=True)
class Inputs:
    #: As `write_files` left it.
    folder: Path
    scale: int
    #: The effective draws of the tutorial's fit.
    ess: int
    #: The source that is measured.
    tree: Path = ROOT

    def __truediv__(self, name: str) -> Path:
        return self.folder / name

    def new_folder(self) -> Path:
        return Path(mkdtemp(dir=self.folder))

    @property
    def times(self) -> np.ndarray:
        """Within the span of the tutorial's timing file."""
        return np.linspace(58_300, 60_900, POINTS * self.scale)

    @property
    def phases(self) -> np.ndarray:
        return np.linspace(0, 1, POINTS * self.scale // 10, endpoint=False)

    @property
    def star_run(self) -> Path:
        """What `init` writes for the tutorial's files."""
        if not (path := self / "star.toml").exists():
            text = self._run("init", self / "pulsar.par", self / "ztf.csv")
            path.write_text(re.sub(r"(?m)^ess = \d+", f"ess = {self.ess}", text))
        return path

    @property
    def fit_command(self) -> list[object]:
        return ["fit", self.star_run, "--out", self / "fit", "--no-plots", "--overwrite"]

    @property
    def batch_command(self) -> list[object]:
        return ["batch", self / "grid.toml", "--out", self / "batch", "--no-plots"]

    @property
    def stored_fit(self) -> Path:
        if not (self / "fit").exists():
            self._run(*self.fit_command)
        return self / "fit"

    @property
    def stored_batch(self) -> Path:
        if not (self / "batch").exists():
            self._run(*self.batch_command)
        return self / "batch"

    def store_likelihood(self, run: Path) -> None:
        (self / "likelihood.pickle").write_bytes(pickle.dumps(spider_infer.likelihood(run)))

    def stored_likelihood(self) -> Any:
        if not (path := self / "likelihood.pickle").exists():
            self.store_likelihood(self.star_run)
        return pickle.loads(path.read_bytes())

    def _run(self, *arguments: object) -> str:
        command = [sys.executable, "-m", "spider_infer", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, **on_cores(1, self.tree))
        if done.returncode:
            raise RuntimeError(f"{arguments} failed:\n{done.stderr}")
        return done.stdout
