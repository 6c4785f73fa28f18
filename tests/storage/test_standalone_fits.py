"""A stored fit needs neither the star's model nor the priors, so it outlives a change to either."""

import json
import shutil
import subprocess
import sys
import tomllib

import emcee
import h5py
import numpy as np
import pytest

import spider_infer
from spider_infer.analysis import live_posterior
from spider_infer.model import hypothesis
from spider_infer.model.kinds.photometry import roche_star, star_departures
from spider_infer.physics import heating
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation.report import figure_names, report_page
from spider_infer.presentation.style import render
from spider_infer.storage import resumption
from tests.storage.test_released_fits import HERE, contents
from tests.support import LIT_TRUTH, make_run, simulated, stored_summary, write_run

MJD = np.linspace(52000, 54000, 30)


@pytest.fixture(scope="module")
def undecided(tmp_path_factory):
    """A Roche fit with two chains, a noise parameter and a fitted blend."""
    folder = tmp_path_factory.mktemp("undecided")
    run = tomllib.loads((HERE / "format-3/undecided/run.toml").read_text())
    run["data"][0] |= {"file": str(HERE / "format-3/undecided/curve.csv"), "noise": "jitter"}
    path = write_run(folder / "run.toml", run)
    return path, spider_infer.fit(path, plots=False)


@pytest.fixture(scope="module")
def uncertain_timing(tmp_path_factory):
    folder = shutil.copytree(HERE / "format-2/node-times", tmp_path_factory.mktemp("own") / "copy")
    return folder / "run.toml", spider_infer.fit(folder / "run.toml", plots=False)


def outputs(result, figures):
    observables = {"luminosity", "separation", result.summary["data"][0]["observable"]}
    span = result._posterior.problem.timing.span
    return {
        "samples": result.samples.as_array().tobytes(),
        "prior": {name: draws.tobytes() for name, draws in result._posterior.prior.items()},
        "residuals": result.residuals.as_array().tobytes(),
        "text": (str(result), result.latex()),
        "page": report_page(result._posterior, result._summary, {}),
        **{name: result.predict(name, np.linspace(*span, 30)).tobytes() for name in observables},
        **{name: render(result.figure(name), dpi=40) for name in figures},
    }


def differing(first, second):
    return [name for name in first if first[name] != second[name]]


@pytest.mark.parametrize("fixture", ["undecided", "uncertain_timing"])
def test_it_loads_as_it_was_made_with_no_star_and_no_priors(request, monkeypatch, fixture):
    _, fresh = request.getfixturevalue(fixture)
    # These two only plot the samples, and are slow.
    figures = set(figure_names(fresh._posterior)) - {"corner", "trace"}
    expected = outputs(fresh, figures)

    def gone(*_, **__):
        pytest.fail("a stored fit asked the model")

    monkeypatch.setattr(roche_star, "light_curves", gone)
    monkeypatch.setattr(star_departures, "departures", gone)
    monkeypatch.setattr(hypothesis, "resolve_priors", gone)
    monkeypatch.setattr(hypothesis, "JointLikelihood", gone)
    loaded = spider_infer.load(fresh.folder)
    assert loaded.summary == fresh.summary
    assert differing(expected, outputs(loaded, figures)) == []
    assert len(loaded.figure("trace").axes) == len(fresh.figure("trace").axes)


def test_it_stores_its_anchor_and_its_whole_settings(undecided):
    _, result = undecided
    summary = stored_summary(result.folder)
    assert (summary["format_version"], summary["verdict"]) == (4, "not detected")
    anchor = summary["orbit"]["anchor"]
    for name in ("cos_i", "fill", "T_irr", "heat_lag"):
        found = summary["parameters"][name]
        assert found["q16"] < anchor[name] < found["q84"]
    with h5py.File(result.folder / "chain.h5") as file:
        settings = json.loads(file.attrs["inputs"])["settings"]
        assert "shear" in file["other_mcmc"].attrs["parameter_names"]
        assert file["curves/fast"].shape == file["other_curves/departure"].shape == (2000, 17)
    assert settings["model"]["applegate"] is True
    assert settings["model"]["gravity_darkening"] == heating.GRAVITY_DARKENING
    assert settings["data"][0]["quality_cuts"] is True


def test_emcee_and_arviz_open_a_fit_of_two_chains(undecided):
    import arviz

    path = undecided[1].folder / "chain.h5"
    backend = emcee.backends.HDFBackend(path, read_only=True)
    assert (backend.get_chain() == undecided[1].chain).all()
    opened = arviz.from_netcdf(path)
    assert opened.posterior["heat_lag"].attrs["units"] == "deg"
    assert opened["curves"]["fast"].dims == ("draw", "fast_column")


def test_many_series_store_fewer_draws_that_still_go_with_their_stars(tmp_path, monkeypatch):
    run = make_run(simulated("photometry", "white", snr=100, bands=["g", "r"]), truth=LIT_TRUTH)
    monkeypatch.setattr(live_posterior, "_MOST_COEFFICIENTS", 1200)
    spider_infer.fit(run, tmp_path, plots=False)
    few = spider_infer.load(tmp_path)
    luminosity = few.predict("luminosity", MJD)
    assert luminosity.shape == (300, len(MJD))
    # In each draw, a band's signal is ΔL times a factor of that draw's own.
    factors = few.predict("photometry", MJD, "g") / luminosity
    assert factors == pytest.approx(factors[:, :1] * np.ones(len(MJD)), rel=1e-6)


def test_one_that_stops_before_its_second_chain_opens_and_then_ends_as_if_unbroken(
    undecided, tmp_path
):
    path, unbroken = undecided
    run = tomllib.loads(path.read_text())
    short = run | {"sampler": run["sampler"] | {"max_steps": 1}}
    stopped = spider_infer.fit(short, tmp_path, plots=False)
    assert not stopped.converged
    assert differing(outputs(stopped, []), outputs(spider_infer.load(tmp_path), [])) == []
    resumed = spider_infer.fit(run, tmp_path, plots=False)
    # The page gives the seconds that it took.
    assert set(differing(outputs(unbroken, []), outputs(resumed, []))) <= {"page"}
    assert resumed.summary["orbit"] == unbroken.summary["orbit"]


def test_a_later_star_does_not_extend_it(undecided, monkeypatch):
    run, result = undecided
    before = contents(result.folder)
    monkeypatch.setattr(resumption, "STAR_MODEL", 3)
    with pytest.raises(spider_infer.InputError, match=r"another model of the star.* --overwrite"):
        spider_infer.fit(run)
    assert contents(result.folder) == before


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("R_c", {"default": ("uniform", 0.02, 1.0)}, "prior on R_c was loguniform"),
        ("cos_i", {"place": 20}, "parameters were cos_i, m_p, R_c, and are now m_p, R_c, cos_i"),
    ],
)
def test_later_priors_or_parameters_open_it_and_do_not_extend_it(
    tmp_path, monkeypatch, name, change, cause
):
    fresh = spider_infer.fit(make_run(), tmp_path, plots=False)
    expected, before = outputs(fresh, ["mass_radius"]), contents(tmp_path)
    monkeypatch.setitem(PARAMETERS, name, PARAMETERS[name]._replace(**change))
    assert differing(expected, outputs(spider_infer.load(tmp_path), ["mass_radius"])) == []
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.fit(make_run(ess=5000), tmp_path, plots=False)
    assert contents(tmp_path) == before


def test_opening_a_fit_loads_neither_the_sampler_nor_the_readers_libraries(undecided):
    opening = "import sys, spider_infer; spider_infer.load(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", opening, undecided[1].folder], text=True
    )
    assert {"h5py", "emcee", "astropy", "scipy.optimize"} & {*loaded.split()} == {"h5py"}
