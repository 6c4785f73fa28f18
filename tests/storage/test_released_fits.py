"""Fits that earlier releases stored. Never regenerate them.

c99515b wrote `format-1`, fbc35ea `format-2`, and 8948cda `format-3`. A `checkpoint` is its
neighbour `fit`, stopped part of the way.
"""

import json
import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

import spider_infer
from spider_infer.cluster.grid import expand
from spider_infer.cluster.work import MANIFEST, Options, Work
from spider_infer.readers.digest import digest
from spider_infer.readers.run.run_file import load_run
from spider_infer.storage.chain_file import read_chain
from tests.marks import slow
from tests.support import leaves, stored_summary, uniform, worst_quantile_error, write_run

HERE = Path(__file__).parent
FORMAT_2 = [f"format-2/{name}" for name in ("red-noise", "node-times", "own-observable")]
HARMONICS = ["format-1/photometry", "format-2/red-noise", "format-3/bare"]
WITHOUT_STAR = ["format-1", "format-1/photometry", *FORMAT_2, "format-3/bare"]
#: The numbers stay as they were, but not what is said of them.
WORDS = {"conclusions", "warnings", "constraint"}
UNCHANGED = [name for name in WITHOUT_STAR if name not in HARMONICS]
ROCHE = ["format-2/roche", "format-2/undecided"]
ROCHE += [f"format-3/{name}" for name in ("physical", "undecided", "black-body")]
RELEASED = WITHOUT_STAR + ROCHE


@pytest.fixture
def folder(request, tmp_path):
    return shutil.copytree(HERE / request.param, tmp_path / "copy")


def changed_run(folder, **tables):
    """With the orbit that its release took by default."""
    run = tomllib.loads((folder / "run.toml").read_text())
    if run["data"][0]["observable"] == "photometry":
        run["model"] = {"orbit": "harmonics"} | run.get("model", {})
    for name, table in tables.items():
        run[name] = run.get(name, {}) | table
    return write_run(folder / "changed.toml", run)


def refit(folder, **sampler):
    return spider_infer.fit(changed_run(folder, sampler=sampler), folder / "fit", plots=False)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("folder", RELEASED, indirect=True)
def test_it_opens_whole(folder, cli):
    for data in folder.glob("*.*"):
        data.unlink()
    old = spider_infer.load(folder / "fit")
    assert old.summary == stored_summary(folder / "fit")
    assert set(old.summary["parameters"]) - {"shear"} <= set(old.parameter_names)
    for name in old.parameter_names:
        median = old.summary["parameters"][name]["median"]
        assert np.median(old.samples[name]) == pytest.approx(median)
    assert len(old.residuals) == sum(series["points"] for series in old.summary["data"])
    assert np.std(old.residuals["pull"]) == pytest.approx(1, abs=0.3)
    assert old.verdict in old.latex()
    assert list(spider_infer.compare([old, old])["verdict"]) == [old.verdict] * 2
    status, out, _ = cli("status", folder / "fit")
    assert status == 0
    assert str(old) in out


@pytest.mark.parametrize("name", RELEASED)
def test_it_predicts_its_own_data(name):
    old = spider_infer.load(HERE / name / "fit")
    series = old.summary["data"][0]
    rows = old.residuals[old.residuals["data"] == series["label"]]
    band = series["label"] if series["wavelength"] else None
    curves = old.predict(series["observable"], rows["mjd"], band)
    assert curves.shape == (2000, len(rows))
    if name in HARMONICS:
        # Their prediction leaves out the offset and the orbit, which the rows hold.
        assert 0 < np.abs(curves.mean(axis=0)).max() < np.ptp(rows["value"])
    else:
        assert np.std((curves.mean(axis=0) - rows["model"]) / rows["error"]) < 0.3


@pytest.mark.parametrize("folder", [RELEASED[0], *map(slow, RELEASED[1:])], indirect=True)
def test_it_redraws(folder):
    chain = (folder / "fit/chain.h5").read_bytes()
    page = spider_infer.report(folder / "fit").read_text()
    assert page.count("<img") == len(list(folder.glob("fit/*.png"))) >= 6
    is_roche = bool(stored_summary(folder / "fit").get("orbit"))
    assert ("redrawn by the present star" in page) == (folder / "fit/star.png").exists() == is_roche
    assert (folder / "fit/chain.h5").read_bytes() == chain


def test_an_undecided_signal_has_the_names_that_its_file_left_out():
    old = spider_infer.load(HERE / "format-3/undecided/fit")
    star, signal = old._posterior, old._posterior.of_signal
    assert np.median(signal.samples["shear"]) == old.summary["parameters"]["shear"]["median"]
    for name in star.names:
        assert star.prior[name].min() / 2 < signal.medians[name] < 2 * star.prior[name].max()
    assert old.predict("luminosity", [52000.0]).std() > 0


def test_a_star_that_came_from_an_undecided_signal_stays():
    old = spider_infer.load(HERE / "format-2/undecided/fit")
    assert (old.verdict, old._summary.star_from) == ("not detected", "signal")
    assert "shear" in old.parameter_names


@pytest.mark.parametrize(
    ("name", "model", "noise"),
    [
        ("format-1", ("keplerian", "harmonics", True), "jitter"),
        ("format-2/own-observable", ("keplerian", "harmonics", True), "white"),
        ("format-3/bare", ("keplerian", "harmonics", True), "red"),
        ("format-3/black-body", ("keplerian", "roche", False), "white"),
    ],
)
def test_its_settings_have_the_defaults_of_its_release(name, model, noise):
    settings = read_chain(HERE / name / "fit/chain.h5").problem.settings
    assert (settings.model.spin, settings.model.orbit, settings.model.applegate) == model
    assert settings.data[0].noise == noise
    assert not settings.model.is_roche or settings.model.atmosphere == "blackbody"


@pytest.mark.parametrize("folder", UNCHANGED[1:], indirect=True)
def test_its_chain_gives_the_same_summary_today(folder):
    # Another limit asks for a new summary, and for no more draws.
    stored, today = stored_summary(folder / "fit"), refit(folder, max_seconds=3000).summary
    if not stored["timing"]["is_exact"]:
        # These are averages over 2,000 random draws of ΔP(t), and so agree only within their noise.
        (then,), (now,) = (s.pop("measured_combinations") for s in (stored, today))
        assert now["exponents"] == then["exponents"]
        for key in ("value", "error"):
            assert now[key] == pytest.approx(then[key], abs=4 * then["error"] / 2000**0.5)
    stored, today = leaves(stored), leaves(today)
    assert today["sampler", "max_seconds"] == 3000
    for path, leaf in stored.items():
        if path[0] not in ("sampler", "seconds", "versions", "format_version") and not WORDS & {
            *path
        }:
            assert today[path] == (pytest.approx(leaf, 1e-3) if type(leaf) is float else leaf), path


@pytest.mark.parametrize("folder", UNCHANGED, indirect=True)
def test_it_extends(folder):
    old, longer = spider_infer.load(folder / "fit"), refit(folder, ess=4000)
    assert longer.converged
    assert len(longer.chain) > len(old.chain)
    assert (longer.chain[: len(old.chain)] == old.chain).all()
    assert longer.summary["ln_bayes_factor"] == pytest.approx(
        old.summary["ln_bayes_factor"], abs=1e-4
    )
    assert worst_quantile_error(longer.summary["parameters"], old.summary["parameters"]) < 0.3
    assert spider_infer.load(folder / "fit").summary == longer.summary
    assert refit(folder, ess=4000).summary == longer.summary


@pytest.mark.parametrize("folder", HARMONICS, indirect=True)
def test_photometry_keeps_its_own_zero_and_does_not_go_on_with_a_free_one(folder, cli):
    run = changed_run(folder)
    before = contents(folder)
    for stored in (folder / "fit", folder / "checkpoint"):
        status, _, err = cli("fit", run, "--out", stored)
        assert (status, 'zero of ΔP is "epoch"' in err, "--overwrite" in err) == (2, True, True)
        assert read_chain(stored / "chain.h5").problem.timing.orbit.zero_is_epoch
    assert contents(folder) == before
    epoch = read_chain(folder / "fit/chain.h5").problem.timing.orbit.epoch
    assert not spider_infer.load(folder / "fit").predict("luminosity", [epoch]).any()
    afresh = spider_infer.fit(run, folder / "fit", plots=False, overwrite=True)
    assert afresh.summary["timing"]["zero"] == "free"


def as_batch(folder, run):
    work = Work(folder / "batch", Options(plots=False), expand([run]))
    work.write(work.folder / MANIFEST)
    shutil.copytree(folder / "fit", work.run_folder(work.jobs[0]))
    return work


@pytest.mark.parametrize("folder", ["format-3/bare"], indirect=True)
def test_a_batch_does_not_take_a_fit_of_another_zero_as_done(folder):
    work = as_batch(folder, run := changed_run(folder))
    assert load_run(run).fingerprint == stored_summary(folder / "fit")["fingerprint"]
    before = contents(folder)
    with pytest.raises(spider_infer.InputError, match=r"zero of ΔP.*--overwrite"):
        spider_infer.batch(run, work.folder, plots=False)
    assert contents(folder) == before
    spider_infer.batch(run, work.folder, plots=False, overwrite=True, jobs=1)
    assert "delta_P_zero" in spider_infer.load(work.run_folder(work.jobs[0])).parameter_names


@pytest.mark.parametrize("folder", ["format-2/node-times"], indirect=True)
def test_a_batch_takes_a_fit_whose_model_stands_as_done(folder):
    work = as_batch(folder, folder / "run.toml")
    assert work.is_finished(work.jobs[0])


@pytest.mark.parametrize(
    ("folder", "cause"),
    [
        *((name, "another model of the star") for name in ROCHE),
        *((name, "now gets the Roche model") for name in HARMONICS),
    ],
    indirect=["folder"],
)
def test_a_fit_whose_model_has_changed_is_refused_and_left_untouched(folder, cli, cause):
    for chain in folder.glob("*/chain.h5"):
        (chain.parent / ".chain.h5.1234.partial").write_text("half a chain")
        before = contents(folder)
        status, _, err = cli("fit", folder / "run.toml", "--out", chain.parent)
        assert (status, cause in err, "--overwrite" in err) == (2, True, True)
        assert contents(folder) == before
        assert cli("status", chain.parent)[0] == 0


def with_inputs(path, change):
    with h5py.File(path, "a") as file:
        file.attrs["inputs"] = json.dumps(change(json.loads(file.attrs["inputs"])))
        names = [name for name in ("inputs", "summary", "curves") if name in file.attrs]
        file.attrs["checksum"] = digest([file.attrs[name] for name in names])


@pytest.mark.parametrize("folder", ["format-2/red-noise"], indirect=True)
def test_a_checkpoint_that_held_m_c_below_its_prior_is_refused(folder):
    priors = {"m_c": uniform(0.0, 3.0)}
    run = changed_run(folder, priors=priors)

    def with_the_prior(inputs):
        inputs["settings"]["priors"] |= priors
        return inputs | {"fingerprint": load_run(run).fingerprint}

    with_inputs(folder / "checkpoint/chain.h5", with_the_prior)
    before = contents(folder)
    with pytest.raises(spider_infer.InputError, match=r"m_c ≤ 1 M☉ .* now 3 M☉.* --overwrite"):
        spider_infer.fit(run, folder / "checkpoint")
    assert contents(folder) == before


@pytest.mark.parametrize("folder", ["format-3/black-body"], indirect=True)
def test_a_batch_of_outdated_fits_opens_and_is_not_continued(folder, cli):
    work = as_batch(folder, folder / "run.toml")
    found = spider_infer.status(work.folder)
    assert found.counts == {"done": 1}
    stored = stored_summary(folder / "fit")["parameters"]
    assert found.table["R_c_median"][0] == stored["R_c"]["median"]

    before, command = contents(folder), ("batch", folder / "run.toml", "--out", work.folder)
    status, _, err = cli(*command, "--no-plots")
    assert (status, "another model of the star" in err, "--overwrite" in err) == (2, True, True)
    assert contents(folder) == before

    assert cli(*command, "--no-plots", "--overwrite", "--jobs", 1)[0] == 0
    assert "heat_lag" in spider_infer.load(work.run_folder(work.jobs[0])).parameter_names


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["format-3/undecided"], indirect=True)
def test_its_evidence_is_not_set_against_that_of_the_present_star(folder):
    new = spider_infer.fit(folder / "run.toml", folder / "new", plots=False)
    table = spider_infer.compare([folder / "fit", new, folder / "fit"], folder / "compared")
    assert list(np.isnan(table["delta_ln_bayes_factor"])) == [True, True, False]
    assert "another model of the star" in table.meta["remarks"][0]
    assert list(np.isnan(table["heat_lag_median"])) == [True, False, True]
    assert (folder / "compared/corner.png").exists()
