import os
import shlex
import subprocess
import sys

import pytest

import spider_infer
from tests.cluster.test_batch import chains
from tests.support import launch, make_run, simulated, stored_summary, wait_for, write_run

AWKWARD = 'it\'s "here" $(touch owned) `touch owned` %j'


def test_the_script_packs_runs_respects_the_limit_and_quotes_paths(tmp_path, cli, monkeypatch):
    run = write_run(tmp_path / "g.toml", make_run(grid={"seed": {"from": 1, "to": 3000}}))
    flags = (
        "--partition",
        "short",
        "--account",
        "psr",
        "--time",
        "2:00:00",
        "--memory",
        "1G",
        "--throttle",
        20,
    )
    command = ("batch", run, "--out", tmp_path / AWKWARD, "--slurm", "--dry-run", *flags)
    with monkeypatch.context() as without_slurm:
        without_slurm.setenv("PATH", str(tmp_path))
        status, script, _ = cli(*command)
        assert "--array=0-1000%20" in cli(*command, "--runs-per-task", 1)[1]
        assert "sbatch was not found" in cli("batch", run, "--out", tmp_path / "x", "--slurm")[2]
    assert status == 0
    for expected in (
        "--array=0-29%20",
        "--partition=short",
        "--account=psr",
        "--mem=1G",
        "--signal=B:USR1@120",
        "OPENBLAS_NUM_THREADS=1",
    ):
        assert expected in script
    assert not (tmp_path / AWKWARD).exists()

    echo = script.replace(shlex.quote(sys.executable), "printf '%s\\n'")
    words = subprocess.run(
        ["bash", "-c", echo], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert words.stdout.splitlines()[3].startswith(str(tmp_path / AWKWARD))
    assert not (tmp_path / "owned").exists()


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def _private_slurm():
    if "SPIDER_INFER_TEST_SLURM" not in os.environ:
        pytest.skip("start the tests' own Slurm with .ci/slurm")


@pytest.mark.slurm
@pytest.mark.usefixtures("_private_slurm")
@pytest.mark.parametrize("cause", ["pre-emption", "time limit"])
def test_a_requeued_array_gives_the_local_results(tmp_path, cause):
    entry = simulated(noise="red", points=20_000, snr=100, red_amplitude=0.5)
    slow = make_run(entry, ess=50_000, sampler={"checkpoint_seconds": 0.2})
    runs = [
        write_run(tmp_path / AWKWARD / "a slow one.toml", slow),
        write_run(tmp_path / AWKWARD / "grid.toml", make_run(grid={"seed": {"from": 1, "to": 7}})),
    ]
    out = tmp_path / AWKWARD / "slurm"
    flags = ("--slurm", "--wait", "--runs-per-task", 1, "--memory", "500M", "--no-plots")
    with launch("batch", *runs, "--out", out, *flags) as process:
        job = next(line for line in process.stderr if "Slurm job" in line).split()[7].rstrip(".")
        (checkpoint,) = wait_for(lambda: list(out.glob("runs/a-slow*/chain.h5")))
        task = f"{job}_0"
        if cause == "pre-emption":
            slurm("scontrol", "requeue", task)
        else:
            slurm("scancel", "--batch", "--signal=USR1", task)
        wait_for(lambda: "Restarts=1" in slurm("scontrol", "show", "job", task))
        assert not (checkpoint.parent / "summary.json").exists()
        process.communicate()
    assert process.returncode == 0
    assert stored_summary(checkpoint.parent)["converged"]
    # The cluster's MaxArraySize is 3.
    assert len(list(out.glob("slurm/*.log"))) == 3
    local = spider_infer.batch(runs, tmp_path / "local", plots=False)
    assert local.counts == {"done": 8}
    assert chains(out) == chains(tmp_path / "local")
    assert (out / "results.ecsv").read_text() == (tmp_path / "local/results.ecsv").read_text()
    assert not list(tmp_path.rglob("owned"))


@pytest.mark.slurm
@pytest.mark.usefixtures("_private_slurm")
def test_a_calibration_runs_on_slurm(tmp_path):
    run, options = write_run(tmp_path / "run.toml", make_run()), {"trials": 4, "plots": False}
    engine = spider_infer.Slurm(wait=True, runs_per_task=2, memory="500M")
    remote = spider_infer.calibrate(run, tmp_path / "a", slurm=engine, **options)
    assert remote.counts == {"done": 4}
    assert remote.calibration == spider_infer.calibrate(run, tmp_path / "b", **options).calibration
