"""Each page's examples run in order, in a copy of the example folders."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import numpy as np
import pytest
from astropy.table import Table
from nbclient import NotebookClient

from tests.marks import slow
from tests.support import ROOT, stored_summary

pytestmark = pytest.mark.in_ci

README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
NOTEBOOK = ROOT / "docs/python.ipynb"
RECIPE = ROOT / "data/tutorial/recipe.py"
SLOW_PAGES = ("clusters", "data")
# Only --thorough runs these as written.
SHORTCUTS = {"--trials 10": "--trials 2 --jobs 1 --no-plots"}


def examples(page):
    """Blocks marked `console` install things, those marked `py` need PINT: both have own tests."""
    return re.findall(r"^```(sh|python|toml|diff|text)\n(.*?)^```", page.read_text(), re.M | re.S)


def copy_examples(folder):
    shutil.copytree(ROOT / "data", folder / "data")
    (folder / "runs").mkdir()
    for run_file in ROOT.glob("runs/*.toml"):
        shutil.copy(run_file, folder / "runs")


def run(command, folder):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        command, cwd=folder, env=os.environ | path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr + done.stdout


def edit(run_file, diff):
    """A line marked − may leave out its comment."""
    text = run_file.read_text()
    for old, new in re.findall(r"^-(.*)\n\+(.*)", diff, re.M):
        text, count = re.subn(rf"^{re.escape(old)}(?= *#|$)", new, text, flags=re.M)
        assert count == 1, old
    run_file.write_text(text)


def wording(text):
    """Numbers differ between processors, and columns and line breaks move with them."""
    return " ".join(re.sub(r"\d+(\.\d+)?", "0", text).split())


def run_examples(page, folder, thorough=True):
    copy_examples(folder)
    printed = ""
    for language, text in examples(page):
        if language == "sh":
            for written, quicker in {} if thorough else SHORTCUTS.items():
                text = text.replace(written, quicker)
            printed, last = run(["sh", "-ec", f"{text}printf '\\0%s' \"$PWD\""], folder).split("\0")
            folder = Path(last)
        elif language == "python":
            run([sys.executable, "-c", text], folder)
        elif language == "toml":
            (folder / text.split()[1]).write_text(text)
        elif language == "diff":
            edit(folder / "star.toml", text)
        else:
            for quoted in re.split("[\n…]", text):
                assert wording(quoted) in wording(printed), printed


def assert_recovered(summary, truth):
    assert summary["verdict"] == "detected"
    for name, value in truth.items():
        found = summary["parameters"][name]
        assert abs(found["median"] - value) < 2 * found["sd"], name


@pytest.mark.parametrize(
    "page",
    [
        slow(page) if page.stem in SLOW_PAGES else page
        for page in sorted(ROOT.glob("docs/*.md"))
        if examples(page) and page != TUTORIAL
    ],
    ids=lambda page: page.stem,
)
def test_examples_run(tmp_path, page, thorough):
    run_examples(page, tmp_path, thorough)


@pytest.mark.slow
def test_the_quick_start_recovers_the_truth_of_its_example(tmp_path):
    run_examples(README, tmp_path)
    recipe = tomllib.loads((ROOT / "data/recipe-star.toml").read_text())
    written = tomllib.loads((tmp_path / "mine.toml").read_text())
    assert recipe["model"].items() <= written["model"].items()
    assert_recovered(stored_summary(tmp_path / "mine_fit"), recipe["truth"])


@pytest.mark.slow
def test_the_tutorial_prints_what_it_quotes_and_recovers_its_truth(tmp_path):
    run_examples(TUTORIAL, tmp_path)
    made = tmp_path / "tutorial"
    named = re.findall(r"`(\w+/\w+\.(?:png|pdf|html|tex))`", TUTORIAL.read_text())
    assert named
    assert [name for name in named if not (made / name).exists()] == []
    assert stored_summary(made / "second")["parameters"]["T_eff"]["constraint"] == "measured"
    truth = runpy.run_path(RECIPE)["TRUTH"]
    star = {name: truth[name] for name in ("m_c", "R_c", "T_eff", "distance")}
    assert_recovered(stored_summary(made / "final"), star)
    weighed = stored_summary(tmp_path / "weighing/eclipse")["parameters"]
    assert {weighed[name]["constraint"] for name in ("m_c", "R_c", "a", "m_p")} == {"measured"}
    assert weighed["m_p"]["median"] == pytest.approx(1.8, abs=2 * weighed["m_p"]["sd"])


@pytest.mark.slow
def test_the_recipe_makes_the_tutorials_download(tmp_path):
    shutil.copytree(RECIPE.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "ztf.csv").unlink()
    run([sys.executable, "recipe.py"], tmp_path)
    made, stored = (Table.read(folder / "ztf.csv") for folder in (tmp_path, RECIPE.parent))
    for name in ("hjd", "mag", "magerr", "catflags"):
        np.testing.assert_allclose(made[name], stored[name], rtol=0, atol=0.0011)


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    copy_examples(tmp_path)
    (tmp_path / "docs").mkdir()
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path / "docs"}}).execute()


def test_the_notebook_is_stored_with_small_outputs_and_no_local_path():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    counts = [cell.execution_count for cell in cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert NOTEBOOK.stat().st_size < 400_000
    assert not re.search(r"[\s\"']/(home|Users|root|tmp|work)/", NOTEBOOK.read_text())
