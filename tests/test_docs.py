"""Each page's examples run in order, in a copy of the example folders."""

import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import spider_infer
from spider_infer.analysis.summary import Summary
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.readers.run import settings
from tests.manual import entries
from tests.marks import slow
from tests.support import ROOT, stored_summary

README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.ipynb"
PAGES = sorted(ROOT.glob("docs/*.md"))
SLOW_PAGES = ("clusters", "commands", "photometry", "physical-star")
# Only --thorough runs these as written.
SHORTCUTS = {
    "spider-infer fit mine.toml": "sed 's/^ess = .*/ess = 1000/' mine.toml > quick.toml\n"
    "spider-infer fit quick.toml --out mine_fit --no-plots",
    "--trials 10": "--trials 2 --jobs 1 --no-plots",
}


def examples(page):
    """Blocks marked `console` install things or need a cluster, and have tests of their own."""
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(), re.M | re.S)


def copy_examples(folder):
    for name in ("data", "tests/cases/j-ridge"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "runs").mkdir()
    for run in ROOT.glob("runs/*.toml"):
        shutil.copy(run, folder / "runs")


def run_examples(page, folder, thorough):
    copy_examples(folder)
    scripts = {"sh": "", "python": ""}
    for language, text in examples(page):
        if language == "toml":
            (folder / text.split()[1]).write_text(text)
        else:
            scripts[language] += text
    for written, quicker in {} if thorough else SHORTCUTS.items():
        scripts["sh"] = scripts["sh"].replace(written, quicker)
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command in (["sh", "-ec", scripts["sh"]], [sys.executable, "-c", scripts["python"]]):
        done = subprocess.run(
            command, cwd=folder, env=os.environ | path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "page",
    [slow(page) if page.stem in SLOW_PAGES else page for page in filter(examples, PAGES)],
    ids=lambda page: page.stem,
)
def test_examples_run(tmp_path, page, thorough):
    run_examples(page, tmp_path, thorough)


@pytest.mark.slow
def test_the_quick_start_recovers_the_truth_of_its_example(tmp_path, thorough):
    run_examples(README, tmp_path, thorough)
    recipe = tomllib.loads((ROOT / "data/recipe-star.toml").read_text())
    written = tomllib.loads((tmp_path / "mine.toml").read_text())
    summary = stored_summary(tmp_path / "mine_fit")
    assert recipe["model"].items() <= written["model"].items()
    assert summary["verdict"] == "detected"
    for name, truth in recipe["truth"].items():
        found = summary["parameters"][name]
        assert abs(found["median"] - truth) < 2 * found["sd"], name


@pytest.mark.slow
def test_the_tutorial_runs(tmp_path):
    copy_examples(tmp_path)
    (tmp_path / "docs").mkdir()
    notebook = nbformat.read(TUTORIAL, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path / "docs"}}).execute()


def test_the_tutorial_is_stored_with_small_outputs_and_no_local_path():
    cells = nbformat.read(TUTORIAL, as_version=4).cells
    counts = [cell.execution_count for cell in cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert TUTORIAL.stat().st_size < 400_000
    assert not re.search(r"[\s\"']/(home|Users|root|tmp|work)/", TUTORIAL.read_text())


@pytest.mark.parametrize("page", [README, *PAGES, TUTORIAL], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / (target or page.name)
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    table = README.read_text().partition("## Manual")[2]
    assert [page.name for page in [*PAGES, TUTORIAL] if f"(docs/{page.name})" not in table] == []


#: The tables of a run file, each with its keys and the headings under which they stand.
KEYS = {
    "system": (settings.System.model_fields, [("run-file", "system, model and sampler")]),
    "sampler": (settings.SamplerSettings.model_fields, [("run-file", "system, model and sampler")]),
    "model": (
        settings.Model.model_fields,
        [("run-file", "system, model and sampler"), ("orbit", "Keys")],
    ),
    "data": (
        settings.Data.model_fields,
        [
            ("run-file", "data"),
            ("data-files", "Keys"),
            ("orbit", "Keys"),
            ("physical-star", "Keys"),
        ],
    ),
    "simulate": (settings.Plan.model_fields, [("run-file", "Synthetic data")]),
    "observables": (settings.Declared.model_fields, [("observables", "In a run file")]),
    "priors": (
        [name for name, parameter in PARAMETERS.items() if parameter.section == "priors"],
        [("run-file", "priors")],
    ),
}


@pytest.mark.parametrize("table", KEYS)
def test_every_key_of_the_run_file_has_an_entry(table):
    keys, places = KEYS[table]
    found = {entry.removeprefix(f"{table}.") for place in places for entry in entries(*place)}
    assert set(keys) - found == set()


def test_the_run_file_has_no_other_table():
    assert settings.Settings.model_fields.keys() - KEYS.keys() == {"seed", "truth"}
    assert "seed" in entries("run-file", "system, model and sampler")


def test_every_key_of_the_summary_has_an_entry():
    found = {entry.partition(".")[0] for entry in entries("formats", "summary.json")}
    assert found == Summary.model_fields.keys()


def public_names():
    """Dotted, with the methods and properties of the classes."""
    found = {name: getattr(spider_infer, name) for name in spider_infer.__all__}
    return found | {
        f"{name}.{attribute}": member
        for name, owner in found.items()
        if inspect.isclass(owner)
        for attribute, member in vars(owner).items()
        if attribute[0] != "_" and (inspect.isfunction(member) or isinstance(member, property))
    }


def test_every_public_name_has_a_docstring():
    assert [name for name, found in public_names().items() if not found.__doc__] == []


def test_the_citation_file_is_of_this_release():
    assert f"\nversion: {spider_infer.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.site
def test_the_site_holds_every_page_and_name_and_takes_new_pages(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*_fit"))
    (source / "docs/new.md").write_text("# New\n\n[Back](../README.md)\n\n```csv\n1,2\n```\n")
    output = {"output_type": "stream", "name": "stdout", "text": "stored output"}
    cells = [
        {"cell_type": "markdown", "source": "# Notebook\n\n[Terms](glossary.md#the-data)"},
        {"cell_type": "code", "source": "1", "execution_count": 1, "outputs": [output]},
    ]
    notebook = {
        "nbformat": 4,
        "nbformat_minor": 4,
        "metadata": {"language_info": {"name": "python"}},
        "cells": [cell | {"metadata": {}} for cell in cells],
    }
    (source / "docs/notebook.ipynb").write_text(json.dumps(notebook))
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", source / "docs", source, site]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    index, api = (site / "index.html").read_text(), (site / "docs/api.html").read_text()
    pages = [*source.glob("docs/*.md"), *source.glob("docs/*.ipynb")]
    assert [page.name for page in pages if f'href="docs/{page.stem}.html"' not in index] == []
    assert [name for name in public_names() if f'id="spider_infer.{name}"' not in api] == []
    assert "stored output" in (site / "docs/notebook.html").read_text()
