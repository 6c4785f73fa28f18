"""The Roche likelihood against dense matrices, and what it accepts and refuses."""

import numpy as np
import pytest

import spider_infer
from spider_infer.model.inference import Inference, Progress
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from spider_infer.sampling.state import Stage
from tests.marks import slow
from tests.storage.test_schema import as_if_stored
from tests.support import W_TEXT, make_run, normal, simulated, uniform, write_run

TRUTH = {"m_p": 1.6, "cos_i": 0.45, "R_c": 0.24, "T_eff": 5200.0, "T_irr": 4600.0, "shear": 1e-4}
PRIORS = {"T_eff": normal(5200.0, 150.0), "K_c": normal(403.6, 4.0)}
ALONE = {"orbit": "roche", "spin": "synchronous", "applegate": False}
FIXED_NOISE = {"jitter": 0.01, "red_amplitude": 0.02, "red_timescale": 40.0}


def orbit_run(*data, truth=TRUTH, priors=PRIORS, system=None, **model):
    data = data or [simulated("photometry", "white", error=0.01, bands=["g", "i"])]
    tables = {"system": system} if system else {}
    return make_run(*data, truth=truth, priors=priors, model=ALONE | model, **tables)


def place_noise_nodes(problem):
    sampler = Inference(problem, Progress()).sampler
    while sampler.state.stage <= Stage.NOISE:
        sampler.step()


def dense_ln_likelihood(problem, star, keys):
    """From `lightcurve` at each row, with the exposure summed and every covariance written out."""
    orbit, series = problem.timing.orbit, problem.series
    given = {name.lower(): star[name] for name in ("m_p", "R_c", "T_eff", "T_irr", "inclination")}
    f, instants = keys["companion_fraction"], (np.arange(40) + 0.5) / 40 - 0.5
    models, spots, own = [], [], []
    for one in series:
        phase = orbit.phase(one.mjd)[:, None] + instants * keys["exposure"] / orbit.period
        curve = spider_infer.lightcurve(
            "47TucW", **given, wavelength=one.wavelength, phases=phase + star["phase_offset"]
        )
        models.append(1 - f + f * np.reshape(curve["flux"], phase.shape).mean(axis=1))
        waves = [
            w(2 * np.pi * k * phase).mean(1) / k**2 for k in range(1, 5) for w in (np.cos, np.sin)
        ]
        spots.append(f * np.transpose(waves) * star["model_error"] * 5500 / one.wavelength)
        own.append(f * np.transpose(waves) * 0.02)
    band = np.repeat(np.arange(len(series)), [len(one.mjd) for one in series])
    mjd, value, error = (
        np.concatenate([getattr(s, n) for s in series]) for n in ("mjd", "value", "error")
    )
    spots, own, same = np.vstack(spots), np.vstack(own), band[:, None] == band
    matrix = np.diag(error**2 + keys.get("jitter", 0) ** 2) + spots @ spots.T + same * (own @ own.T)
    matrix += same * keys.get("red_amplitude", 0) ** 2 * np.exp(-np.abs(mjd[:, None] - mjd) / 40)
    scales = np.concatenate(models)[:, None] * (band[:, None] == np.arange(len(series)))
    inverse = np.linalg.inv(matrix)
    normal_matrix, overlap = scales.T @ inverse @ scales, scales.T @ inverse @ value
    chi2 = value @ inverse @ value - overlap @ np.linalg.solve(normal_matrix, overlap)
    return -0.5 * (chi2 + np.linalg.slogdet(matrix)[1] + np.linalg.slogdet(normal_matrix)[1])


@pytest.mark.parametrize(
    ("noise", "fixed"), [("white", {}), ("jitter", {"jitter": 0.01}), ("red", FIXED_NOISE)]
)
def test_it_matches_dense_matrices(noise, fixed):
    keys = fixed | {"exposure": 600.0, "companion_fraction": 0.7}
    entry = simulated("photometry", noise, points=60, error=0.01, bands=["g", "i"]) | keys
    problem = prepare(load_run(orbit_run(entry, common_drift=False)))
    place_noise_nodes(problem)
    stars = [
        problem.truth | {"phase_offset": 0.0, "model_error": 0.02},
        problem.truth | {"phase_offset": 0.03, "model_error": 0.2, "T_irr": 5500.0, "R_c": 0.2},
    ]
    found = np.diff([problem.fitted.likelihood(star)[0] for star in stars])
    assert found == pytest.approx(
        np.diff([dense_ln_likelihood(problem, s, keys) for s in stars]), abs=0.01
    )


@pytest.mark.parametrize("noise", ["jitter", slow("red")])
def test_free_noise_beside_another_observable(noise):
    plan = {"jitter": 0.01, "red_amplitude": 0.01 * (noise == "red"), "red_shared": True}
    light = simulated("photometry", noise, error=0.01, bands=["g", "i"], **plan)
    run = orbit_run(light, simulated("separation", snr=300), applegate=True)
    summary = spider_infer.fit(run).summary
    assert (summary["converged"], summary["verdict"]) == (True, "detected")
    assert summary["orbit"]["rest_on_m_p"] == []
    for name in ("m_c", "R_c", "a", "T_irr", "shear"):
        found = summary["parameters"][name]
        assert abs(found["median"] - summary["truth"][name]) < 3 * found["sd"]


@pytest.mark.parametrize(
    ("timing", "span"),
    [(W_TEXT, [60000, 60003]), ("PB 0.132944\nA1 0.243443\nT0 51585.33\nOM 90", [60000, 60003])],
    ids=["outside the span", "a constant period and no span"],
)
def test_the_phase_is_fitted_where_the_timing_does_not_give_it(tmp_path, cli, timing, span):
    (tmp_path / "t.par").write_text(timing)
    entry = simulated("photometry", "white", error=0.01, span=span)
    system = {"timing": str(tmp_path / "t.par")}
    run = orbit_run(entry, truth=TRUTH | {"phase_offset": 0.48}, system=system, model_error=0)
    made = spider_infer.simulate(run, tmp_path / "made")
    found = spider_infer.fit(made, plots=False).summary["parameters"]["phase_offset"]
    assert abs(found["median"] % 1 - 0.48) < 3 * found["sd"] < 0.01
    text = cli("init", tmp_path / "t.par", tmp_path / "made/photometry.csv")[1]
    assert 'orbit = "roche"' in text
    assert "applegate = false" in text


def test_rows_within_the_span_keep_their_phase_beside_rows_outside_it():
    inside, outside = (
        simulated("photometry", "white", error=0.01, span=span)
        for span in ([52e3, 54e3], [6e4, 60002.0])
    )
    result = spider_infer.fit(
        orbit_run(inside, outside, truth=TRUTH | {"phase_offset": 0.2}, model_error=0)
    )
    assert result.verdict == "orbit fitted"
    assert np.median(result.samples["phase_offset"]) == pytest.approx(0.2, abs=0.005)


def test_a_purely_tidal_star_of_unknown_phase_has_two_modes():
    entry = simulated("photometry", "white", error=0.01, span=[60000, 60003])
    truth = TRUTH | {"T_irr": 0.0, "phase_offset": 0.1, "R_c": 0.19}
    modes = spider_infer.fit(orbit_run(entry, truth=truth, priors=PRIORS | {"T_irr": 0})).summary[
        "modes"
    ]
    offsets = sorted(mode["parameters"]["phase_offset"]["median"] % 1 for mode in modes)
    assert offsets == pytest.approx([0.1, 0.6], abs=0.02)


def test_a_checkpoint_at_any_step_of_either_sampler_changes_nothing():
    entry = simulated("photometry", "jitter", points=60, error=0.05)
    run = load_run(orbit_run(entry, priors=PRIORS | {"m_p": 1.6, "T_irr": 4600}, applegate=True))
    unbroken, progress = Inference(prepare(run), Progress()), Progress()
    while unbroken.step():
        pass
    while Inference(prepare(run), progress).step():
        progress = Progress(*map(as_if_stored, progress.states))
    assert (
        progress.reported.chain.draws.tobytes() == unbroken.progress.reported.chain.draws.tobytes()
    )


def test_too_little_of_the_orbit_gives_a_warning():
    entry = simulated("photometry", "white", error=0.01, span=[52000, 52000.05])
    assert "covers only 3" in prepare(load_run(orbit_run(entry))).warnings[0]
    assert not prepare(load_run(orbit_run())).warnings


TIMING_FILES = {
    "no_a1.par": W_TEXT.replace("A1", "#"),
    "eccentric.par": W_TEXT + "\nECC 0.1\nOM 20",
    "laplace.par": W_TEXT + "\nEPS1 0.03\nEPS2 0.04",
    "spanless.par": W_TEXT.replace("START", "#"),
    "steady.par": "PB 0.132944\nA1 0.243443\nTASC 52000\nSTART 51000\nFINISH 55000",
}
YEARS_APART = simulated("photometry", "white", error=0.01, span=[55000, 95000])
TOO_LATE = {"file": "late.csv", "observable": "photometry"}
BAD_RUNS = {
    'no A1, which orbit = "roche" needs': orbit_run(system={"timing": "no_a1.par"}),
    "too eccentric": orbit_run(system={"timing": "eccentric.par"}),
    "e = 0.05": orbit_run(system={"timing": "laplace.par"}),
    "no allowed mass gives 900 km/s": orbit_run(priors={"K_c": normal(900.0, 5.0)}),
    "no allowed mass gives 0.4 km/s": orbit_run(priors={"K_c": normal(0.4, 0.005)}),
    "satisfies T_eff ≥ 700 K": orbit_run(priors={"T_eff": uniform(100.0, 300.0)}),
    "set applegate = false": orbit_run(system={"timing": "steady.par"}, applegate=True),
    "--span. To fit the orbit alone": orbit_run(system={"timing": "spanless.par"}, applegate=True),
    "60001.0. To fit the orbit alone": orbit_run(TOO_LATE, applegate=True),
    "One phase offset serves them all": orbit_run(YEARS_APART),
    "needs the mass function": orbit_run(mass_function=False),
    "cannot fit a luminosity": orbit_run(simulated("photometry", snr=9), simulated(snr=9)),
    'priors.T_irr needs orbit = "roche"': make_run(priors={"T_irr": 5000}),
    "model.model_error: -1 is unphysical": orbit_run(model_error=-1),
    "give T_irr under [truth]": orbit_run(truth={k: v for k, v in TRUTH.items() if k != "T_irr"}),
}


@pytest.mark.parametrize("cause", BAD_RUNS)
def test_unphysical_input_exits_2_with_its_cause(tmp_path, cli, cause):
    for name, text in TIMING_FILES.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "late.csv").write_text("bmjd,flux,flux_err\n60000,1,0.1\n60001,1.1,0.1\n")
    status, _, err = cli("fit", write_run(tmp_path / "run.toml", BAD_RUNS[cause]))
    assert status == 2
    assert cause in err.splitlines()[-1]


def test_limb_darkening_goes_by_band_and_a_stray_name_is_reported():
    table = {"bmjd": np.linspace(52000, 52001, 40), "flux": np.ones(40), "band": ["g", "r"] * 20}
    entry = {"file": table | {"flux_err": np.full(40, 0.1)}, "observable": "photometry"}
    problem = prepare(load_run(orbit_run(entry | {"limb_darkening": {"g": 0.7, "R": 0.5}})))
    assert [one.limb_darkening for one in problem.series] == [0.7, None]
    assert "names 'R', which is no band here. Did you mean 'r'?" in problem.warnings[0]
