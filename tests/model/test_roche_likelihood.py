"""The Roche likelihood against dense matrices, and what it accepts and refuses."""

from dataclasses import replace

import numpy as np
import pytest

import spider_infer
from spider_infer.model.anchor import anchor_coordinates
from spider_infer.model.inference import Inference
from spider_infer.model.prepare import prepare
from spider_infer.model.progress import Progress
from spider_infer.readers.run.run_file import load_run
from spider_infer.sampling.state import Stage
from spider_infer.storage.sampler_state import dump_state, load_state
from spider_infer.storage.schema import CHAIN_FORMAT
from tests.marks import slow
from tests.model import dense_star
from tests.support import W_TEXT, make_run, normal, simulated, uniform, write_run

TRUTH = {"m_p": 1.6, "cos_i": 0.45, "R_c": 0.24, "T_eff": 5200.0, "T_irr": 4600.0, "shear": 1e-4}
PRIORS = {"T_eff": normal(5200.0, 150.0), "K_c": normal(403.6, 4.0)}
ALONE = {"orbit": "roche", "atmosphere": "blackbody", "spin": "synchronous", "applegate": False}
NOISES = {
    "white": {},
    "jitter": {"jitter": 0.01},
    "red": {"jitter": 0.01, "red_amplitude": 0.02, "red_timescale": 40.0},
}


def orbit_run(*data, truth=TRUTH, priors=PRIORS, system=None, **model):
    data = data or [simulated("photometry", "white", error=0.01, bands=["g", "i"])]
    tables = {"system": system} if system else {}
    return make_run(*data, truth=truth, priors=priors, model=ALONE | model, **tables)


def place_noise_nodes(problem):
    sampler = Inference(problem, Progress()).sampler
    while sampler.state.stage <= Stage.NOISE:
        sampler.step()


def anchored_at(problem, star):
    is_roche = problem.settings.model.is_roche
    return problem.fitted.anchored(anchor_coordinates(star) if is_roche else {})


def changes_of_likelihood(run, noise):
    """Between three stars, by the package and by dense matrices. The anchor is a fourth."""

    def star(**changes):
        truth = run["truth"] | {"phase_offset": 0.0, "model_error": 0.02} | changes
        return prepare(load_run(run | {"truth": truth})).truth

    problem, anchor = prepare(load_run(run)), star(cos_i=0.55, T_irr=4900.0, phase_offset=0.01)
    place_noise_nodes(problem)
    stars = [
        star(),
        star(model_error=0.2),
        star(model_error=0.05, phase_offset=0.02, R_c=0.23, heat_spread=0.1, heat_lag=5.0),
    ]
    likelihood = anchored_at(problem, anchor).likelihood
    found = [likelihood(values)[0] for values in stars]
    return np.diff(found), np.diff(
        [dense_star.ln_likelihood(problem, s, anchor, noise) for s in stars]
    )


@pytest.mark.parametrize("noise", NOISES)
def test_a_black_body_in_relative_bands_matches_dense_matrices(noise):
    keys = {"exposure": 600.0, "companion_fraction": 0.7, "wavelength": {"g": 4800.0, "i": 7500.0}}
    entry = simulated("photometry", noise, points=60, error=0.01, bands=["g", "i"])
    run = orbit_run(entry | keys | NOISES[noise], common_drift=False)
    found, expected = changes_of_likelihood(run, NOISES[noise])
    assert found == pytest.approx(expected, abs=0.01)


def test_a_huge_signal_cannot_hide_by_being_scaled_to_nothing():
    entry = simulated("photometry", "white", points=80, error=0.05)
    problem = prepare(load_run(orbit_run(entry, applegate=True)))
    truth = problem.truth | {"phase_offset": 0.0, "model_error": 0.02}
    likelihood, shears = anchored_at(problem, truth).likelihood, np.geomspace(0.01, 1, 2000)
    found = likelihood(truth | {"shear": np.concatenate([shears, -shears])})
    assert found.max() < likelihood(truth)[0] - 100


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
    # Its normal prior also reaches the same phase of the orbit before.
    offsets = np.asarray(spider_infer.fit(made, plots=False).samples["phase_offset"]) % 1
    assert abs(np.median(offsets) - 0.48) < 3 * offsets.std() < 0.01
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
    """The rows are so long after the timing that its period no longer foretells their phase."""
    entry = simulated("photometry", "white", error=0.01, span=[70000, 70003])
    truth = TRUTH | {"T_irr": 0.0, "phase_offset": 0.1, "R_c": 0.19}
    modes = spider_infer.fit(orbit_run(entry, truth=truth, priors=PRIORS | {"T_irr": 0})).summary[
        "modes"
    ]
    offsets = sorted(mode["parameters"]["phase_offset"]["median"] % 1 for mode in modes)
    assert offsets == pytest.approx([0.1, 0.6], abs=0.02)


def as_if_stored(state):
    return replace(load_state(dump_state(state), CHAIN_FORMAT), chain=state.chain)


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
    "no A1, which mass_function = true needs": orbit_run(
        system={"timing": "no_a1.par"}, mass_function=True
    ),
    "too eccentric": orbit_run(system={"timing": "eccentric.par"}),
    "e = 0.05": orbit_run(system={"timing": "laplace.par"}),
    "no allowed mass gives 900 km/s": orbit_run(priors={"K_c": normal(900.0, 5.0)}),
    "no allowed mass gives 0.4 km/s": orbit_run(priors={"K_c": normal(0.4, 0.005)}),
    "satisfies T_eff ≥ 700 K": orbit_run(priors={"T_eff": uniform(100.0, 300.0)}),
    "set applegate = false": orbit_run(system={"timing": "steady.par"}, applegate=True),
    "--span. To fit the orbit alone": orbit_run(system={"timing": "spanless.par"}, applegate=True),
    "60001.0. To fit the orbit alone": orbit_run(TOO_LATE, applegate=True),
    "One phase offset serves them all": orbit_run(YEARS_APART),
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
