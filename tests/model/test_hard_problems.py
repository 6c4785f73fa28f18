import numpy as np
import pytest
from scipy.stats import kstest, norm, truncnorm

import spider_infer
from tests.model import reference
from tests.support import TRUTH, make_run, normal, simulated, uniform, worst_quantile_error


def measured(name, mean, sigma):
    return {name: normal(mean, sigma)}, {"weight": lambda stars: norm.pdf(stars[name], mean, sigma)}


FREE_ETA = {"eta": uniform(0.5, 1.5)}, {"eta_range": (0.5, 1.5)}
PROBLEMS = {
    "no information": (1e-12, {}, {}, {}),
    "a hint": (3, {}, {}, {}),
    "signal-to-noise 30": (30, {}, {}, {}),
    "signal-to-noise 300,000": (3e5, {}, {}, {}),
    "eta below 1": (300, {"eta": 0.8}, *FREE_ETA),
    "eta above 1": (300, {"eta": 1.2}, *FREE_ETA),
    "eta on both sides of 1": (0.5, {"eta": 1.01}, *FREE_ETA),
    "at the Roche lobe": (1000, {"m_c": 0.128, "R_c": 0.254}, {}, {}),
    "a measured fill": (300, {"R_c": 0.25}, *measured("fill", 1.0, 0.02)),
    "a measured separation": (3000, {}, *measured("a", 1.263, 0.005)),
}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_against_a_second_implementation(problem, tmp_path):
    snr, truth, priors, options = PROBLEMS[problem]
    run = make_run(simulated(snr=snr), ess=10_000, truth=TRUTH | truth, priors=priors)
    summary = spider_infer.fit(spider_infer.simulate(run, tmp_path), plots=False).summary
    data = np.loadtxt(tmp_path / "luminosity.csv", delimiter=",", skiprows=1, unpack=True)
    expected, ln_bayes_factor = reference.posterior(*data, **options)
    assert summary["converged"]
    assert worst_quantile_error(summary["parameters"], expected) < 0.15
    assert summary["ln_bayes_factor"] == pytest.approx(ln_bayes_factor, abs=0.1)


def test_with_no_information_the_posterior_is_the_prior():
    priors = {
        "m_p": normal(1.4, 0.2) | {"min": 1.3},
        "m_c": {"dist": "loguniform", "min": 0.1, "max": 0.5},
        "R_c": uniform(0.05, 0.15),
        "eta": uniform(0.0, 3.0),
    }
    run = make_run(
        simulated(error=1e15),
        truth=TRUTH | {"eta": 0.66},
        ess=5000,
        priors=priors,
        model={"mass_function": False},
    )
    result = spider_infer.fit(run)
    samples = result.samples[:: len(result.samples) // 2000]
    for ranks in (
        truncnorm.cdf(samples["m_p"], -0.5, np.inf, 1.4, 0.2),
        np.log(samples["m_c"] / 0.1) / np.log(5),
        (samples["R_c"] - 0.05) / 0.1,
        samples["eta"] / 3,
    ):
        assert kstest(ranks, "uniform").pvalue > 1e-3
    assert result.summary["ln_bayes_factor"] == pytest.approx(0, abs=0.05)
    assert max(p["information_bits"] for p in result.summary["parameters"].values()) < 0.05


def test_a_fixed_fill_is_the_limit_of_a_sharp_measurement():
    def fit(fill):
        priors = {"fill": fill, "R_c": uniform(0.02, 0.3)}
        return spider_infer.fit(make_run(simulated(error=1e12), ess=10_000, priors=priors)).summary

    fixed, sharp = fit(0.9)["parameters"], fit(normal(0.9, 1e-4))["parameters"]
    assert worst_quantile_error(sharp, fixed) < 0.1


@pytest.mark.parametrize(
    "priors",
    [
        {"a": normal(1.263131, 1e-6)},
        {"a": uniform(1.2631, 1.2632), "inclination": uniform(77, 79)},
        {"m_p": normal(1.4, 1e-5)},
        {"m_p": 1.4},
        {"R_c": 0.2},
        {"mass_ratio": normal(0.13 / 1.4, 1e-5)},
        {"m_c": normal(0.13, 1e-5), "P_ma": uniform(1, 5)},
    ],
    ids=str,
)
def test_sharp_priors_cross_a_thin_ridge_at_the_truth(priors):
    result = spider_infer.fit(
        make_run(simulated(snr=3e5), truth=TRUTH | {"P_ma": 2.7}, priors=priors)
    )
    assert result.converged
    for name in TRUTH.keys() & result.parameter_names:
        assert result.samples[name].min() < TRUTH[name] < result.samples[name].max()


def test_data_far_outside_the_prior_still_converge():
    result = spider_infer.fit(make_run(simulated(snr=3e5), truth=TRUTH | {"eta": 1.5}))
    assert (result.converged, result.verdict) == (True, "model rejected")
