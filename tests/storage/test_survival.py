"""Kills, signals, full disks and second writers."""

import errno
import fcntl
import json
import os
import random
import resource
import signal
import socket
import time
from types import SimpleNamespace

import pytest

import spider_infer
from spider_infer.storage import lock
from spider_infer.storage.chain_file import read_chain
from tests.support import launch, make_run, simulated, stored_chain, wait_for, write_run

ENDLESS = make_run(ess=1e9, sampler={"checkpoint_seconds": 0.05, "max_seconds": 100})


def checkpoint_of(folder):
    path = folder / "chain.h5"
    return read_chain(path).progress.reported if path.exists() else None


def version_of(path):
    return path.exists() and (path.stat().st_ino, path.stat().st_mtime_ns)


def live_until_killed(run, folder, seconds):
    """Start-up is not the sampler's time, so count from its first checkpoint."""
    before = version_of(folder / "chain.h5")
    with launch("fit", run, "--out", folder, "--no-plots") as process:
        wait_for(lambda: version_of(folder / "chain.h5") != before)
        time.sleep(seconds)
        process.kill()
        assert process.wait() in (-signal.SIGKILL, 0)
    return read_chain(folder / "chain.h5")


@pytest.mark.slow
def test_random_kills_end_in_the_unbroken_chain(tmp_path):
    kills, interval = 50, 0.02
    entry = simulated(noise="red", points=5000, snr=100, red_amplitude=0.5)
    run = make_run(entry, ess=6000 * kills, sampler={"checkpoint_seconds": interval})
    path = write_run(tmp_path / "run.toml", run)
    unbroken = spider_infer.fit(run | {"sampler": {"ess": 6000 * kills}})
    moments, stages = random.Random(1), set()
    # On a fast machine the fit ends first, and another takes the kills that are left.
    while kills:
        folder, tick = tmp_path / str(kills), 0
        while kills:
            kills -= 1
            record = live_until_killed(path, folder, moments.uniform(0, 2 * interval))
            if record.summary:
                break
            assert record.progress.reported.tick > tick, "every life adds to the last one's work"
            tick = record.progress.reported.tick
            stages.add(record.progress.reported.stage)
        resumed = spider_infer.fit(path, folder, plots=False)
        assert resumed.chain.tobytes() == unbroken.chain.tobytes()
        assert resumed.summary["ln_bayes_factor"] == unbroken.summary["ln_bayes_factor"]
        assert sorted(p.name for p in folder.iterdir()) == ["chain.h5", "summary.json"]
    assert len(stages) >= 3


def test_a_checkpoint_follows_the_first_step_past_each_interval(tmp_path, monkeypatch):
    from spider_infer.sampling.sampler import Sampler
    from spider_infer.workflows import fit

    clock, saves, step = [0], [], Sampler.step
    monkeypatch.setattr(fit, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    monkeypatch.setattr(Sampler, "step", lambda self: clock.insert(0, clock[0] + 1) or step(self))
    monkeypatch.setattr(
        fit, "write_chain", lambda _, record, outdates: saves.append(record.progress.reported.tick)
    )
    spider_infer.fit(make_run(sampler={"checkpoint_seconds": 3}), tmp_path, plots=False)
    assert saves[:-1] == list(range(3, saves[-1] + 1, 3))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_a_signal_writes_a_checkpoint(tmp_path, number):
    run = write_run(tmp_path / "run.toml", make_run(ess=1e9, sampler={"max_seconds": 100}))
    with launch("fit", run, "--out", tmp_path / "out") as process:
        wait_for(lambda: lock.live_writer(tmp_path / "out"))
        time.sleep(0.5)
        process.send_signal(number)
        _, err = process.communicate()
    assert process.returncode == 128 + number
    assert "Traceback" not in err
    assert checkpoint_of(tmp_path / "out").tick > 0
    assert spider_infer.status(tmp_path / "out").counts == {"interrupted": 1}


def test_a_live_writer_refuses_a_second_and_ignores_onlookers(tmp_path, cli):
    run, folder = write_run(tmp_path / "run.toml", ENDLESS), tmp_path / "out"
    with launch("fit", run, "--out", folder) as process:
        try:
            wait_for((folder / "chain.h5").exists)
            status, _, err = cli("fit", run, "--out", folder, "--overwrite")
            assert status == 2
            assert f"already being written by process {process.pid}" in err
            for _ in range(20):
                assert spider_infer.status(folder).counts == {"running": 1}
            assert process.poll() is None
        finally:
            process.kill()
    assert spider_infer.status(folder).counts == {"interrupted": 1}
    with lock.writing(folder):
        assert str(os.getpid()) in lock.live_writer(folder)


@pytest.mark.parametrize(
    ("host", "pid", "silent", "blocks"),
    [
        ("here", "own", 0, True),
        ("here", 2**22 + 1, 0, False),
        ("far", 1, 0, True),
        ("far", 1, 99, False),
    ],
)
def test_without_file_locks_the_heartbeat_decides(tmp_path, monkeypatch, host, pid, silent, blocks):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    owner = {
        "host": socket.gethostname() if host == "here" else host,
        "pid": os.getpid() if pid == "own" else pid,
    }
    (tmp_path / ".lock").write_text(json.dumps(owner))
    os.utime(tmp_path / ".lock", (time.time() - silent,) * 2)
    if blocks:
        with pytest.raises(spider_infer.InputError, match="already being written"):
            spider_infer.fit(make_run(), tmp_path, plots=False)
    else:
        assert spider_infer.fit(make_run(), tmp_path, plots=False).converged


FAR = json.dumps({"host": "far", "pid": 1})


def test_another_nodes_fresh_lock_holds_although_flock_succeeds(tmp_path, cli):
    run, folder = write_run(tmp_path / "run.toml", make_run()), tmp_path / "out"
    folder.mkdir()
    theirs = {folder / ".lock": FAR, folder / ".chain.h5.1234.partial": "half a chain"}
    for path, text in theirs.items():
        path.write_text(text)
    beat = version_of(folder / ".lock")
    status, _, err = cli("fit", run, "--out", folder, "--no-plots", "--overwrite")
    assert status == 2
    assert "process 1 on far" in err
    assert {path: path.read_text() for path in folder.iterdir()} == theirs
    assert version_of(folder / ".lock") == beat

    os.utime(folder / ".lock", (time.time() - 99,) * 2)
    assert cli("fit", run, "--out", folder, "--no-plots")[0] == 0
    assert sorted(p.name for p in folder.iterdir()) == ["chain.h5", "summary.json"]


@pytest.mark.parametrize("pause", [1, 2], ids=["it created the lock", "it takes over too"])
def test_a_node_that_signs_at_the_same_moment_wins(tmp_path, monkeypatch, pause):
    path, pauses = tmp_path / ".lock", []

    def sleep(seconds):
        pauses.append(seconds)
        if len(pauses) == pause:
            path.write_text(FAR)

    path.touch()
    monkeypatch.setattr(lock, "time", SimpleNamespace(sleep=sleep, time=time.time))
    with pytest.raises(spider_infer.InputError, match="on far"), lock.writing(tmp_path):
        pass
    assert path.read_text() == FAR


def test_a_lock_that_has_passed_to_another_node_is_left_to_it(tmp_path):
    with lock.writing(tmp_path):
        (tmp_path / ".lock").write_text(FAR)
    assert lock.live_writer(tmp_path) == "process 1 on far"


def test_a_full_disk_leaves_the_last_checkpoint_whole(tmp_path):
    folder = tmp_path / "out"
    first = spider_infer.fit(write_run(tmp_path / "run.toml", make_run()), folder, plots=False)
    room = (folder / "chain.h5").stat().st_size + 1000
    run = write_run(tmp_path / "run.toml", make_run(ess=5000))
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # noqa: E731
    with launch("fit", run, "--out", folder, "--no-plots", preexec_fn=limit) as process:
        _, err = process.communicate()
    assert process.returncode == 2
    assert "chain.h5: cannot be written" in err
    assert (stored_chain(folder) == first.chain).all()
    assert sorted(p.name for p in folder.iterdir()) == ["chain.h5", "summary.json"]
    assert spider_infer.fit(run, folder, plots=False).converged


def test_an_unwritable_folder_is_named(tmp_path, cli):
    run = write_run(tmp_path / "run.toml", make_run())
    status, _, err = cli("fit", run, "--out", run / "out")
    assert status == 2
    assert "run.toml/out: cannot be written" in err
