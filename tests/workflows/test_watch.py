"""Every phase of a fit shows progress, heeds max_seconds, and answers a signal."""

import signal
from itertools import count

import pytest

import spider_infer
from spider_infer.linear.gram import Gram
from spider_infer.sampling.density import Target
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.state import Stage
from spider_infer.storage.chain_file import read_chain
from spider_infer.workflows import fit, watch
from tests.model.test_many_series import WEAK
from tests.support import (
    FIELD,
    cut_by_date,
    launch,
    make_run,
    stored_chain,
    stored_summary,
    wait_for,
    write_run,
)

RUN = make_run({"file": str(FIELD / "clean.csv"), "observable": "photometry"}, truth=None, ess=100)
RUN["priors"] |= {"T_eff": 5200.0, "m_p": 1.4}
STAGES = (Stage.NOISE, Stage.DATA, Stage.EVIDENCE, Stage.CHAIN)


@pytest.fixture(scope="module")
def unbroken():
    return spider_infer.fit(RUN).chain


def once_before(monkeypatch, owner, name, act, when=lambda *_: True):
    """Acts before the first call of a function at which `when` holds."""
    original = getattr(owner, name)

    def wrapped(*arguments, **options):
        if when(*arguments):
            monkeypatch.setattr(owner, name, original)
            act()
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, wrapped)


def terminate():
    signal.raise_signal(signal.SIGTERM)


def test_a_signal_while_preparing_says_so_and_spares_the_stored_fit(tmp_path, cli, monkeypatch):
    run, folder = write_run(tmp_path / "w.toml", RUN), tmp_path / "w_fit"
    for stored in (False, True):
        before = {path: path.read_bytes() for path in folder.glob("*")}
        once_before(monkeypatch, fit, "prepare", terminate)
        status, _, err = cli("fit", run, "--overwrite")
        assert (status, "no checkpoint yet" in err, bool(before)) == (143, True, stored)
        assert {path: path.read_bytes() for path in folder.glob("*")} == before
        assert cli("fit", run, "--no-plots")[0] == 0


@pytest.mark.parametrize("stage", STAGES, ids=lambda stage: stage.name)
def test_a_signal_drops_a_long_step_which_is_redone(tmp_path, cli, monkeypatch, unbroken, stage):
    run, ticks = write_run(tmp_path / "w.toml", RUN), []
    monkeypatch.setattr(watch, "_GRACE_SECONDS", 0.0)

    def has_come(sampler):
        ticks.append(sampler.state.tick)
        return sampler.state.stage == stage

    once_before(monkeypatch, Sampler, "step", terminate, has_come)
    assert cli("fit", run)[0] == 143
    state = read_chain(tmp_path / "w_fit/chain.h5").progress.reported
    assert (state.stage, state.tick) == (stage, ticks[-1])
    assert cli("fit", run, "--no-plots")[0] == 0
    assert stored_chain(tmp_path / "w_fit").tobytes() == unbroken.tobytes()


def test_a_signal_while_summarising_keeps_the_chain(tmp_path, monkeypatch, unbroken):
    once_before(monkeypatch, fit, "summarise", terminate)
    with pytest.raises(KeyboardInterrupt, match="resume"):
        spider_infer.fit(RUN, tmp_path)
    assert stored_chain(tmp_path).tobytes() == unbroken.tobytes()


@pytest.fixture
def clock(monkeypatch):
    """It stands still, but for what a test adds to it."""
    seconds = []
    monkeypatch.setattr(watch, "monotonic", lambda: sum(seconds))
    return seconds


def test_time_that_runs_out_within_the_start_gives_no_draws_and_resumes(
    tmp_path, cli, monkeypatch, clock, unbroken
):
    run = write_run(tmp_path / "w.toml", RUN | {"sampler": {"ess": 100, "max_seconds": 50}})
    calls, folder = count(), tmp_path / "w_fit"
    once_before(
        monkeypatch, Target, "terms", lambda: clock.append(60), lambda *_: next(calls) == 40
    )
    status, out, err = cli("fit", run)
    assert (status, "max_seconds = 50, before its first draw" in " ".join(out.split())) == (3, True)
    assert "(60 s so far)" in err
    assert next(calls) == 41
    assert (stored_summary(folder)["converged"], spider_infer.status(folder).counts) == (
        False,
        {"not converged": 1},
    )
    result = spider_infer.load(folder)
    assert (result.verdict, result.summary["parameters"]) == ("no draws yet", {})
    for use in (lambda: result.samples, result.figure, lambda: spider_infer.report(folder)):
        with pytest.raises(spider_infer.InputError, match="Raise the limit"):
            use()
    assert cli("fit", write_run(run, RUN), "--no-plots")[0] == 0
    assert stored_chain(folder).tobytes() == unbroken.tobytes()


def test_a_short_limit_is_heeded_at_the_next_node_of_the_noise(tmp_path, monkeypatch, clock):
    gram, run = Gram.__call__, RUN | {"sampler": {"max_seconds": 5}}
    monkeypatch.setattr(Gram, "__call__", lambda *given: clock.append(1) or gram(*given))
    result = spider_infer.fit(run, tmp_path)
    assert (sum(clock), result.verdict) == (5, "no draws yet")


def test_time_that_runs_out_within_the_chain_keeps_its_draws(
    tmp_path, monkeypatch, clock, unbroken
):
    def has_draws(sampler):
        return sampler.state.ensemble.steps > 0

    once_before(monkeypatch, Sampler, "step", lambda: clock.append(60), has_draws)
    run = RUN | {"sampler": {"ess": 100, "max_seconds": 50}}
    result = spider_infer.fit(run, tmp_path, plots=False)
    assert (result.converged, "max_seconds = 50" in " ".join(str(result).split())) == (False, True)
    assert 0 < len(result.chain) < len(unbroken)
    assert spider_infer.fit(RUN, tmp_path, plots=False).chain.tobytes() == unbroken.tobytes()


def test_time_that_runs_out_while_reading_replaces_no_fit(tmp_path, monkeypatch, clock):
    run, stored = RUN | {"sampler": {"max_seconds": 50}}, tmp_path / "stored"
    summary = spider_infer.fit(RUN, stored, plots=False).summary
    for folder in (stored, tmp_path / "new", None):
        once_before(monkeypatch, fit, "prepare", lambda: clock.append(60))
        result = spider_infer.fit(run, folder, overwrite=True)
        assert (result.converged, "no checkpoint yet" in str(result)) == (False, True)
    assert stored_summary(stored) == spider_infer.load(stored).summary == summary
    assert spider_infer.status(tmp_path / "new").counts == {"not converged": 1}


def test_a_log_hears_of_every_phase(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(watch, "_SECONDS_BETWEEN_NOTES", 0.0)
    monkeypatch.setattr(fit, "draw", lambda *_, **__: None)
    spider_infer.fit(RUN, tmp_path)
    phases = ("Preparing", "the priors", "the noise", "the evidence", "% done", "Summar", "Drawing")
    assert [phase for phase in phases if phase not in caplog.text] == []


@pytest.mark.slow
def test_thirty_files_stop_at_their_limit_and_at_a_signal_and_then_resume(tmp_path):
    run, folder = cut_by_date(WEAK, 30, tmp_path), tmp_path / "w_fit"
    path = write_run(tmp_path / "w.toml", run | {"sampler": {"ess": 1e5, "max_seconds": 10}})
    with launch("fit", path, "--no-plots") as process:
        process.communicate()
    assert process.returncode in (0, 3)
    write_run(path, run | {"sampler": {"ess": 1e5, "checkpoint_seconds": 1}})
    with launch("fit", path, "--no-plots") as process:
        wait_for(lambda: not (folder / "summary.json").exists())
        process.terminate()
        process.communicate()
    assert process.returncode == 143
    assert spider_infer.fit(write_run(path, run), plots=False).converged
