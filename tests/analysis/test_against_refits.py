"""What a result says of its priors, and what it advises, is borne out by fitting again."""

import re

import numpy as np
import pytest

import spider_infer
from tests.marks import slow
from tests.model.test_dirty_data import CLEAN, field_run
from tests.model.test_hard_cases import said, with_keys
from tests.model.test_roche_likelihood import ALONE, TRUTH, orbit_run
from tests.support import make_run, normal, simulated, uniform

HEAVY = "PSRJ J0000+00\nBINARY ELL1\nPB 0.688134\nA1 3.66\nTASC 57000\nSTART 56000\nFINISH 58000\n"


def moves(run, summary, **priors):
    """How far each parameter's median goes under these priors, in its sd."""
    again = spider_infer.fit(run | {"priors": run["priors"] | priors}).summary["parameters"]
    first = summary["parameters"]
    return {n: abs(again[n]["median"] - p["median"]) / p["sd"] for n, p in first.items()}


def measured(summary):
    return {n for n, found in summary["parameters"].items() if found["constraint"] == "measured"}


def heavy_run(atmosphere):
    """K_c and the limit on m_c leave m_p only 1.27 to 1.64, of which the curve says little."""
    return make_run(
        simulated("photometry", "white", error=0.02, points=100),
        ess=2000,
        truth={"m_p": 1.35, "m_c": 0.825, "R_c": 0.9, "T_eff": 6500.0, "T_irr": 0.0},
        priors={"K_c": normal(190.3, 1.1), "T_eff": 6500, "T_irr": 0, "R_c": uniform(0.02, 2.0)},
        system={"timing": HEAVY},
        model=ALONE | {"atmosphere": atmosphere},
    )


@pytest.mark.parametrize("atmosphere", ["blackbody", slow("phoenix")])
def test_masses_that_a_limit_has_narrowed_still_rest_on_the_prior(atmosphere):
    summary = spider_infer.fit(run := heavy_run(atmosphere)).summary
    resting, found = summary["orbit"]["rest_on_m_p"], moves(run, summary, m_p=uniform(1.5, 2.9))
    assert {"m_c", "a"} <= set(resting)
    assert all(found[name] > 0.4 for name in resting)
    assert all(size < 0.7 for n, size in found.items() if n not in [*resting, "m_p"])


@pytest.mark.slow
def test_masses_that_the_data_fix_hold_under_other_priors():
    entry = simulated("photometry", "white", error=0.001, bands=["g", "i"])
    run = orbit_run(entry, model_error=0) | {"sampler": {"ess": 2000}}
    summary = spider_infer.fit(run).summary
    assert summary["orbit"]["rest_on_m_p"] == []
    assert {"m_c", "R_c", "a", "m_p"} <= measured(summary)
    for prior in (uniform(1.4, 2.9), uniform(0.8, 1.9), normal(1.4, 0.5)):
        assert max(moves(run, summary, m_p=prior).values()) < 0.5


@pytest.mark.slow
def test_a_mass_that_the_data_only_narrow_ignores_a_wider_prior_and_follows_one_that_cuts():
    entry = simulated("photometry", "white", error=0.012, bands=["g", "i"])
    priors = {"K_c": normal(440.0, 4.0), "T_eff": 5200.0}
    run = orbit_run(entry, truth=TRUTH | {"m_p": 1.5, "cos_i": 0.2}, priors=priors, model_error=0)
    summary = spider_infer.fit(run := run | {"sampler": {"ess": 2000}}).summary
    assert "m_c" in set(summary["orbit"]["rest_on_m_p"]) - measured(summary)
    assert max(moves(run, summary, m_p=uniform(0.7, 2.9)).values()) < 0.2
    assert moves(run, summary, m_p=uniform(1.5, 2.9))["m_c"] > 0.5


@pytest.mark.parametrize(
    ("prior", "advice", "wider"),
    [
        (uniform(3000.0, 4600.0), "higher 'max'", uniform(3000.0, 6000.0)),
        pytest.param(
            uniform(4700.0, 9000.0), "lower 'min'", uniform(3000.0, 9000.0), marks=pytest.mark.slow
        ),
    ],
)
def test_what_lies_against_an_edge_is_not_measured_until_that_is_moved(prior, advice, wider):
    entry = simulated("photometry", "white", error=0.01, points=100)
    priors = {"m_p": 1.6, "cos_i": 0.45, "T_eff": 5200.0}
    run = orbit_run(entry, truth=TRUTH | {"T_irr": 4650.0}, priors=priors | {"T_irr": prior})
    run["model"]["model_error"] = 0
    held = spider_infer.fit(run).summary
    assert advice in said(held)
    assert held["parameters"]["T_irr"]["information_bits"] > 3
    assert "T_irr" in held["parameters"]["T_irr"]["rests_on"]
    assert moves(run, held, T_irr=wider)["T_irr"] > 1
    lifted = spider_infer.fit(run | {"priors": priors | {"T_irr": wider}}).summary
    assert lifted["parameters"]["T_irr"]["rests_on"] == ["T_eff"]
    assert "piles" not in said(lifted)


def test_a_nuisance_is_never_headlined():
    entry = simulated("photometry", "white", error=0.003, points=100)
    priors = {"m_p": 1.6, "cos_i": 0.45, "T_eff": 5200.0, "phase_offset": uniform(-0.1, 0.1)}
    summary = spider_infer.fit(orbit_run(entry, priors=priors)).summary
    assert summary["parameters"]["phase_offset"]["information_bits"] > 1
    assert not re.search("model_error|phase_offset", " ".join(summary["conclusions"]))


def test_a_limit_that_excludes_nothing_is_called_no_limit():
    night = {"bmjd": np.linspace(52000, 52000.3, 60), "flux": CLEAN["flux"][:60]}
    result = spider_infer.fit(field_run(night | {"flux_err": np.full(60, 0.1)}, band="r"))
    limits = result.summary["upper_limits"]
    assert limits[0]["limit"] > 1
    assert [one["excludes_nothing"] for one in limits] == [True, True]
    assert "These data set no limit" in said(result.summary)
    for text in (str(result), result.latex()):
        assert (text.count("no limit") >= 2, "e+" in text, "times10" in text) == (
            True,
            False,
            False,
        )
    assert "95% limit" not in result.figure("fit").axes[0].get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    ("shear", "advice", "wider"),
    [
        ((1e-4, 4e-4), "a larger shear", (1e-4, 4e-3)),
        ((1.1e-3, 1e-2), "a smaller shear", (1e-4, 1e-2)),
    ],
)
def test_the_way_to_widen_priors_that_miss_the_amplitude(shear, advice, wider):
    def summary(ends):
        priors = {"shear": uniform(*ends), "R_c": 0.245, "m_p": 1.4, "cos_i": 0.3, "T_eff": 5200}
        run = field_run("clean.csv", priors, noise="white")
        # A free zero would make up for the shear.
        return spider_infer.fit(run | {"system": run["system"] | {"zero": "epoch"}}).summary

    assert advice in said(summary(shear))
    widened = summary(wider)
    assert (widened["verdict"], "Widen" in said(widened)) == ("detected", False)


def test_the_other_spin_changes_the_shear_as_is_said():
    fits = [
        spider_infer.fit(field_run("clean.csv", {"R_c": 0.245, "m_p": 1.4}, {"spin": spin})).summary
        for spin in ("synchronous", "keplerian")
    ]
    first, other = (one["parameters"]["shear"]["median"] for one in fits)
    assert other / first == pytest.approx(fits[0]["spin"]["shear_factor"], rel=0.1)
    assert first / other == pytest.approx(fits[1]["spin"]["shear_factor"], rel=0.1)


def test_red_noise_mends_the_drift_and_error_scale_the_errors_that_they_are_advised_for():
    drift = 0.03 * np.sin(CLEAN["bmjd"] / 90)
    run = field_run(CLEAN | {"flux": CLEAN["flux"] + drift}, noise="jitter")
    advice = said(spider_infer.fit(run).summary)
    assert ('set noise = "red"' in advice, "wider prior" in advice) == (True, False)
    assert spider_infer.fit(with_keys(run, noise="red")).verdict == "detected"

    run = field_run(CLEAN | {"flux_err": 1.8 * CLEAN["flux_err"]}, noise="white")
    warning = said(spider_infer.fit(run).summary)
    scale = float(warning.partition("error_scale = ")[2].split()[0])
    mended = spider_infer.fit(with_keys(run, error_scale=scale)).summary
    assert (mended["verdict"], "error_scale" in said(mended)) == ("detected", False)


@pytest.mark.slow
def test_a_pulsar_mass_narrows_a_roche_fit_as_is_promised():
    run = orbit_run() | {"sampler": {"ess": 2000}}
    before = spider_infer.fit(run)
    (promise,) = (one for one in before.summary["advice"] if one["measure"] == "m_p to 3%")
    variances = []
    for mass in np.quantile(before.samples["m_p"], [1 / 6, 1 / 2, 5 / 6]).tolist():
        prior = normal(mass, 0.03 * mass) | {"min": 1.1, "max": 2.5}
        after = spider_infer.fit(run | {"priors": run["priors"] | {"m_p": prior}})
        variances.append([np.log(after.samples[n]).var() for n in ("m_c", "R_c")])
    gain = np.sqrt(np.mean(variances, 0)) / [
        np.log(before.samples[n]).std() for n in ("m_c", "R_c")
    ]
    assert gain == pytest.approx([promise["error_factor"][n] for n in ("m_c", "R_c")], rel=0.4)


def test_a_pulsar_that_presses_on_its_usual_prior_is_a_fault_to_look_for():
    """Here the inclination was given wrongly, and a wider prior would only hide that."""
    run = make_run(simulated("separation", snr=300), truth={"m_p": 2.45, "m_c": 0.5, "R_c": 0.2})
    assert "check the data and the model first" in said(
        spider_infer.fit(run | {"priors": run["priors"] | {"inclination": 80.0}}).summary
    )
    mended = spider_infer.fit(run | {"priors": run["priors"] | {"inclination": 21.0}}).summary
    assert "m_p piles" not in said(mended)
