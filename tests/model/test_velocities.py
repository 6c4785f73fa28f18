"""Velocities as data: their likelihood against plain sums, their γ, and what is refused."""

import tomllib

import numpy as np
import pytest
from astropy.table import Table
from scipy.special import logsumexp

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.physics import binary
from spider_infer.readers.run.run_file import load_run
from tests.physics.stars import PERIOD
from tests.physics.test_velocities_and_eclipses import summed
from tests.support import FIELD, normal, simulated

DAYS, NODE = PERIOD / 86400, 59000.0
CANDIDATE = {"period": DAYS, "conjunction": NODE + DAYS / 4}
STAR = {"m_p": 1.6, "m_c": 0.16, "cos_i": 0.4, "R_c": 0.24, "T_eff": 5500.0, "T_irr": 6000.0}
STAR |= {"heat_spread": 0.1, "heat_lag": 8.0}
WHOLE = binary.completed(STAR, PERIOD)
RANDOM = np.random.default_rng(2)
MJD = np.sort(RANDOM.uniform(NODE, NODE + 2, 20))
ERROR = RANDOM.uniform(4, 9, 20)
PHASE = (MJD - NODE) / DAYS
VALUE = summed(WHOLE, PHASE, 1.0) + 40 + np.hypot(ERROR, 8) * RANDOM.standard_normal(20)


def table(value=VALUE, rows=slice(None), **more):
    return Table({"bmjd": MJD, "rv": value, "rv_err": ERROR} | more)[rows]


def run_of(*data, system=CANDIDATE, free=("m_p",), **tables):
    """Of velocities alone, from a star of which little is free."""
    priors = {name: value for name, value in STAR.items() if name not in free}
    priors |= {"phase_offset": 0.0} | tables.pop("priors", {})
    data = [own if isinstance(own, dict) else {"file": own} for own in data or [table()]]
    priors = {name: prior for name, prior in priors.items() if prior is not None}
    return {"system": system, "data": data, "priors": priors, "sampler": {"ess": 500}} | tables


def prepared(*data, **keys):
    return prepare(load_run(run_of(*data, **keys)))


def ln_likelihood(model, jitters):
    """With γ integrated out by hand, and the jitter on a grid."""
    weights = 1 / (ERROR**2 + jitters[:, None] ** 2)
    gamma = np.vecdot(weights, VALUE - model) / weights.sum(axis=1)
    chi2 = np.vecdot(weights, (VALUE - model - gamma[:, None]) ** 2)
    return logsumexp((np.log(weights).sum(axis=1) - np.log(weights.sum(axis=1)) - chi2) / 2)


@pytest.mark.parametrize("noise", ["white", "jitter"])
def test_the_likelihood_is_that_of_plain_sums_over_the_star_the_exposure_and_the_jitter(noise):
    """There are fewer rows than columns, so only the misfit can tell the jitter."""
    keys = {"noise": noise, "exposure": 900.0, "error_scale": 1.0}
    keys |= {"jitter": {"dist": "loguniform", "min": 0.1, "max": 100}} if noise == "jitter" else {}
    run = run_of({"file": table()} | keys, priors={"phase_offset": normal(0, 0.01)})
    model = spider_infer.likelihood(run)
    assert model.parameter_names == ["phase_offset", "m_p", "line_index"]
    points = np.array([[0, 1.6, 1], [0.004, 1.62, 1], [-0.003, 1.45, -3], [0, 1.7, 3]])
    jitters = np.geomspace(0.1, 100, 500) if noise == "jitter" else np.zeros(1)
    within, expected = 900 / PERIOD * ((np.arange(12) + 0.5) / 12 - 0.5), []
    for offset, m_p, index in points:
        star = binary.completed(STAR | {"m_p": m_p}, PERIOD)
        curve = summed(star, (PHASE[:, None] + offset + within).ravel(), index)
        expected.append(ln_likelihood(curve.reshape(20, -1).mean(axis=1), jitters))
    found = model.log_likelihood(points)
    assert np.ptp(expected) > 1
    assert found - found[0] == pytest.approx(np.subtract(expected, expected[0]), abs=0.1)


@pytest.fixture(scope="module")
def two_telescopes(tmp_path_factory):
    names = np.array(["Keck I", "$soar"] * 10)
    run = run_of({"file": table(VALUE + 50 * (names == "$soar"), tel=names), "noise": "white"})
    folder = tmp_path_factory.mktemp("fit")
    spider_infer.fit(run | {"priors": run["priors"] | {"line_index": 1.0}}, folder)
    return spider_infer.load(folder)


def test_each_instrument_has_the_gamma_of_least_squares(two_telescopes):
    found, curve = two_telescopes.summary["parameters"], summed(WHOLE, PHASE, 1.0)
    design = np.column_stack([np.tile(np.eye(2), (10, 1)), curve]) / ERROR[:, None]
    covariance = np.linalg.inv(design.T @ design)
    best = covariance @ design.T @ ((VALUE + np.tile([0, 50], 10)) / ERROR)
    for k, name in enumerate(["gamma_Keck_I", "gamma_soar"]):
        assert found[name]["sd"] == pytest.approx(covariance[k, k] ** 0.5, rel=0.1)
        assert found[name]["median"] == pytest.approx(best[k], abs=0.2 * found[name]["sd"])


def test_a_stored_fit_predicts_each_instruments_velocities(two_telescopes):
    rows = two_telescopes.residuals
    rows = rows[rows["band"] == "soar"]
    predicted = two_telescopes.predict("velocity", rows["mjd"], "soar")
    assert predicted.mean(axis=0) == pytest.approx(np.array(rows["model"]), abs=0.5)
    with pytest.raises(spider_infer.InputError, match="soar"):
        two_telescopes.predict("velocity", MJD)


def test_the_report_draws_the_velocities_and_gives_the_correction(two_telescopes):
    phases = np.arange(32) / 32
    K_light = -2 * np.mean(summed(WHOLE, phases, 1.0) * np.cos(2 * np.pi * phases))
    correction = binary.velocities(WHOLE, PERIOD)["K_c"] / K_light - 1
    (found,) = two_telescopes.summary["orbit"]["velocity_corrections"].values()
    assert found["median"] == pytest.approx(correction, abs=0.003)
    assert (two_telescopes.folder / "velocities.png").exists()
    curves = {line.get_label(): line for line in two_telescopes.figure("velocities").axes[0].lines}
    K_c = two_telescopes.summary["parameters"]["K_c"]["median"]
    assert curves["centre of mass"].get_ydata().max() == pytest.approx(K_c, abs=0.5)
    assert r"\gamma_\mathrm{Keck,I}" in two_telescopes.latex()


def test_nights_of_one_instrument_share_a_gamma_unless_they_deny_it():
    def gammas(step):
        problem = prepared(table(rows=slice(0, None, 2)), table(VALUE + step, slice(1, None, 2)))
        return [own.offset_name for own in problem.series], " ".join(problem.warnings)

    assert gammas(0) == (["gamma"], "")
    names, warnings = gammas(60)
    assert names == ["gamma_data1", "gamma_data2"]
    assert "each file gets its own γ" in warnings


def test_each_set_of_lines_has_its_index_and_a_prior_overrides_them():
    data = [{"file": table(), "lines": lines} for lines in ("balmer", "metal")]
    problem = prepared(*data)
    assert [own.offset_name for own in problem.series] == ["gamma_balmer", "gamma_metal"]
    free = problem.fitted.space.free
    assert [(free[n].mean, free[n].sigma) for n in list(free)[1:]] == [(1.5, 2), (-3, 2)]
    fixed = prepared(
        *data, priors={"line_index": 0.0, "line_index_metal": -1.0}
    ).fitted.priors.fixed
    assert {n: k for n, k in fixed.items() if "line" in n} == {
        "line_index_balmer": 0,
        "line_index_metal": -1,
    }


def light(shift=0.0):
    mag = 19 + 0.4 * np.sin(2 * np.pi * (PHASE + shift))
    return Table({"bmjd": MJD, "mag": mag, "mag_err": np.full(20, 0.02), "band": ["r"] * 20})


FREE_PHASE = {"system": {"period": DAYS}, "priors": {"phase_offset": None}}
REFUSED = {
    "half an orbit out of phase with the orbit. The epoch may be the other star's": run_of(
        table(-VALUE)
    ),
    "half an orbit out of phase with the light. The epoch may be the other star's": run_of(
        table(), light(0.5), **FREE_PHASE
    ),
    "0.25 of an orbit out of phase.* a node in place of a conjunction": run_of(
        system={"period": DAYS, "conjunction": NODE}, priors={"phase_offset": None}
    ),
    "too few velocities to fit: 3 usable, and it takes 4": run_of(table(rows=slice(3))),
    "too few velocities to fit: 1 usable": run_of(table(rows=slice(1))),
    "swing by 0.4.*m/s or km/s": run_of({"file": table(), "unit": "m/s"}),
    "Are its velocities in m/s": run_of(table(1000 * VALUE)),
    "may be 8 minutes off": run_of(Table({"mjd": MJD, "rv": VALUE, "rv_err": ERROR})),
    "velocities cannot test the mechanism": run_of(model={"applegate": True}),
    'a fit of velocity needs orbit = "roche"': run_of(
        {"file": table(), "observable": "velocity"}, model={"orbit": "harmonics"}
    ),
    "a candidate has no ΔP": run_of(table(), light(), model={"applegate": True}),
    "line_index is of no lines in this run": run_of(light(), priors={"line_index": 1.0}),
    "model.lines is for K_light": run_of(model={"lines": "metal"}),
    "'lines' applies to velocity only": run_of({"file": light(), "lines": "metal"}),
    "'calibration' applies to photometry only": run_of({"file": table(), "calibration": 0.03}),
    "no allowed mass gives 900 km/s": run_of(light(), priors={"K_light": normal(900, 5)}),
    "unknown key 'gamma'": run_of(priors={"gamma": 0.0}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_input_is_refused_with_its_cause(cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        prepare(load_run(REFUSED[cause]))


def test_with_no_conjunction_the_velocities_place_the_prior_of_the_phase():
    prior = prepared(table(), light(), **FREE_PHASE).fitted.space.free["phase_offset"]
    offset = (60000 - NODE) / DAYS
    assert prior.high - prior.low == pytest.approx(1)
    assert (offset - prior.low) % 1 == pytest.approx(0.25, abs=0.06)


def test_a_wrong_period_gets_a_warning():
    warnings = prepared(system={"period": 1.37 * DAYS}, priors={"phase_offset": None}).warnings
    assert any("no clear swing with the orbit" in warning for warning in warnings)


def test_what_simulate_writes_is_what_it_made(tmp_path):
    plan = {"points": 9, "error": 1e-6, "span": [NODE, NODE + 1]}
    entry = simulated("velocity", "white", **plan) | {"lines": "metal", "passband": "sdss_r"}
    run = run_of(entry, truth=STAR | {"gamma": -70.0})
    written = spider_infer.simulate(run, tmp_path)
    assert tomllib.loads(written.read_text())["system"].keys() == {*CANDIDATE, "zero"}
    (curve,) = prepare(load_run(written)).series
    expected = summed(WHOLE, (curve.mjd - NODE) / DAYS, -3.0, "sdss_r") - 70
    assert curve.value == pytest.approx(expected, abs=0.1)
    assert (curve.lines, curve.passband.name) == ("metal", "sdss_r")


def test_velocities_that_were_simulated_apart_keep_their_own_gammas(tmp_path):
    entries = [simulated("velocity", points=9, error=5.0, span=[NODE, NODE + 1])] * 2
    problem = prepare(load_run(spider_infer.simulate(run_of(*entries, truth=STAR), tmp_path)))
    assert [own.offset_name for own in problem.series] == ["gamma_velocity_1", "gamma_velocity_2"]


def test_two_columns_of_one_file_must_each_name_their_lines():
    file, names = FIELD / "velocities/two_lines.csv", ("RV_Hbeta", "RV_Mg")
    with pytest.raises(spider_infer.InputError, match="Give each 'lines'"):
        prepared(*({"file": file, "columns": {"value": name}} for name in names))


@pytest.mark.slow
def test_velocities_from_outside_the_timing_span_join_a_test_of_the_mechanism():
    truth = {"m_p": 1.6, "m_c": 0.143, "R_c": 0.25, "T_eff": 5200, "T_irr": 4600, "shear": 8e-4}
    data = [
        simulated("photometry", "white", error=0.02, bands=["g", "i"]),
        simulated("velocity", points=20, error=8.0, span=[57000, 57002]),
    ]
    run = {"system": {"timing": "47TucW"}, "data": data, "sampler": {"ess": 500}}
    result = spider_infer.fit(run | {"truth": truth | {"phase_offset": 0.05}})
    assert result.verdict == "detected"
    for name in ("K_c", "K_light", "phase_offset"):
        found = result.summary["parameters"][name]
        assert found["median"] == pytest.approx(result.summary["truth"][name], abs=3 * found["sd"])
    assert result.predict("velocity", [57001.0]).shape == (2000, 1)
