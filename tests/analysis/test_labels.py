"""Each label is a claim that a refit can test, and no sentence of a result denies another."""

import re

import numpy as np
import pytest

import spider_infer
from tests.marks import slow
from tests.model.test_dirty_data import field_run
from tests.model.test_roche_likelihood import ALONE, TRUTH, orbit_run
from tests.support import LIT_TRUTH, make_run, normal, simulated, uniform

OPENINGS = {
    "Measured": "measured",
    "Limits (95%)": "bounded by the data",
    "Given": "given",
    "Partly measured": "partly measured",
    "Set by the priors": "set by the prior",
}
OBSERVABLES = ["luminosity", "magnetic_field", "quadrupole", "separation"]


def random_star(random):
    star = {"m_p": random.uniform(1.3, 2.2), "cos_i": random.uniform(0.05, 0.7)}
    return star | {"R_c": random.uniform(0.17, 0.235), "T_eff": random.uniform(4200, 6200)}


def random_signal_run(random):
    """Of the paper's observables, or of the slow signal in two bands."""
    truth, snr = random_star(random), 10 ** random.uniform(1, 3.3)
    if random.random() < 0.4:
        entry = simulated("photometry", "white", snr=snr, bands=["g", "i"])
        return make_run(entry, truth=truth | {"shear": LIT_TRUTH["shear"]}, ess=1000)
    names = random.choice(OBSERVABLES, random.integers(1, 5), replace=False).tolist()
    return make_run(*(simulated(name, snr=snr) for name in names), truth=truth, ess=1000)


def random_roche_run(random):
    truth = random_star(random) | {"T_irr": random.choice([0, random.uniform(3000, 7000)])}
    truth |= {"model_error": random.choice([0.0, 0.03]), "distance": 1.5, "A_V": 0.2}
    bands = [["r"], ["g", "i"], ["g", "r", "i"]][random.integers(3)]
    light = simulated(
        "photometry", "white", points=80, error=10 ** random.uniform(-2.5, -1.5), bands=bands
    )
    data = [light | {"calibration": 0.03}]
    data += [simulated("velocity", "white", points=20, error=8.0)] * random.integers(2)
    known = {
        "T_eff": normal(truth["T_eff"], 200.0),
        "parallax": normal(1 / 1.5, 0.03),
        "A_V": normal(0.2, 0.05),
    }
    priors = {name: prior for name, prior in known.items() if random.random() < 0.5}
    model = ALONE | ({} if truth["model_error"] else {"model_error": 0})
    return make_run(*data, truth=truth, priors=priors, model=model, ess=1000)


def shifted_priors(run, summary, random):
    """A normal prior moves by 1.5σ. A uniform one moves by its own σ, but keeps the truth."""
    for name in {"m_p", "T_eff"} & summary["priors"].keys():
        sign, own = random.choice([-1, 1]), run["priors"].get(name)
        if own:
            yield {name: normal(own["mean"] + sign * 1.5 * own["sigma"], own["sigma"])}
            continue
        low, high = map(float, re.findall(r"[\d.]+", summary["priors"][name]))
        step, truth = (high - low) / 12**0.5, run["truth"][name]
        sign = sign if low + sign * step < truth < high + sign * step else -sign
        yield {name: uniform(max(low + sign * step, low / 2), high + sign * step)}


def findings_of(summary):
    return summary["parameters"] | (summary["orbit"] or {}).get("star", {})


def check_that_the_sentences_agree(summary):
    said, found = " ".join(summary["conclusions"]), summary["parameters"]
    for opening, label in OPENINGS.items():
        for listed in re.findall(rf"{re.escape(opening)}: (.*?)\.(?: |$)", said):
            assert {found[item.split()[0]]["constraint"] for item in listed.split(", ")} == {label}
    resting = re.findall(r"Resting on [^:]*: (.*?)\.", said)
    held = [name for listed in resting for name in listed.split(", ")]
    held += (summary["orbit"] or {}).get("rest_on_m_p", [])
    warned = " ".join(summary["warnings"])
    held += re.findall(r"(?:posterior of|reaches the limit|does not measure) (\w+)", warned)
    measured = {name for name, own in found.items() if own["constraint"] == "measured"}
    assert not measured & {*held}
    for name, own in findings_of(summary).items():
        has_limit = own["lower_limit"] is not None or own["upper_limit"] is not None
        assert has_limit == (own["constraint"] == "bounded by the data"), name
        assert not (own["constraint"] == "measured" and own["rests_on"]), name
    for twins in (("cos_i", "inclination"), ("distance", "parallax")):
        assert len({found[name]["constraint"] for name in twins if name in found}) <= 1
    # What a measurement of m_p or T_eff would halve is not measured yet.
    for option in summary["advice"]:
        if (name := option["measure"].split()[0]) in ("m_p", "T_eff") and name not in measured:
            assert not measured & {n for n, left in option["error_factor"].items() if left < 0.6}


def check_a_random_fit(make, seed):
    random = np.random.default_rng(seed)
    run = make(random) | {"seed": seed}
    summary = spider_infer.fit(run).summary
    check_that_the_sentences_agree(summary)
    measured = {n: f for n, f in findings_of(summary).items() if f["constraint"] == "measured"}
    moves = {}
    for priors in sorted(shifted_priors(run, summary, random), key=str) if measured else ():
        again = spider_infer.fit(run | {"priors": run["priors"] | priors}).summary
        check_that_the_sentences_agree(again)
        for name, first in measured.items():
            move = abs(findings_of(again)[name]["median"] - first["median"])
            moves[name, *priors] = 2 * move / (first["q84"] - first["q16"])
    print(f"seed {seed}: {len(moves)} moves, the largest {max(moves.values(), default=0):.2f}")
    assert {key: move for key, move in moves.items() if move >= 1} == {}


@pytest.mark.parametrize("seed", [*range(6), *map(slow, range(6, 40))])
def test_what_a_signal_measures_holds_under_shifted_priors(seed):
    check_a_random_fit(random_signal_run, seed)


@pytest.mark.parametrize(
    "seed", [slow(seed, *[pytest.mark.in_ci] * (seed < 2)) for seed in range(24)]
)
def test_what_a_light_curve_measures_holds_under_shifted_priors(seed):
    check_a_random_fit(random_roche_run, seed)


@pytest.fixture(scope="module")
def unheated():
    """Nearly edge-on, with K_c and T_eff supplied."""
    priors = {"K_c": normal(451.0, 4.0), "T_eff": normal(5200.0, 150.0)}
    run = orbit_run(truth=TRUTH | {"T_irr": 0.0, "cos_i": 0.1, "R_c": 0.235}, priors=priors)
    return spider_infer.fit(run)


def test_what_was_supplied_is_given_and_what_meets_an_edge_is_a_limit(unheated):
    found = findings_of(unheated.summary)
    assert {found[name]["constraint"] for name in ("K_c", "mass_ratio", "T_eff")} == {"given"}
    for name, key, level in [
        ("inclination", "lower_limit", "q05"),
        *((name, "upper_limit", "q95") for name in ("cos_i", "T_irr", "L_irr", "model_error")),
    ]:
        assert found[name][key] == found[name][level], name
    limit = found["inclination"]["lower_limit"]
    assert f"inclination > {limit:.0f}°" in " ".join(unheated.summary["conclusions"])
    assert f"$>{limit:.0f}$ & bounded by the data" in unheated.latex()
    check_that_the_sentences_agree(unheated.summary)


def test_the_conclusions_take_at_most_ten_lines(unheated):
    undetected = spider_infer.fit(field_run("no_signal.csv"))
    for result in (unheated, undetected, spider_infer.fit(make_run())):
        lines = str(result).partition("\n\n")[0].splitlines()
        assert len(lines) <= 10
        assert max(map(len, lines)) <= 100
    (limit, _), said = (
        undetected.summary["upper_limits"],
        " ".join(undetected.summary["conclusions"]),
    )
    assert limit["predicted_over_light"] == pytest.approx(
        limit["limit"] / limit["share_of_predicted"]
    )
    assert limit["predicted_over_light"] > 1
    assert "times the star's light" in said


@pytest.mark.parametrize("fault", ["rejected", "unconverged"])
def test_a_fit_that_cannot_be_trusted_measures_nothing(fault):
    run = make_run(*(simulated(name, snr=300) for name in OBSERVABLES))
    if fault == "rejected":
        run["priors"]["R_c"] = uniform(0.1, 0.15)
    else:
        run["sampler"] = {"ess": 1e6, "max_steps": 32}
    result = spider_infer.fit(run)
    assert {own["constraint"] for own in result.summary["parameters"].values()} == {"unreliable"}
    assert "measured" not in str(result).lower()


def test_no_draw_of_the_prior_is_copied_into_a_spike():
    known = {
        "K_c": normal(403.6, 1.0),
        "v_sin_i": normal(81.0, 0.5),
        "mass_ratio": normal(0.1, 0.01),
    }
    prior = spider_infer.fit(make_run(simulated(snr=3), priors=known))._posterior.prior
    assert np.unique(prior["m_c"], return_counts=True)[1].max() <= 9
