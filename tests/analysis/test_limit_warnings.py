"""A limit that shapes a result is named, and the remedy that is given lifts it."""

import re
import tomllib

import numpy as np
import pytest

import spider_infer
from spider_infer.analysis.limit_warnings import is_piled
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.support import W_TEXT, make_run, normal, simulated, uniform


def remedy(result, limit):
    (warning,) = (text for text in result.summary["warnings"] if limit in text)
    return tomllib.loads(re.search(r"\w+ = \{.*\}", warning)[0])


def test_a_prior_on_the_mass_lifts_its_limit(tmp_path):
    def run(**priors):
        data, truth = simulated("separation", snr=30), {"m_p": 1.4, "m_c": 1.2, "R_c": 0.2}
        return make_run(data, truth=truth, priors={"m_p": 1.4, "R_c": 0.2} | priors)

    held = spider_infer.fit(run())
    assert held.samples["m_c"].max() < 1
    lifted = spider_infer.fit(run(**remedy(held, "m_c ≤ 1 M☉")), tmp_path, plots=False)
    assert np.quantile(lifted.samples["m_c"], 0.84) > 1.2
    assert not any("m_c ≤" in warning for warning in lifted.summary["warnings"])
    assert spider_infer.load(tmp_path).summary == lifted.summary


def test_a_prior_within_the_limit_leaves_it():
    def limit(m_c):
        return prepare(load_run(make_run(priors={"m_c": m_c}))).fitted.priors.heaviest

    assert limit(normal(0.14, 0.02)) == limit(uniform(0.1, 0.5)) == 1
    assert limit(normal(1.2, 0.1)) > 1.6


def test_the_usual_bound_on_the_radius_is_named_where_the_lobe_is_larger():
    wide = re.sub(r"(?m)^FB0 .*", "PB 5.4", re.sub(r"(?m)^FB([2-9]|1\d) .*\n", "", W_TEXT))
    wide = re.sub(r"(?m)^A1 .*", "A1 4.9", wide)

    def run(**priors):
        return make_run(simulated("separation", snr=30), system={"timing": wide}, priors=priors) | {
            "truth": {"m_p": 1.4, "m_c": 0.3, "R_c": 3.0}
        }

    lifted = spider_infer.fit(run(**remedy(spider_infer.fit(run()), "R_c ≤ 1 R☉")))
    assert lifted.samples["fill"].max() > 0.95
    assert not any("R_c ≤" in warning for warning in lifted.summary["warnings"])


@pytest.mark.slow
def test_the_least_radius_is_named_and_a_prior_on_the_radius_lifts_it():
    entry = simulated("photometry", "white", error=0.02, points=60)
    truth = {"m_p": 1.4, "cos_i": 0.45, "R_c": 0.08, "T_eff": 5200.0, "T_irr": 5000.0}
    priors = {name: value for name, value in truth.items() if name != "R_c"}
    model = {"orbit": "roche", "applegate": False, "model_error": 0}

    def warnings(**more):
        run = make_run(entry, truth=truth, priors=priors | more, model=model)
        return " ".join(spider_infer.fit(run).summary["warnings"])

    assert "least radius" in (held := warnings())
    assert "Any prior on R_c" in held
    assert "least radius" not in warnings(R_c=uniform(0.02, 0.3))


def test_a_pile_is_seen_however_few_of_the_priors_draws_lie_under_it():
    random = np.random.default_rng(1)
    for _ in range(100):
        assert is_piled(random.exponential(1e-3, 2000), random.random(4000), 0.0)


def test_a_pile_that_the_prior_has_too_is_not_the_datas():
    samples, prior = np.random.default_rng(1).exponential(1.0, (2, 4000))
    assert not is_piled(samples, prior, 0.0)


def test_an_edge_that_the_posterior_piles_against_says_how_to_lift_it():
    run = make_run(simulated("magnetic_field", snr=30), priors={"R_c": uniform(0.1, 0.19)})
    run["priors"] |= {"m_p": 1.4, "inclination": 70.0}
    warnings = spider_infer.fit(run).summary["warnings"]
    assert any("give R_c a wider prior under [priors]" in warning for warning in warnings)
