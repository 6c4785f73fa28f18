import numpy as np
import pytest

import spider_infer
from spider_infer.analysis.information import information_bits
from tests.support import CASES, LIT_TRUTH, TRUTH, make_run, normal, simulated, uniform

MJD = np.sort(np.random.default_rng(1).uniform(51300, 54800, 500))
NOISE = np.random.default_rng(2).standard_normal(500)


def fit_curve(signal, error, noise="white", **tables):
    table = (MJD, signal + error * NOISE, np.full(500, error))
    entry = {"file": table, "observable": "luminosity", "noise": noise}
    return spider_infer.fit(make_run(entry, truth=None, **tables))


def test_one_light_curve_measures_one_power_law(tmp_path):
    summary = spider_infer.fit(CASES / "w-luminosity/run.toml", tmp_path, plots=False).summary
    (found,) = summary["measured_combinations"]
    assert found["exponents"] == {"m_c": 2.5, "a": 2, "R_c": -4.5}
    assert found["text"] == "m_c^2.5 a² R_c^−4.5 is measured to 0.25%"
    assert abs(found["value"] - 0.13**2.5 * 1.263131**2 / 0.2**4.5) < 3 * found["error"]
    labels = {name: one["constraint"] for name, one in summary["parameters"].items()}
    assert (labels["R_c"], labels["m_p"]) == ("partly measured", "set by the prior")
    assert "measured" not in labels.values()
    assert summary["conclusions"][0].startswith("The model needs more light than the star has")
    assert not any("piles" in warning for warning in summary["warnings"])


def test_following_the_advice_gives_the_promised_gain_on_average():
    def variances(result):
        return np.array([np.log(result.samples[name]).var() for name in ("m_c", "R_c")])

    before = spider_infer.fit(make_run(ess=5000))
    best = before.summary["advice"][0]
    assert best["measure"] == "K_c to 1%"
    assert not any("amplitude" in option["measure"] for option in before.summary["advice"])
    stars = before.samples
    speeds = 2 * np.pi * 695700 / 11486.4 * stars["a"] / (1 + stars["mass_ratio"])
    outcomes = np.quantile(speeds * np.sqrt(1 - stars["cos_i"] ** 2), np.arange(1, 16, 2) / 16)
    after = [
        variances(spider_infer.fit(make_run(priors={"K_c": normal(speed, speed / 100)})))
        for speed in outcomes.tolist()
    ]
    gain = np.sqrt(np.mean(after, axis=0) / variances(before))
    assert gain == pytest.approx(list(best["error_factor"].values()), rel=0.4)


@pytest.mark.parametrize(
    ("observables", "priors", "count", "measured"),
    [
        (["separation"], {}, 1, {"a"}),
        (["luminosity", "luminosity"], {}, 1, set()),
        (["luminosity", "magnetic_field", "quadrupole", "separation"], {}, 3, {"m_c", "R_c", "a"}),
        (["luminosity", "magnetic_field"], {"m_p": 1.4}, 2, set()),
    ],
)
def test_only_independent_combinations_count(observables, priors, count, measured):
    summary = spider_infer.fit(
        make_run(*(simulated(o, snr=300) for o in observables), priors=priors)
    ).summary
    assert len(summary["measured_combinations"]) == count
    found = {n for n in ("m_c", "R_c", "a") if summary["parameters"][n]["constraint"] == "measured"}
    assert found == measured


def test_two_precise_bands_measure_the_temperature():
    entry = simulated("photometry", "white", snr=3e4, bands=["g", "z"])
    summary = spider_infer.fit(make_run(entry, truth=LIT_TRUTH)).summary
    (colour,) = (one for one in summary["measured_combinations"] if one["origin"] == "colour")
    assert abs(colour["value"] - 5200) < 3 * colour["error"] < 200


@pytest.mark.parametrize(
    ("error", "priors"),
    [(300.0, {}), (0.3, {"shear": {"dist": "loguniform", "min": 1e-5, "max": 1.0}})],
)
def test_pure_noise_is_not_detected_and_gets_upper_limits(error, priors):
    result = fit_curve(0, error, priors=priors)
    assert (result.verdict, result.summary["measured_combinations"]) == ("not detected", [])
    assert 0.01 * error < result.summary["upper_limits"][0]["limit"] < error
    assert "95% limit" in str(result)
    assert "median" not in str(result) + result.latex().lower()


def test_pure_noise_rules_out_priors_that_demand_a_signal():
    result = fit_curve(0, 0.3)
    assert (result.verdict, result.summary["measured_combinations"]) == ("not detected", [])
    assert "rules out every model in the priors" in " ".join(result.summary["conclusions"])


@pytest.mark.parametrize("noise", ["white", "jitter"])
def test_another_pulsars_curve_is_rejected_before_any_number(noise):
    result = fit_curve(
        10 * np.array(spider_infer.forward("47TucJ", mjd=MJD)["delta_L"]), 0.01, noise
    )
    assert result.verdict == "model rejected"
    assert str(result).splitlines()[1].startswith("The model is rejected")


@pytest.mark.parametrize(
    ("truth", "priors", "edge"),
    [
        (
            {"R_c": 0.202},
            {"R_c": uniform(0.1, 0.2), "m_p": 1.4, "inclination": 77.8},
            "R_c piles against its prior's upper edge",
        ),
        ({"R_c": 0.257}, {"m_p": 1.4, "inclination": 77.8}, "the Roche lobe"),
    ],
)
def test_piling_against_an_edge_is_reported(truth, priors, edge):
    summary = spider_infer.fit(
        make_run(simulated(snr=30), truth=TRUTH | truth, priors=priors, ess=3000)
    ).summary
    assert any(edge in warning for warning in summary["warnings"])


@pytest.mark.parametrize(("sigmas", "warnings"), [(2, 0), (6, 1)])
def test_a_prior_that_the_data_overrule_is_reported(sigmas, warnings):
    priors = {"m_p": 1.4, "inclination": 77.8, "R_c": normal(0.2 + 0.005 * sigmas, 0.005)}
    run = make_run(simulated(snr=300), truth=TRUTH | {"R_c": 0.2}, priors=priors)
    found = [w for w in spider_infer.fit(run).summary["warnings"] if "σ from its prior" in w]
    assert len(found) == warnings
    assert all("R_c at 0.2" in warning and "6σ" in warning for warning in found)


def test_a_signal_from_the_edges_of_the_span_is_reported(tmp_path):
    summary = spider_infer.fit(CASES / "j-ridge/run.toml", tmp_path, plots=False).summary
    assert any("edges of the timing span" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("width", [1.0, 0.3, 1e-4])
def test_information_matches_the_gaussian_formula(width):
    rng = np.random.default_rng(3)
    found = information_bits(rng.normal(0, width, 10_000), rng.normal(0, 1, 4000))
    assert found == pytest.approx((np.log(1 / width) + (width**2 - 1) / 2) / np.log(2), abs=0.2)
