"""Fits with plots, at both ends of the versions that pyproject.toml allows."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support import ROOT, stored_summary, write_run

pytestmark = [pytest.mark.install, pytest.mark.slow]

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
VERDICTS = {
    "runs/47tucw-luminosity.toml": "detected",
    "runs/47tucw-photometry.toml": "detected",
    "tests/cases/redback-spot/run.toml": "orbit fitted",
}
PROBE = "import ensurepip, sys; print(tuple(sys.version_info))"


@pytest.fixture(scope="module")
def pythons():
    """This Python, and the supported releases on the PATH and in pyenv, by version."""
    paths = [path for folder in os.get_exec_path() for path in Path(folder).glob("python3.*")]
    if shutil.which("pyenv"):
        root = subprocess.check_output(["pyenv", "root"], text=True).strip()
        paths += Path(root).glob("versions/*/bin/python3.*")
    oldest = tuple(map(int, PROJECT["requires-python"].removeprefix(">=").split(".")))
    found = {}
    for path in sorted(paths):
        if (name := re.fullmatch(r"python3\.(\d+)", path.name)) and (3, int(name[1])) >= oldest:
            # pyenv's shims of inactive versions fail, and so does a Python that lacks pip.
            done = subprocess.run([path, "-c", PROBE], capture_output=True, text=True)
            if done.returncode == 0 and "final" in (version := ast.literal_eval(done.stdout)):
                found[version[:2]] = path
    return found | {sys.version_info[:2]: sys.executable}


def check_fits(folder, python, pins=()):
    # The package must come from the new environment alone.
    environment = {name: text for name, text in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    run(python, "-m", "venv", "env")
    run("env/bin/python", "-m", "pip", "install", "--quiet", "--no-compile", ROOT, *pins)
    for index, (name, verdict) in enumerate(VERDICTS.items()):
        settings = tomllib.loads((ROOT / name).read_text()) | {"sampler": {"ess": 500}}
        for entry in settings["data"]:
            entry["file"] = str((ROOT / name).parent / entry["file"])
        run_file, out = write_run(folder / f"{index}.toml", settings), folder / str(index)
        said = run("env/bin/spider-infer", "fit", run_file, "--out", out)
        assert not re.search(r"Traceback|\wWarning:", said), said
        assert stored_summary(out)["verdict"] == verdict
        assert (out / "corner.png").read_bytes().startswith(b"\x89PNG")
        assert "<img" in (out / "report.html").read_text()


def test_the_lowest_dependencies_on_the_oldest_python(tmp_path, pythons):
    everywhere = [wanted for wanted in PROJECT["dependencies"] if ";" not in wanted]
    pins = [re.sub(r">=([^,]+).*", r"==\1", wanted) for wanted in everywhere]
    assert all("==" in pin for pin in pins), "each dependency needs a lower bound"
    check_fits(tmp_path, pythons[min(pythons)], pins)


def test_the_newest_dependencies_on_the_newest_python(tmp_path, pythons):
    check_fits(tmp_path, pythons[max(pythons)])
