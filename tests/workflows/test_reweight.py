"""`reweight` gives what a new fit would, or refuses."""

import astropy.units as u
import numpy as np
import pytest

import spider_infer
from spider_infer.linear.likelihood import JointLikelihood
from tests.model.test_hard_cases import undecided_run
from tests.model.test_roche_likelihood import orbit_run
from tests.support import ROOT, make_run, normal, simulated, uniform, worst_quantile_error

RUN = make_run(ess=10_000, priors={"K_c": normal(400.0, 40.0)})


def refit(run, priors):
    merged = {name: own for name, own in (run["priors"] | priors).items() if own is not None}
    return spider_infer.fit(run | {"priors": merged})


def worst_miss(found, expected):
    return worst_quantile_error(found.summary["parameters"], expected.summary["parameters"])


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return spider_infer.load(
        spider_infer.fit(RUN, tmp_path_factory.mktemp("fit"), plots=False).folder
    )


@pytest.mark.parametrize(
    "priors",
    [
        {"m_p": normal(1.8, 0.1)},
        {"m_p": normal(1.4, 0.1)},
        {"m_p": uniform(1.5, 2.0), "R_c": uniform(0.05, 0.5)},
        {"K_c": normal(420.0, 10.0)},
        {"inclination": normal(70.0, 5.0)},
    ],
    ids=str,
)
def test_it_agrees_with_a_refit_and_calls_no_likelihood(stored, priors, monkeypatch):
    expected, before = refit(RUN, priors), dict(stored.summary)
    monkeypatch.delattr(JointLikelihood, "__call__")
    found = stored.reweight(priors)
    assert worst_miss(found, expected) < 0.3 < worst_miss(stored, expected)
    assert found.summary["priors"] == expected.summary["priors"]
    assert np.median(found.samples["m_c"]) == found.summary["parameters"]["m_c"]["median"]
    # ln B depends on the priors, and the draws cannot give it.
    assert (found.summary["ln_bayes_factor"], found.folder) == (None, None)
    assert stored.summary == before


def test_its_curves_labels_and_words_follow(stored):
    priors, times = {"m_p": normal(1.8 * u.solMass, 0.05 * u.solMass)}, [52000.0, 54000.0]
    found, expected = stored.reweight(priors), refit(RUN, priors)
    assert found.summary["parameters"]["m_p"]["constraint"] == "given"
    assert found.summary["conclusions"][1].startswith("Reweighted to other priors on m_p.")
    assert "Reweighted" in found.latex()
    assert [text for text in found.summary["warnings"] if "more light" in text] == found.summary[
        "conclusions"
    ][:1]
    now, then, right = (own.predict("separation", times) for own in (found, stored, expected))
    assert now.std(axis=0) == pytest.approx(right.std(axis=0), rel=0.2)
    assert np.all(now.std(axis=0) < 0.5 * then.std(axis=0))
    assert found.figure("corner").axes
    assert found.reweight({"K_c": normal(420.0, 30.0)}).summary["reweighted"] == ["m_p", "K_c"]


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"m_p": normal(1.8, 0.0005)}, "Too few draws"),
        ({"m_p": normal(3.5, 0.05)}, "Too few draws"),
        ({"m_p": uniform(2.6, 3.0)}, "Too few draws"),
        ({"K_c": None}, "draws support"),
        ({"m_p": uniform(1.5, 2.9)}, "beyond m_p = 2.5"),
        ({"m_p": normal(1.2, 0.2)}, "beyond m_p = 1.1"),
        ({"m_p": 1.4}, "cannot be fixed"),
        ({"P_ma": 3.0}, "cannot be fixed"),
        ({"P_ma": normal(2.7, 0.1)}, "cannot be fixed"),
        ({"mp": normal(1.8, 0.1)}, "m_p"),
        ({"m_p": {"dist": "normal", "mean": 1.8}}, "sigma"),
        ({}, "change nothing"),
        ("m_p = 1.4", "dictionary"),
    ],
    ids=str,
)
def test_it_refuses(stored, priors, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        stored.reweight(priors)


def test_it_refuses_draws_that_are_not_of_todays_posterior():
    early = spider_infer.fit(make_run(sampler={"ess": 1e6, "max_steps": 32}))
    older = spider_infer.load(ROOT / "tests/storage/format-3/physical/fit")
    for result, cause in ((early, "not converged"), (older, "earlier release")):
        with pytest.raises(spider_infer.InputError, match=cause):
            result.reweight({"m_p": normal(1.8, 0.2)})


def test_it_refuses_to_lift_a_hard_limit_that_the_fit_reached():
    truth = {"m_p": 1.4, "m_c": 0.9, "R_c": 0.35}
    fitted = spider_infer.fit(make_run(ess=3000, truth=truth, priors={"R_c": normal(0.35, 0.02)}))
    with pytest.raises(spider_infer.InputError, match="past the limit m_c"):
        fitted.reweight({"m_c": uniform(0.0, 3.0)})


@pytest.mark.slow
@pytest.mark.parametrize(
    "priors", [{"m_p": normal(1.7, 0.1)}, {"T_eff": normal(5320.0, 150.0)}], ids=str
)
def test_a_star_with_velocities_agrees_with_a_refit(priors):
    light = simulated("photometry", "white", error=0.01, bands=["g", "i"])
    run = orbit_run(
        light,
        simulated("velocity", "white", points=20, error=8.0),
        priors={"T_eff": normal(5200.0, 150.0)},
    )
    run["sampler"]["ess"] = 4000
    found, expected = spider_infer.fit(run).reweight(priors), refit(run, priors)
    assert worst_miss(found, expected) < 0.3
    assert worst_quantile_error(*(own.summary["orbit"]["star"] for own in (found, expected))) < 0.3


@pytest.mark.slow
def test_an_undecided_signal_keeps_its_limits():
    run, priors = (
        undecided_run(ess=4000),
        {"shear": {"dist": "loguniform", "min": 1e-5, "max": 1e-2}},
    )
    found, expected = spider_infer.fit(run).reweight(priors), refit(run, priors)
    assert worst_miss(found, expected) < 0.3
    limits = ([one["limit"] for one in own.summary["upper_limits"]] for own in (found, expected))
    assert next(limits) == pytest.approx(next(limits), rel=0.3)
