import subprocess
import sys

import pytest

import spider_infer
from docs.reference import commands
from tests.support import ROOT, launch, stored_summary

COMMANDS = "fit init timing forward invert lightcurve simulate inspect report"
COMMANDS += " compare calibrate batch status"


def test_help_imports_none_of_the_scientific_stack():
    command = [sys.executable, "-X", "importtime", "-m", "spider_infer", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "scipy", "astropy", "emcee", "h5py", "matplotlib", "pydantic"}


@pytest.mark.parametrize("command", COMMANDS.split())
def test_each_command_has_a_function_and_explains_each_argument(cli, command):
    assert cli(command, "--help")[0] == 0
    assert getattr(spider_infer, command).__doc__
    assert [action.dest for action in commands()[command]._actions if not action.help] == []


def test_only_the_commands_and_their_types_are_exported():
    others = {
        "load",
        "likelihood",
        "Likelihood",
        "Observable",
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
    star = "--r-c=0.2", "--t-eff=5000", "--inclination=60", "--passband=sdss_g", "--distance=1"
    assert "mag_ab" in run("env/bin/spider-infer", "lightcurve", "47TucW", *star)


@pytest.mark.install
@pytest.mark.slow
def test_make_demo_in_a_fresh_clone(tmp_path):
    subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path], check=True)
    said = subprocess.check_output(["make", "demo"], cwd=tmp_path, text=True)
    names = ("j2215", "47tucw-star", "47tucw-weighed", "47tucw-joint")
    real, star, weighed, joint = (stored_summary(tmp_path / f"runs/{name}_fit") for name in names)
    assert said.index("Real data") < said.index(real["name"]) < said.index("data are synthetic")
    assert all((tmp_path / f"runs/{name}_fit/corner.png").exists() for name in names)
    assert (real["verdict"], star["verdict"], joint["verdict"]) == (
        "orbit fitted",
        "detected",
        "detected",
    )
    # One band leaves room for a smaller star with large spots.
    assert real["parameters"]["R_c"]["constraint"] == "partly measured"
    for name in ("m_c", "R_c", "a"):
        assert star["parameters"][name]["rests_on"] == ["m_p"]
        assert joint["parameters"][name]["constraint"] == "measured"
    assert all(s["passband"] and s["calibration"] for s in real["data"] + star["data"])
    for name in ("m_c", "R_c", "a"):
        found, truth = weighed["parameters"][name], weighed["truth"][name]
        assert found["constraint"] == "measured"
        assert abs(found["median"] - truth) < 2 * found["sd"] < 0.08 * truth
    # The 68% intervals of an independent implementation.
    intervals = {
        "m_c": (0.237, 0.287),
        "R_c": (0.363, 0.389),
        "a": (1.61, 1.72),
        "fill": (0.976, 0.993),
        "inclination": (69, 86),
    }
    for name, (low, high) in intervals.items():
        assert low < real["parameters"][name]["median"] < high, name
