import io
import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import spider_infer
from spider_infer.cluster.grid import expand
from spider_infer.storage.files import read_json
from spider_infer.storage.tables import write_csv
from tests.support import launch, make_run, simulated, stored_chain, uniform, wait_for, write_run

GRID = {"seed": {"from": 1, "to": 2}, "priors.m_p": [1.4, uniform(1.2, 2.0)]}


def results(folder):
    return Table.read(folder / "results.ecsv")


def chains(folder):
    return {run.name: stored_chain(run).tobytes() for run in (folder / "runs").iterdir()}


def test_results_do_not_depend_on_order_workers_or_shards(tmp_path, cli):
    runs = [
        write_run(tmp_path / "grid.toml", make_run(grid=GRID)),
        write_run(tmp_path / "one.toml", make_run()),
    ]
    assert cli("batch", *runs, "--out", tmp_path / "a", "--jobs", 2, "--no-plots")[0] == 0
    for shard in ("2/2", "1/2"):
        assert (
            cli("batch", *runs[::-1], "--out", tmp_path / "b", "--shard", shard, "--no-plots")[0]
            == 0
        )
    assert chains(tmp_path / "a") == chains(tmp_path / "b")
    assert len(set(chains(tmp_path / "a").values())) == 5
    assert spider_infer.fit(make_run()).chain.tobytes() in chains(tmp_path / "a").values()
    assert (tmp_path / "a/results.ecsv").read_text() == (tmp_path / "b/results.ecsv").read_text()
    table = results(tmp_path / "a")
    assert set(table["state"]) == {"done"}
    assert set(table["verdict"]) == {"detected"}
    assert table["R_c_median"].unit == "solRad"


def test_a_broken_run_stops_no_other_and_only_it_is_redone(tmp_path, cli):
    good = write_run(tmp_path / "good.toml", make_run())
    bad = write_run(
        tmp_path / "bad.toml", make_run({"file": "gone.csv", "observable": "luminosity"})
    )
    (tmp_path / "worse.toml").write_text("[[")
    command = (
        "batch",
        good,
        bad,
        tmp_path / "worse.toml",
        "--out",
        tmp_path / "out",
        "--no-plots",
        "--jobs",
        1,
    )
    assert cli(*command)[0] == 1
    table = results(tmp_path / "out")
    assert list(table["state"]) == ["failed", "done", "failed"]
    assert "gone.csv: no such file" in table["cause"][0]
    assert "not valid TOML" in table["cause"][2]

    write_run(bad, make_run())
    write_run(tmp_path / "worse.toml", make_run(sampler={"max_steps": 1}))
    status, _, err = cli(*command)
    assert status == 3
    assert "2 of 3 runs are left" in err
    assert spider_infer.status(tmp_path / "out").counts == {"done": 2, "not converged": 1}

    write_run(good, make_run(seed=9))
    assert cli(*command)[0] == 1
    assert "other inputs" in results(tmp_path / "out")["cause"][1]
    assert cli(*command, "--overwrite")[0] == 3


def writer_in(folder):
    owners = filter(None, map(read_json, folder.glob("runs/*/.lock")))
    return next((owner["pid"] for owner in owners), None)


def test_a_crashed_worker_costs_one_run(tmp_path):
    runs = [
        write_run(tmp_path / "a.toml", make_run(ess=1e9, sampler={"max_seconds": 100})),
        write_run(tmp_path / "b.toml", make_run()),
    ]
    with launch("batch", *runs, "--out", tmp_path / "out", "--jobs", 1, "--no-plots") as process:
        os.kill(wait_for(lambda: writer_in(tmp_path / "out")), signal.SIGKILL)
        process.communicate()
    assert process.returncode == 1
    table = results(tmp_path / "out")
    assert list(table["state"]) == ["failed", "done"]
    assert "SIGKILL" in table["cause"][0]


def test_a_signal_checkpoints_the_running_fits(tmp_path):
    run = write_run(
        tmp_path / "a.toml",
        make_run(
            ess=1e9, sampler={"max_seconds": 100, "checkpoint_seconds": 0.1}, grid={"seed": [1, 2]}
        ),
    )
    with launch("batch", run, "--out", tmp_path / "out", "--jobs", 1) as process:
        wait_for(lambda: list(tmp_path.glob("out/runs/*/chain.h5")))
        assert spider_infer.status(tmp_path / "out").counts == {"running": 1, "pending": 1}
        process.terminate()
        process.communicate()
    assert process.returncode == 143
    assert list(results(tmp_path / "out")["state"]) == ["interrupted", "pending"]


def test_grids_reach_sources_truths_and_data_sets(tmp_path):
    cases = [{"system": {"timing": "47TucJ"}, "truth.m_c": 0.03}, {"data.2.noise": "red"}]
    grid = {"cases": cases, "truth": {"R_c": [0.1, 0.2]}, "data.offset": [True]}
    path = write_run(tmp_path / "g.toml", make_run(simulated(snr=9), simulated(snr=9), grid=grid))
    jobs = expand([path])
    found = [job.load().settings for job in jobs]
    assert {(s.system.timing, s.truth["m_c"], s.data[1].noise) for s in found} == {
        ("47TucJ", 0.03, None),
        ("47TucW", 0.13, "red"),
    }
    assert all(entry.offset for s in found for entry in s.data)
    assert len({s.seed for s in found}) == 4
    grid["truth"]["R_c"].insert(0, 0.15)
    wider = expand([write_run(path, make_run(simulated(snr=9), simulated(snr=9), grid=grid))])
    assert {(job.name, job.load().settings.seed) for job in wider} > {
        (j.name, s.seed) for j, s in zip(jobs, found, strict=True)
    }


@pytest.mark.parametrize(
    ("grid", "flags", "cause"),
    [
        ({"seed": 3}, [], "needs a list"),
        ({"seed": {"from": 1, "to": 10**12}}, [], "limit of 1,000,000"),
        ({}, ["--shard", "3/2"], "no shard 3/2"),
        ({}, ["--jobs", "0"], "at least 1"),
        ({}, ["--wait"], "--wait needs --slurm"),
        ({}, ["--slurm", "--partition", "x\nrm y"], "must be a name"),
    ],
)
def test_bad_batches_are_refused(tmp_path, cli, grid, flags, cause):
    status, _, err = cli(
        "batch",
        write_run(tmp_path / "g.toml", make_run(grid=grid)),
        "--out",
        tmp_path / "out",
        *flags,
    )
    assert status == 2
    assert cause in err


def test_the_table_holds_no_formula_or_control_character_and_takes_a_null_evidence(tmp_path):
    names = ["=1+1", "+x", "-x", "@SUM(A1)", "\t=x", "a\x1b[2J\x00\x85b"]
    run = write_run(tmp_path / "g\x07.toml", make_run(grid={"system.name": names}))
    # One run is fitted, and the others are given its summary under their own names.
    spider_infer.batch(run, tmp_path, shard=(0, len(names)), plots=False)
    summary = read_json(next(tmp_path.glob("runs/*/summary.json")))
    orbit_only = {"ln_bayes_factor": None, "applegate_ruled_out": True}
    for job, name in list(zip(expand([run]), names, strict=True))[1:]:
        (folder := tmp_path / "runs" / job.name).mkdir()
        (folder / "summary.json").write_text(json.dumps(summary | orbit_only | {"name": name}))
    spider_infer.status(tmp_path)
    assert all(map(str.isprintable, (tmp_path / "results.ecsv").read_text().split("\n")))
    table = results(tmp_path)
    inert = ["'=1+1", "'+x", "'-x", "'@SUM(A1)", "'=x", "a?[2J? b"]
    assert list(table["source"]) == [f"{name} (synthetic data)" for name in inert]
    assert list(np.isnan(table["ln_bayes_factor"])) == [False] + 5 * [True]
    assert list(table["applegate_ruled_out"]) == [False] + 5 * [True]


def test_printed_tables_hold_no_formula_and_keep_negative_numbers():
    printed = io.StringIO()
    write_csv(Table({"band": ["=cmd|x", "g\x1b\n'"], "value": [-1.5, 2.0]}), printed)
    assert printed.getvalue() == "band,value\n'=cmd|x,-1.5\ng? ',2.0\n"


def test_a_batch_folder_of_format_1_opens(tmp_path):
    shutil.copytree(
        Path(__file__).parents[1] / "storage/format-1/batch", tmp_path, dirs_exist_ok=True
    )
    found = spider_infer.status(tmp_path)
    assert found.counts == {"done": 1, "failed": 1}
    assert found.table["R_c_median"][0] > 0


def test_jobs_share_no_overrides_and_follow_an_edited_run_file(tmp_path):
    grid = {"cases": [{"priors": {"m_p": 1.5}}, {}]}
    fixed, free = expand([write_run(tmp_path / "run.toml", make_run(grid=grid))])
    assert fixed.load().settings.priors["m_p"] == 1.5
    assert "m_p" not in free.load().settings.priors
    write_run(tmp_path / "run.toml", make_run(ess=700, grid=grid))
    assert free.load().settings.sampler.ess == 700
