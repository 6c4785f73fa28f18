"""The priors that an eclipse, an observed amplitude or a missing A1 give."""

import tomllib

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.time import Time
from numpy.random import RandomState

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.physics import binary
from spider_infer.physics.eclipse import eclipsed_share
from spider_infer.readers.run.run_file import load_run
from spider_infer.sampling.sampler import draw_from_prior
from tests.model.test_velocities import (
    CANDIDATE,
    DAYS,
    NODE,
    STAR,
    WHOLE,
    light,
    prepared,
    run_of,
)
from tests.physics.stars import PERIOD
from tests.physics.test_velocities_and_eclipses import summed
from tests.support import CASES, FIELD, normal, uniform

ORBIT = ("m_p", "m_c", "cos_i", "R_c")
LEVELS = [0.1, 0.3, 0.5, 0.7, 0.9]


def prior_draws(problem):
    space = problem.fitted.space
    return space.with_derived(space.values(draw_from_prior(problem.fitted, RandomState(1))))


@pytest.mark.parametrize(
    ("eclipse", "weight"),
    [
        (None, np.ones_like),
        (True, lambda share: share > 0),
        (False, lambda share: share == 0),
        (normal(0.03, 0.004), lambda share: np.exp(-0.5 * ((share - 0.03) / 0.004) ** 2)),
        (uniform(0.02, 0.05), lambda share: (share > 0.02) & (share < 0.05)),
        (uniform(0, 0.01), lambda share: share < 0.01),
    ],
    ids=["unknown", "true", "false", "a length", "a range", "a limit"],
)
def test_a_candidates_prior_is_that_of_plain_draws(eclipse, weight):
    priors = {"eclipse": eclipse, "m_p": uniform(0.4, 2), "R_c": uniform(0.05, 0.6)}
    found, random = prior_draws(prepared(light(), free=ORBIT, priors=priors)), RandomState(2)
    m_p, ln_m_c, cos_i, R_c = random.uniform(
        [0.4, np.log(0.005), 0, 0.05], [2, 0, 1, 0.6], (200_000, 4)
    ).T
    stars = binary.completed(
        {"m_p": m_p, "m_c": np.exp(ln_m_c), "cos_i": cos_i, "R_c": R_c}, PERIOD
    )
    weights = (stars["fill"] < 1) * (stars["mass_ratio"] < 1.2) * weight(eclipsed_share(stars))
    assert found["mass_ratio"].max() <= 1.2
    for name in ORBIT:
        below = stars[name] < np.quantile(found[name], LEVELS)[:, None]
        assert np.average(below, axis=1, weights=weights) == pytest.approx(LEVELS, abs=0.04)


def test_K_light_is_the_amplitude_of_the_summed_curve_and_weighs_the_stars():
    phases = np.arange(64) / 64
    expected = -2 * np.mean(summed(WHOLE, phases, -3.0) * np.cos(2 * np.pi * phases))
    run = run_of(
        light(), priors={"K_light": normal(400, 5)}, model={"lines": "metal", "model_error": 0.05}
    )
    problem = prepare(load_run(run | {"truth": STAR}))
    assert problem.truth["K_light"] == pytest.approx(expected, abs=0.05)
    found = prior_draws(problem)
    assert found["K_light"].mean() == pytest.approx(400, abs=1)
    assert found["K_c"].mean() > 405


def test_a_fit_whose_stars_never_eclipse_converges_under_a_limit_on_the_eclipse():
    result = spider_infer.fit(run_of(priors={"eclipse": uniform(0, 0.01)}))
    assert result.converged
    assert not result.samples["eclipse"].any()
    assert result.summary["parameters"]["eclipse"]["constraint"] == "set by the prior"


def test_the_likelihood_derives_the_eclipse_of_one_star_or_many():
    model = spider_infer.likelihood(
        run_of(free=("m_p", "cos_i"), priors={"eclipse": True, "line_index": 1.0})
    )
    grazing, clear = [0.1, 1.3], [0.4, 1.6]
    assert model.log_likelihood(clear) == -np.inf < model.log_likelihood(grazing)
    expected = eclipsed_share(binary.completed(STAR | {"cos_i": 0.1, "m_p": 1.3}, PERIOD)).item()
    assert model.derived(grazing)["eclipse"] == pytest.approx(expected)
    assert model.derived([grazing, clear])["eclipse"] == pytest.approx([expected, 0])


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"eclipse": normal(0.3, 0.003)}, "no allowed star makes such an eclipse.* eclipse = 0.1"),
        ({"eclipse": True, "inclination": normal(40, 2)}, "no allowed star makes .* inclination"),
        ({"eclipse": True, "cos_i": uniform(0.6, 1)}, r"no room.*an eclipse \(eclipse = true\)"),
        ({"eclipse": uniform(0.3, 0.4)}, "no room.*the bounds on eclipse"),
        ({"eclipse": 0.02}, "cannot be fixed too.*or true or false"),
        ({"eclipse": "yes"}, "priors.eclipse: should be a valid number"),
    ],
)
def test_an_eclipse_that_no_star_can_make_is_refused(priors, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        prepared(light(), free=ORBIT, priors=priors)


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ({}, "needs 'timing', or .* its 'period'"),
        ({"conjunction": NODE}, "its 'period'"),
        ({"timing": "47TucW", "period": 0.2}, "'timing' or 'period', not both"),
        ({"period": 17280.0}, "system.period: is in days"),
        ({"period": 0.2, "conjunction": 2459000.5}, "subtract 2400000.5"),
        ({"period": 0.2, "position": "north"}, "system.position: must be RA and Dec"),
        ({"period": 0.2, "position": "10 100"}, "system.position: must be RA and Dec"),
        ({"period": 0.2, "node_times": "nodes.csv"}, "needs a 'timing' file"),
    ],
)
def test_a_candidates_orbit_is_checked(system, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        load_run(run_of(system=system))


def test_a_timing_file_with_no_A1_or_astropy_objects_give_the_same_candidate():
    objects = {"period": PERIOD * units.s, "position": SkyCoord(15, 10, unit="deg")}
    objects["conjunction"] = Time(CANDIDATE["conjunction"], format="mjd", scale="tdb")
    timing = {"timing": f"PB {DAYS}\nTASC {NODE} 1 {0.01 * DAYS}\nUNITS TDB\n"}
    spanned = CANDIDATE | {"span": [NODE - 1, NODE + 3]}
    problems = [
        prepared(system=own, free=ORBIT, priors={"phase_offset": None})
        for own in (CANDIDATE, objects, timing, spanned)
    ]
    for problem in problems:
        assert problem.fitted.priors.describe() == problems[0].fitted.priors.describe()
        assert problem.fitted.space.free["phase_offset"].sigma == pytest.approx(0.01, rel=1e-3)
        phases = (own.series[0].phase(own.timing.orbit) for own in (problem, problems[0]))
        assert next(phases) == pytest.approx(next(phases), abs=1e-8)


def test_init_writes_the_run_that_a_bare_candidate_gets():
    files = [CASES / "candidate" / name for name in ("photometry.csv", "velocities.csv")]
    system = {"period": 0.27199602, "conjunction": 59000.067999, "position": "1:00:00 +10:00:00"}
    written = tomllib.loads(spider_infer.init(files[0], files[1:], **system))
    bare = {"system": system, "data": [{"file": str(file)} for file in files]}
    first, second = (prepare(load_run(run)) for run in (written, bare))
    assert first.settings.model_dump(exclude={"priors"}) == second.settings.model_dump(
        exclude={"priors"}
    )
    assert first.fitted.priors.describe() == second.fitted.priors.describe()
    assert [entry.noise for entry in first.settings.data] == ["red", "jitter"]


@pytest.mark.parametrize(
    ("name", "keys"),
    [("two_telescopes.txt", {"unit": "m/s"}), ("two_lines.csv", {"columns": {"value": "RV_Mg"}})],
)
def test_init_gives_the_keys_of_velocities_to_them_alone(name, keys):
    files = CASES / "candidate/photometry.csv", FIELD / "velocities" / name
    text = spider_infer.init(FIELD / "velocities/toy.par", files, lines="metal", **keys)
    photometry, velocities = tomllib.loads(text)["data"]
    assert not photometry.keys() & {"lines", *keys}
    assert velocities | keys | {"lines": "metal", "observable": "velocity"} == velocities


def test_a_stored_candidate_is_extended(tmp_path):
    run = run_of(system=CANDIDATE | {"position": [15, 10]}, priors={"eclipse": False})
    short = spider_infer.fit(run, tmp_path, plots=False).chain
    longer = spider_infer.fit(run | {"sampler": {"ess": 4000}}, tmp_path, plots=False).chain
    assert len(longer) > len(short)
    assert (longer[: len(short)] == short).all()


def test_the_advice_says_what_velocities_and_an_eclipse_would_gain():
    """The star is near edge-on, and nothing is known of its speed."""
    rows = light()
    rows["mag_err"] = 1.5
    run = run_of(
        {"file": rows, "noise": "white"},
        free=("m_p", "cos_i"),
        priors={"cos_i": uniform(0, 0.1), "R_c": None, "fill": 0.9},
    )
    gains = {
        own["measure"]: own["error_factor"]["R_c"]
        for own in spider_infer.fit(run).summary["advice"]
    }
    assert gains["24 velocities to 10 km/s"] < 0.5
    assert (
        gains["24 velocities to 10 km/s"]
        < gains["any gamma-ray eclipse to 0.003 of the orbit"]
        <= 1
    )
