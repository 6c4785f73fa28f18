"""Fits that earlier releases stored. Never regenerate them.

c99515b wrote `format-1`, fbc35ea `format-2`, and 8948cda `format-3`. A `checkpoint` is its
neighbour `fit`, stopped part of the way.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import spider_infer
from tests.marks import slow
from tests.support import leaves, stored_summary, worst_quantile_error

HERE = Path(__file__).parent
FORMAT_2 = [f"format-2/{name}" for name in ("roche", "red-noise", "node-times", "own-observable")]
FORMAT_3 = [f"format-3/{name}" for name in ("physical", "undecided", "black-body", "bare")]
RELEASED = ["format-1", "format-1/photometry", *FORMAT_2, "format-2/undecided", *FORMAT_3]


@pytest.fixture
def folder(request, tmp_path):
    return shutil.copytree(HERE / request.param, tmp_path / "copy")


def refit(folder, name="fit", sampler="ess = 100", **options):
    run = folder / "changed.toml"
    run.write_text((folder / "run.toml").read_text().replace("ess = 100", sampler))
    return spider_infer.fit(run, folder / name, plots=False, **options)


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
    status, out, _ = cli("status", folder / "fit")
    assert status == 0
    assert str(old) in out


@pytest.mark.parametrize("folder", [RELEASED[0], *map(slow, RELEASED[1:])], indirect=True)
def test_it_redraws(folder):
    page = spider_infer.report(folder / "fit").read_text()
    assert page.count("<img") == len(list(folder.glob("fit/*.png"))) >= 6


@pytest.mark.parametrize("folder", FORMAT_2, indirect=True)
def test_its_chain_gives_the_same_summary_today(folder):
    # Another limit asks for a new summary, and for no more draws.
    stored = stored_summary(folder / "fit")
    today = refit(folder, sampler="ess = 100\nmax_seconds = 3000").summary
    # Since then, the conclusions name one more assumption, and no nuisance parameter.
    for summary, word in ((stored, "Measured: model_error."), (today, "companion_fraction")):
        summary["conclusions"] = [text for text in summary["conclusions"] if word not in text]
    stored, today = leaves(stored), leaves(today)
    assert today["sampler", "max_seconds"] == 3000
    for path, leaf in stored.items():
        if path[0] not in ("sampler", "seconds", "versions", "format_version"):
            assert today[path] == (pytest.approx(leaf, 1e-3) if type(leaf) is float else leaf), path


@pytest.mark.parametrize("folder", RELEASED, indirect=True)
def test_it_extends(folder):
    old, longer = spider_infer.load(folder / "fit"), refit(folder, sampler="ess = 4000")
    assert longer.converged
    assert len(longer.chain) > len(old.chain)
    assert (longer.chain[: len(old.chain)] == old.chain).all()
    assert longer.summary["ln_bayes_factor"] == pytest.approx(
        old.summary["ln_bayes_factor"], abs=1e-4
    )
    assert worst_quantile_error(longer.summary["parameters"], old.summary["parameters"]) < 0.3
    assert spider_infer.load(folder / "fit").summary == longer.summary


@pytest.mark.parametrize(
    "folder", ["format-1/photometry", "format-2/red-noise", slow("format-2/roche")], indirect=True
)
def test_a_checkpoint_resumes(folder, caplog):
    unbroken, resumed = stored_summary(folder / "fit"), refit(folder, "checkpoint").summary
    assert "resuming a checkpoint" in caplog.text
    assert (resumed["converged"], resumed["verdict"]) == (True, unbroken["verdict"])
    assert resumed["ln_bayes_factor"] == pytest.approx(unbroken["ln_bayes_factor"], abs=0.5)
    assert worst_quantile_error(resumed["parameters"], unbroken["parameters"]) < 0.3


@pytest.mark.parametrize("folder", ["format-1/photometry"], indirect=True)
def test_format_1_photometry_keeps_its_own_rows_and_noise(folder):
    """Today its flares would be set aside, and its two bands would share a drift."""
    longer = refit(folder, sampler="ess = 4000")
    assert (len(longer.residuals), longer.summary["common_drift"]) == (150, {})
    assert len(refit(folder, overwrite=True).residuals) < 150


@pytest.mark.parametrize("folder", ["format-2/undecided"], indirect=True)
def test_a_star_that_came_from_an_undecided_signal_stays_and_says_so(folder):
    longer = refit(folder, sampler="ess = 1000")
    assert (longer.verdict, longer.summary["star_from"]) == ("not detected", "signal")
    assert "shear" in longer.parameter_names
    assert any("Use --overwrite" in warning for warning in longer.summary["warnings"])
