"""Each page's examples run in order, in a copy of the example folders."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spider_infer
from spider_infer.readers.run import settings
from tests.support import MANUAL, ROOT, make_run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    """Blocks marked `console` install things or need a cluster, and have tests of their own."""
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.stem)
def test_examples_run(tmp_path, page):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (tmp_path / "runs").mkdir()
    for run in ROOT.glob("runs/*.toml"):
        shutil.copy(run, tmp_path / "runs")
    scripts = {"sh": "", "python": ""}
    for language, text in examples(page):
        if language == "toml":
            (tmp_path / text.split()[1]).write_text(text)
        else:
            scripts[language] += text
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command in (["sh", "-ec", scripts["sh"]], [sys.executable, "-c", scripts["python"]]):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / (target or page.name)
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def undocumented(names):
    code = " ".join(re.findall(r"`([^`\n]+)`", MANUAL))
    return set(names) - set(re.findall(r"\w+", code))


def test_every_key_of_the_run_file_and_the_summary_is_documented():
    sections = [*settings.Section.__subclasses__(), settings.Data]
    assert not undocumented([key for s in sections for key in s.model_fields])
    assert not undocumented(spider_infer.fit(make_run()).summary)
