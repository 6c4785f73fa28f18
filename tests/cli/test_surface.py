import subprocess
import sys

import pytest

import spider_infer
from spider_infer.cli.parser import build_parser
from tests.support import MANUAL, ROOT, launch

COMMANDS = "fit init timing forward invert lightcurve simulate inspect report"
COMMANDS += " compare calibrate batch status"


def test_help_imports_none_of_the_scientific_stack():
    command = [sys.executable, "-X", "importtime", "-m", "spider_infer", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "scipy", "astropy", "emcee", "h5py", "matplotlib", "pydantic"}


@pytest.mark.parametrize("command", COMMANDS.split())
def test_each_command_has_help_a_function_and_documented_flags(cli, command):
    assert cli(command, "--help")[0] == 0
    assert getattr(spider_infer, command).__doc__
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    assert [
        a.option_strings
        for a in parser._actions[1:]
        if a.option_strings and a.option_strings[0] not in MANUAL
    ] == []


def test_only_the_commands_and_their_types_are_exported():
    others = {
        "load",
        "likelihood",
        "Likelihood",
        "FitResult",
        "Status",
        "Slurm",
        "InputError",
        "__version__",
    }
    assert set(spider_infer.__all__) == {*COMMANDS.split(), *others}
    assert all(getattr(spider_infer, name) for name in spider_infer.__all__)


def test_a_closed_pipe_ends_quietly():
    with launch("forward", "47TucW") as process:
        process.stdout.readline()
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_fits_a_bundled_system(tmp_path, source):
    def run(*command):
        return subprocess.run(
            command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
        (requirement,) = tmp_path.glob("dist/*.whl")
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/python", "-m", "pip", "install", "--quiet", requirement)
    (tmp_path / "w.toml").write_text(run("env/bin/spider-infer", "init", "47 Tuc W"))
    assert "detected" in run("env/bin/spider-infer", "fit", "w.toml")
    assert (tmp_path / "w_fit/report.html").exists()


@pytest.mark.install
def test_make_demo_in_a_fresh_clone(tmp_path):
    subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path], check=True)
    said = subprocess.check_output(["make", "demo"], cwd=tmp_path, text=True)
    assert "is real" in said
    assert "synthetic" in said
    assert "Measured by the data alone: m_c, R_c, a" in said
    for name in ("luminosity", "joint"):
        assert (tmp_path / f"runs/47tucw-{name}_fit/corner.png").exists()
