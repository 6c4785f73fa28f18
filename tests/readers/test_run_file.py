import json

import numpy as np
import pytest

import spider_infer
from spider_infer import InputError
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.timing.par import parse_timing
from spider_infer.storage.schema import dump_timing, load_timing
from tests.support import W_TEXT, make_run, simulated, write_run
from tests.timing_support import (
    FBN,
    FIELD,
    STEADY,
    covariance_of,
    csv_of,
    matrix_text,
    observed_nodes,
    par_of,
)

CYCLE, MJD = observed_nodes(12)
SECOND = np.arange(12) % 3 == 1
NODES = {"bjd": MJD + 2400000.5 + 0.1 * SECOND, "err": np.where(CYCLE % 5, 4e-6, np.nan)}
SYSTEMS = {
    "exact": {"timing": W_TEXT, "zero": "mean", "span": [52000, 54000]},
    "covariance": {"timing": par_of(FBN), "timing_covariance": covariance_of(FBN)},
    "eclipses": {"timing": STEADY, "node_times": NODES | {"type": SECOND + 1}, "zero": "epoch"},
    "cycles": {"timing": STEADY, "node_times": csv_of(NODES | {"E": CYCLE + SECOND / 2})},
    "offsets": {"timing": STEADY, "node_times": (MJD, np.sin(MJD / 300), np.full(12, 0.1))},
    "ORBIFUNC": {"timing": FIELD / "orbifunc.par"},
}


def curves(timing):
    orbit, mjd = timing.orbit, np.linspace(*timing.span, 7)
    return [f(mjd).tolist() for f in (orbit.delta_period, orbit.error_modes, orbit.node_phase)]


@pytest.mark.parametrize("route", SYSTEMS)
def test_a_timing_survives_json_and_its_own_files(tmp_path, route):
    run = load_run(make_run(system=SYSTEMS[route]))
    timing = run.timing()
    assert timing.orbit.is_exact == (route == "exact")
    parse_timing.cache_clear()
    document = json.loads(json.dumps(dump_timing(timing), allow_nan=False))
    restored = load_timing(document, run.settings)
    assert (curves(restored), restored.notes) == (curves(timing), timing.notes)

    system = run.settings.system.model_dump(exclude_none=True)
    for key, (name, text) in timing.files.items():
        (tmp_path / name).write_text(text)
        system[key] = name
    written = load_run(write_run(tmp_path / "run.toml", make_run(system=system)))
    assert curves(written.timing()) == curves(timing)


@pytest.mark.parametrize("key", ["timing_covariance", "node_times"])
def test_the_fingerprint_follows_content_and_not_paths(tmp_path, key):
    def fingerprint(name, text, **more):
        (tmp_path / name).write_text(text)
        system = {"timing": "47TucW", key: tmp_path / name}
        return load_run(make_run(system=system | more)).fingerprint

    text = matrix_text(*covariance_of(FBN))
    assert fingerprint("a", text) == fingerprint("b", text) == fingerprint("b", text, **{key: text})
    assert fingerprint("a", text) != fingerprint("c", text + "1")
    assert fingerprint("a", text) != fingerprint("a", text, zero="mean")


def test_the_fingerprint_follows_node_times_in_memory():
    first, same, other = (
        load_run(make_run(system={"timing": STEADY, "node_times": {"mjd": mjd}})).fingerprint
        for mjd in (MJD, MJD.copy(), MJD + 1e-6)
    )
    assert first == same != other


def test_the_fingerprint_of_a_released_run_file_is_unchanged():
    assert load_run(make_run()).fingerprint[:16] == "6ade34ca6c2e3c40"


def fingerprint_of(**model):
    data = [simulated("photometry", points=5, snr=3)]
    return load_run({"system": {"timing": "47TucW"}, "data": data, "model": model}).fingerprint[:10]


def test_a_run_without_the_roche_model_keeps_the_fingerprint_of_its_released_fit():
    released = "4905cf46fc"
    assert fingerprint_of(orbit="harmonics") == released
    assert fingerprint_of(orbit="harmonics", spin="keplerian", applegate=True) == released
    assert fingerprint_of(orbit="harmonics", spin="synchronous") != released


def test_no_released_fit_passes_for_one_of_the_present_roche_model():
    assert fingerprint_of() != "4905cf46fc"
    assert fingerprint_of(orbit="roche", atmosphere="phoenix") != "7e9c31a3da"


def test_the_fingerprint_tells_each_choice_of_the_model_from_leaving_it_open():
    choices = {"orbit": ["roche", "harmonics"], "spin": ["synchronous", "keplerian"]}
    choices |= {"applegate": [True, False], "atmosphere": ["blackbody"]}
    found = [fingerprint_of(**{key: value}) for key in choices for value in choices[key]]
    assert len({fingerprint_of(), *found}) == len(found) + 1


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 5000 + "]" * 5000,
        "a = " + "{b = " * 5000 + "1" + "}" * 5000,
        "a" + ".a" * 500_000 + " = 1",
        "[grid" + ' . "a"' * 5000 + "]",
        "[grid" + ".a" * 50 + "]",
    ],
    ids=["lists", "tables", "key", "heading", "shallower"],
)
def test_deep_nesting_is_refused(cli, tmp_path, text):
    (tmp_path / "run.toml").write_text(text)
    status, _, said = cli("fit", tmp_path / "run.toml")
    assert (status, "nested more than 20 deep" in said) == (2, True)


def test_a_dictionary_that_holds_itself_is_refused():
    run = make_run()
    run["priors"]["m_p"] = run
    with pytest.raises(InputError, match="nested"):
        load_run(run)


@pytest.mark.parametrize("seed", ["9" * 5000, "0x" + "f" * 5000], ids=["decimal", "hex"])
def test_an_endless_number_is_refused(tmp_path, seed):
    (tmp_path / "run.toml").write_text(f"seed = {seed}")
    with pytest.raises(InputError, match="number"):
        load_run(tmp_path / "run.toml")


@pytest.mark.parametrize(
    "run",
    ["[system]\ntiming = '47TucW'\n", None, "x" * 5000, "a\0b"],
    ids=["text", "none", "long", "null"],
)
def test_what_is_no_run_file_is_refused_briefly(run):
    with pytest.raises(InputError, match=r"^.{,200}$"):
        load_run(run)


def test_a_legacy_code_page_is_read(tmp_path):
    path = write_run(tmp_path / "run.toml", make_run(system={"timing": "47TucW", "name": "Étoile"}))
    path.write_bytes(path.read_text().encode("cp1252"))
    run = load_run(path)
    assert run.settings.system.name == "Étoile"


def test_the_text_of_a_timing_file_serves_as_its_path():
    assert spider_infer.timing(W_TEXT) == spider_infer.timing("47TucW")
    assert spider_infer.forward(W_TEXT + "#" * 5000, mjd=[52000])["delta_P"][0]
    with pytest.raises(InputError, match="not a usable path"):
        spider_infer.timing(W_TEXT.replace("\n", " "))
    with pytest.raises(InputError, match="PINT model or fitter, not int"):
        spider_infer.timing(47)
