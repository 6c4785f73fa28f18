"""The manual's pages: their length, their links, and the site that is built from them."""

import inspect
import json
import re
import shutil
import subprocess
import sys

import pytest

import spider_infer
from tests.support import ROOT

README = ROOT / "README.md"
PAGES = sorted([*ROOT.glob("docs/*.md"), *ROOT.glob("docs/*.ipynb")])


def test_the_manual_stays_short():
    assert sum(len(page.read_text().split()) for page in [README, *PAGES]) <= 17_500


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / (target or page.name)
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    table = README.read_text().partition("## Manual")[2]
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in table] == []


def test_the_code_points_only_to_pages_that_exist():
    folders = ("spider_infer", "benchmarks", "runs", "data")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    text = "".join(path.read_text() for path in files if path.suffix in (".py", ".toml", ".md"))
    named = set(re.findall(r"(?<![\w/])docs/[\w-]+\.(?:md|ipynb)", text))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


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
        {"cell_type": "markdown", "source": "# Notebook\n\n[Terms](reference.md#glossary)"},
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
    index, api = (site / "index.html").read_text(), (site / "docs/reference.html").read_text()
    pages = [*source.glob("docs/*.md"), *source.glob("docs/*.ipynb")]
    assert [page.name for page in pages if f'href="docs/{page.stem}.html"' not in index] == []
    assert [name for name in public_names() if f'id="spider_infer.{name}"' not in api] == []
    assert "stored output" in (site / "docs/notebook.html").read_text()
