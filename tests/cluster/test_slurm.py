import os
import re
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


def job_in(message):
    return re.search(r"Slurm job (\d+)", message)[1]


def test_waiting_follows_the_job_to_its_cluster(tmp_path, cli, monkeypatch):
    """With stand-ins, because a second cluster needs Slurm's accounting database."""
    programs = {
        "sbatch": "echo 'Welcome'; echo '77;far'; echo 'Your quota: 5%'",
        "squeue": f"""
            echo "$@" >> {tmp_path}/asked; echo 'CLUSTER: far'
            [ -e {tmp_path}/seen ] || {{ echo 77_0; : > {tmp_path}/seen; }}""",
    }
    for name, text in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    run = write_run(tmp_path / "run.toml", make_run())
    status, _, err = cli("batch", run, "--out", tmp_path / "out", "--slurm", "--wait")
    assert status == 1
    assert "Slurm job 77 on cluster far" in err
    asked = (tmp_path / "asked").read_text().splitlines()
    assert len(asked) == 2
    assert all({"--clusters=far", "--jobs=77"} <= set(line.split()) for line in asked)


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
        job = job_in(next(line for line in process.stderr if "Slurm job" in line))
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
    assert not (out / "slurm/requeue-refused").exists()


@pytest.mark.slurm
@pytest.mark.usefixtures("_private_slurm")
def test_a_calibration_runs_on_slurm(tmp_path):
    run, options = write_run(tmp_path / "run.toml", make_run()), {"trials": 4, "plots": False}
    engine = spider_infer.Slurm(wait=True, runs_per_task=2, memory="500M")
    remote = spider_infer.calibrate(run, tmp_path / "a", slurm=engine, **options)
    assert remote.counts == {"done": 4}
    assert remote.calibration == spider_infer.calibrate(run, tmp_path / "b", **options).calibration


@pytest.mark.slurm
@pytest.mark.usefixtures("_private_slurm")
@pytest.mark.parametrize("flagged", [True, False])
def test_flags_beat_the_environment_and_waiting_ignores_its_filters(
    tmp_path, cli, monkeypatch, flagged
):
    variables = {
        "SBATCH_ACCOUNT": "theirs",
        "SBATCH_PARTITION": "spare",
        "SBATCH_TIMELIMIT": "00:07:00",
        "SBATCH_MEM_PER_NODE": "300M",
        "SBATCH_ARRAY_INX": "2",
        "SBATCH_NO_REQUEUE": "1",
        "SQUEUE_STATES": "SUSPENDED",
        "SQUEUE_PARTITION": "none",
        "SQUEUE_NAMES": "other",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    flags = "--account mine --partition main --time 00:20:00 --memory 500M" * flagged
    run, out = write_run(tmp_path / "run.toml", make_run()), tmp_path / "out"
    status, said, err = cli(
        "batch", run, "--out", out, "--no-plots", "--slurm", "--wait", *flags.split()
    )
    assert status == 0
    assert "1 done" in said
    expected = (
        "Account=mine Partition=main TimeLimit=00:20:00 MinMemoryNode=500M"
        if flagged
        else "Account=theirs Partition=spare TimeLimit=00:07:00 MinMemoryNode=300M"
    )
    shown = slurm("scontrol", "show", "job", job_in(err)).split()
    assert {*expected.split(), "ArrayTaskId=0", "Requeue=1"} <= set(shown)


@pytest.mark.slurm
@pytest.mark.usefixtures("_private_slurm")
def test_a_refused_requeue_is_explained_and_its_advice_works(tmp_path, cli):
    endless = make_run(
        ess=1e7, sampler={"max_seconds": 3000, "checkpoint_seconds": 0.2}, grid={"seed": [1, 2]}
    )
    run, out = write_run(tmp_path / "run.toml", endless), tmp_path / AWKWARD
    command = ("batch", run, "--out", out, "--slurm", "--wait", "--memory", "500M", "--no-plots")
    with launch(*command) as process:
        task = job_in(next(line for line in process.stderr if "Slurm job" in line)) + "_0"
        wait_for(lambda: list(out.glob("runs/*/chain.h5")))
        slurm("scontrol", "update", f"JobId={task}", "Requeue=0")
        slurm("scancel", "--batch", "--signal=USR1", task)
        said, _ = process.communicate()
    assert process.returncode == 1
    assert "1 interrupted, 1 pending" in said
    for text in (said, cli("status", out)[1], next(out.glob("slurm/*.log")).read_text()):
        assert "refused to requeue" in text
        assert "same command again" in text

    write_run(run, endless | {"sampler": {"ess": 500}})
    status, said, _ = cli(*command)
    assert status == 0
    assert "refused to requeue" not in said
