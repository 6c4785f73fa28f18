"""A run that names only its timing and data gets what `init` writes for them."""

import tomllib

import numpy as np
import pytest
from astropy.table import Table

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.run.settings import Settings
from tests.model.test_roche_likelihood import anchored_at, place_noise_nodes
from tests.support import ROOT, SHARED, W_TEXT, normal, simulated

TIMINGS = {
    "varying": W_TEXT,
    "steady": "PB 0.132944\nA1 0.243443\nTASC 52000\nSTART 51000\nFINISH 55000\n",
    "steady, eccentric": "PB 0.132944\nA1 0.243443\nT0 52000\nECC 0.1\n",
    "spanless": W_TEXT.replace("START", "#"),
    "no A1": W_TEXT.replace("A1", "#"),
    "eccentric": W_TEXT + "\nECC 0.1\nOM 20\n",
    "no cycle": "PB 0.132944\nPBDOT 1.000e-11\nA1 0.2434\nTASC 52000\nSTART 51000\nFINISH 55000\n",
}
RANDOM = np.random.default_rng(1)
YEARS, NIGHT = np.sort(RANDOM.uniform(52000, 54000, 60)), np.linspace(52000, 52000.3, 60)
NOISE, ERROR = RANDOM.normal(0, 0.02, 60), np.full(60, 0.02)
LIGHT = {"mag": 19 + NOISE, "mag_err": ERROR, "band": ["g", "r"] * 30}
TABLES = {
    "years": {"bmjd": YEARS} | LIGHT,
    "night": {"bmjd": NIGHT} | LIGHT,
    "late": {"bmjd": NIGHT + 8000} | LIGHT,
    "titled": {"mjd": YEARS, "delta_L": NOISE, "error": ERROR},
    "errorless": {"mjd": YEARS, "delta_B": NOISE},
    "separation": {"mjd": YEARS, "value": NOISE, "error": ERROR},
    "unnamed": {"mjd": YEARS, "value": NOISE, "error": ERROR},
    "bright": {"mjd": YEARS, "value": 19 + NOISE, "error": ERROR},
}
WHOLE, ALONE = ("roche", "synchronous", True), ("roche", "synchronous", False)
REMOVED = ("harmonics", "keplerian", True)
STAR = {"m_p": 1.6, "m_c": 0.156, "R_c": 0.24, "T_eff": 5200.0, "T_irr": 4600.0, "shear": 1e-4}
STAR |= {"P_ma": 2.7, "phase_offset": 0.0, "model_error": 0.05}


@pytest.fixture
def bare(tmp_path):
    """Makes the run that names only a timing and some tables."""

    def make(timing, *names, **tables):
        (tmp_path / "t.par").write_text(TIMINGS[timing])
        for name in names:
            Table(TABLES[name]).write(tmp_path / f"{name}.csv", overwrite=True)
        data = [{"file": str(tmp_path / f"{name}.csv")} for name in names]
        return {"system": {"timing": str(tmp_path / "t.par")}, "data": data} | tables

    return make


def choices(problem):
    model = problem.settings.model
    return model.orbit, model.spin, model.applegate


def ln_likelihood(problem):
    place_noise_nodes(problem)
    tilt = {} if problem.settings.model.mass_function else {"cos_i": 0.5}
    star = prepare(load_run(problem.settings.model_dump() | {"truth": STAR | tilt})).truth
    return anchored_at(problem, star).likelihood(star)[0]


@pytest.mark.parametrize(
    ("timing", "names", "model", "data", "cause"),
    [
        ("varying", ["years"], WHOLE, ["photometry red"], ""),
        ("no cycle", ["years"], WHOLE, ["photometry red"], "too few extremes"),
        ("varying", ["night"], ALONE, ["photometry red"], "ΔP barely changes in the 0.3 days"),
        ("varying", ["late"], ALONE, ["photometry red"], "late.csv lies outside the timing span"),
        ("steady", ["years"], ALONE, ["photometry red"], "orbital period is constant"),
        ("spanless", ["night"], ALONE, ["photometry red"], "no START and FINISH"),
        ("no A1", ["years"], WHOLE, ["photometry red"], ""),
        ("eccentric", ["years"], REMOVED, ["photometry red"], "too eccentric (e = 0.1,"),
        ("varying", ["titled"], REMOVED, ["luminosity white"], ""),
        ("varying", ["errorless"], REMOVED, ["magnetic_field jitter"], "the jitter stands for"),
        ("varying", ["separation"], REMOVED, ["separation white"], "taken as separation"),
        ("varying", ["unnamed"], REMOVED, ["luminosity white"], "taken as luminosity"),
        ("varying", ["night", "titled"], WHOLE, ["photometry red", "luminosity white"], ""),
        ("varying", ["late", "separation"], ALONE, ["photometry red", "separation white"], "late"),
    ],
)
def test_a_bare_run_is_the_run_that_init_writes(bare, caplog, timing, names, model, data, cause):
    run = bare(timing, *names)
    text = spider_infer.init(run["system"]["timing"], [entry["file"] for entry in run["data"]])
    silent, written = (prepare(load_run(given)) for given in (run, tomllib.loads(text)))
    assert choices(silent) == model
    assert [f"{entry.observable} {entry.noise}" for entry in silent.settings.data] == data
    said = " ".join([*silent.notes, *silent.warnings])
    assert cause in said
    assert ("not tested" in said) == ("not tested" in caplog.text) == (model == ALONE)
    falls_back = model == REMOVED and "photometry red" in data
    assert any("Roche model cannot" in warning for warning in silent.warnings) == falls_back

    first, second = (found.settings.model_dump(exclude={"priors"}) for found in (silent, written))
    assert first == second
    assert silent.fitted.priors.describe() == written.fitted.priors.describe()
    assert ln_likelihood(silent) == ln_likelihood(written)


@pytest.mark.parametrize("name", ["47tucw-joint", "47tucw-photometry", "j2215"])
def test_resolved_settings_survive_being_stored_whole(name):
    whole = prepare(load_run(ROOT / f"runs/{name}.toml")).settings.model_dump()
    assert None not in [whole["model"][key] for key in ("orbit", "applegate", "mass_function")]
    assert Settings.model_validate(whole).model_dump() == whole


@pytest.mark.parametrize(
    ("given", "model"),
    [
        ({"orbit": "harmonics"}, REMOVED),
        ({"orbit": "harmonics", "spin": "synchronous"}, ("harmonics", "synchronous", True)),
        ({"spin": "keplerian"}, ("roche", "keplerian", False)),
        ({"applegate": True}, WHOLE),
        ({"mass_function": False}, ALONE),
    ],
)
def test_what_the_run_states_stands(bare, given, model):
    problem = prepare(load_run(bare("varying", "night", model=given)))
    assert choices(problem) == model
    assert not any("Roche model cannot" in warning for warning in problem.warnings)


@pytest.mark.parametrize(("span", "model"), [(None, WHOLE), ([60000, 60002], ALONE)])
def test_simulate_writes_down_the_model_that_made_the_data(tmp_path, span, model):
    entry = simulated("photometry", error=0.01, span=span)
    run = {"system": {"timing": "47TucW"}, "data": [entry], "truth": STAR}
    written = tomllib.loads(spider_infer.simulate(run, tmp_path).read_text())["model"]
    assert (written["orbit"], written["spin"], written["applegate"]) == model


@pytest.mark.parametrize(
    ("timing", "name", "tables", "keys", "cause"),
    [
        ("varying", "bright", {}, {}, 'they look like light. Give unit = "mag"'),
        ("varying", "titled", {}, {"passband": "sdss_g"}, "'passband' applies to photometry and"),
        ("varying", "titled", {}, {"jitter": 0.1}, "noise = \"white\" has no 'jitter'"),
        ("varying", "errorless", {}, {"noise": "white"}, "no error column"),
        ("varying", "titled", {"model": {"orbit": "roche"}}, {}, 'needs a .* "photometry"'),
        (
            "varying",
            "titled",
            {"priors": {"distance": 1}},
            {},
            "distance needs .* and so photometry",
        ),
        ("eccentric", "years", {"priors": {"heat_lag": 0}}, {}, "heat_lag needs the Roche .* ecc"),
        ("eccentric", "years", {"model": {"applegate": False}}, {}, "false needs .* too eccentric"),
        ("steady, eccentric", "years", {}, {}, "nothing to fit.* constant"),
        ("steady", "titled", {}, {}, "the orbital period is constant"),
        ("steady", "years", {"model": {"applegate": True}}, {}, "set applegate = false"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(bare, timing, name, tables, keys, cause):
    run = bare(timing, name, **tables)
    run["data"][0] |= keys
    with pytest.raises(spider_infer.InputError, match=cause):
        prepare(load_run(run))


def test_data_to_be_simulated_must_name_their_observable():
    with pytest.raises(spider_infer.InputError, match="needs an 'observable'"):
        load_run({"system": {"timing": "47TucW"}, "data": [{"simulate": {"points": 9, "snr": 9}}]})


def test_a_run_with_its_own_observables_must_name_what_a_plain_table_holds(bare):
    own = {"mine": {"amplitudes": [{"coefficient": 1.0, "a": 1.0}]}}
    with pytest.raises(spider_infer.InputError, match="do not say what it holds"):
        prepare(load_run(bare("varying", "unnamed", observables=own)))


def test_the_harmonics_of_an_old_run_file_are_reported_as_unused(bare):
    run = bare("varying", "years", priors={"T_eff": normal(5200, 150)})
    run["data"][0]["harmonics"] = 2
    assert any('set orbit = "harmonics"' in w for w in prepare(load_run(run)).warnings)


@pytest.mark.slow
@pytest.mark.shared
def test_the_timing_and_data_of_j1417_alone_give_its_giant():
    folder = SHARED / "spiders/j1417"
    data = [{"file": folder / "catalina.dat", "unit": "mag"}]
    run = {"system": {"timing": folder / "timing.par"}, "data": data, "sampler": {"ess": 1000}}
    summary = spider_infer.fit(run).summary
    assert (summary["converged"], summary["verdict"]) == (True, "orbit fitted")
    assert summary["parameters"]["R_c"]["median"] > 2.5
    assert any("overstate the scatter, and were multiplied" in note for note in summary["notes"])
