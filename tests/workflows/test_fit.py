import os
import pty
import subprocess
import sys

import numpy as np
import pytest
from astropy import units
from astropy.table import QTable

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.marks import slow
from tests.readers.test_downloads import RIGHT
from tests.support import (
    CASES,
    FIELD,
    LIT_TRUTH,
    W_TEXT,
    make_run,
    normal,
    simulated,
    stored_chain,
    stored_summary,
    uniform,
    write_run,
)

CURVE = CASES / "w-joint/luminosity.csv"


def observed(**keys):
    return {"file": str(CURVE), "observable": "luminosity", "offset": True} | keys


def test_running_again_reuses_extends_or_refuses(tmp_path, cli):
    path, folder = tmp_path / "w.toml", tmp_path / "w_fit"

    def fit(run, *flags):
        return cli("fit", write_run(path, run), "--no-plots", *flags)

    status, out, _ = fit(make_run())
    first, written = stored_chain(folder), (folder / "chain.h5").stat().st_mtime_ns
    assert status == 0
    assert "M☉" in out
    assert fit(make_run())[:2] == (0, out)
    assert (folder / "chain.h5").stat().st_mtime_ns == written

    (folder / "corner.png").write_text("of the shorter chain")
    assert fit(make_run(ess=5000))[0] == 0
    longer = stored_chain(folder)
    assert (longer[: len(first)] == first).all()
    assert stored_summary(folder)["parameters"]["a"]["ess"] >= 5000
    assert not (folder / "corner.png").exists()

    for run, flags in ((make_run(priors={"m_p": 1.4}), ()), (make_run(), ("--seed", 2))):
        status, _, err = fit(run, *flags)
        assert status == 2
        assert "--overwrite" in err
    assert (stored_chain(folder) == longer).all()
    assert fit(make_run(priors={"m_p": 1.4}), "--overwrite")[0] == 0
    assert stored_summary(folder)["fixed"]["m_p"] == 1.4


def test_changed_data_are_refused_but_moved_data_are_not(tmp_path):
    spider_infer.fit(make_run(observed(name="L")), tmp_path / "out", plots=False)
    (tmp_path / "moved.csv").write_text(CURVE.read_text())
    run = make_run(observed(name="L", file=tmp_path / "moved.csv"))
    assert spider_infer.fit(run, tmp_path / "out", plots=False).converged
    (tmp_path / "moved.csv").write_text(CURVE.read_text() + "52000,1,1\n")
    with pytest.raises(spider_infer.InputError, match="other inputs"):
        spider_infer.fit(run, tmp_path / "out", plots=False)


def test_a_limit_exits_3_says_so_everywhere_and_can_be_raised(tmp_path, cli):
    run = write_run(tmp_path / "w.toml", make_run(sampler={"max_steps": 1}))
    folder = tmp_path / "w_fit"
    status, out, err = cli("fit", run)
    assert status == 3
    result = spider_infer.load(folder)
    assert not stored_summary(folder)["converged"]
    texts = [
        out,
        err,
        *((folder / name).read_text() for name in ("summary.json", "report.html", "table.tex")),
    ]
    texts += [result.figure(name).get_suptitle() for name in ("corner", "fit", "trace")]
    assert all("not converged" in text.lower() for text in texts)
    assert cli("fit", run)[0] == 3
    assert cli("fit", write_run(run, make_run()), "--no-plots")[0] == 0
    assert stored_chain(folder).tobytes() == spider_infer.fit(make_run()).chain.tobytes()


def test_tables_and_quantities_stand_in_for_files():
    mjd, value, error = np.loadtxt(CURVE, delimiter=",", skiprows=1, unpack=True)
    table = QTable({"mjd": mjd, "delta_L": value * units.Lsun, "error": error * units.Lsun})
    priors = {"P_ma": 2.7 * units.yr, "R_c": uniform(0.1 * units.Rsun, np.float64(0.5))}
    from_table = spider_infer.fit(make_run(observed(file=table), priors=priors))
    from_file = spider_infer.fit(make_run(observed(), priors={"R_c": uniform(0.1, 0.5)}))
    assert from_table.chain.tobytes() == from_file.chain.tobytes()


def test_simulate_writes_what_a_direct_fit_uses(tmp_path):
    run = make_run(
        simulated(snr=50),
        simulated("photometry", "white", error=0.02, bands=["g", "r"]),
        truth=LIT_TRUTH,
    )
    made = spider_infer.simulate(run, tmp_path)
    direct, from_files = spider_infer.fit(run).summary, spider_infer.fit(made, plots=False).summary
    assert from_files["ln_bayes_factor"] == pytest.approx(direct["ln_bayes_factor"], abs=0.5)
    assert from_files["truth"]["a"] == pytest.approx(1.263131)
    with pytest.raises(spider_infer.InputError, match="exists"):
        spider_infer.simulate(run, tmp_path, seed=2)


@pytest.mark.parametrize(
    "arguments",
    [
        ["47TucW"],
        ["47TucO"],
        ["47TucW", CASES / "w-joint/magnetic_field.csv", CASES / "w-joint/separation.csv"],
        slow(["47TucW", CASES / "w-redback/photometry.csv"]),
    ],
    ids=["no data", "no magnetic period", "two observables", "photometry"],
)
def test_init_prints_a_run_file_that_works(tmp_path, cli, arguments):
    (tmp_path / "run.toml").write_text(cli("init", *arguments)[1].replace("10000", "300"))
    assert spider_infer.fit(tmp_path / "run.toml", plots=False).verdict == "detected"


def test_a_terminal_gets_a_progress_bar(tmp_path):
    reader, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "spider_infer",
        "fit",
        write_run(tmp_path / "w.toml", make_run()),
        "--no-plots",
    ]
    subprocess.run(
        command,
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        check=True,
        env=os.environ | {"TERM": "xterm"},
    )
    assert b"Sampling" in os.read(reader, 4096)


TIMING_FILES = {
    "steady.par": "PB 0.2\nTASC 52000\nSTART 51000\nFINISH 55000",
    "isolated.par": "PSR J1\nF0 300",
    "spanless.par": W_TEXT.replace("START", "#"),
    "no_a1.par": W_TEXT.replace("A1", "#"),
}
BAD_RUNS = {
    "unknown key 'sampeler'. Did you mean 'sampler'": make_run(sampeler={}),
    "data[1]: unknown key 'ofset'. Did you mean 'offset'": make_run(observed(ofset=True)),
    "priors: unknown key 'r_c'. Did you mean 'R_c'": make_run(priors={"r_c": 0.2}),
    "priors.m_p: unknown key 'sigm'": make_run(priors={"m_p": {"dist": "normal", "sigm": 1}}),
    "Did you mean 'luminosity'": make_run(observed(observable="luminosty")),
    "system: is required": {"data": [observed()]},
    "sampler.ess: should be a valid number": make_run(ess="many"),
    "priors: m_p should be a valid number": make_run(priors={"m_p": True}),
    "applies to photometry only": make_run(observed(harmonics=3)),
    "gone.csv: no such file": make_run(observed(file="gone.csv")),
    "no column 'flux'": make_run(observed(columns={"value": "flux"})),
    "no such timing file": make_run(system={"timing": "47TucZ"}),
    "period is constant": make_run(system={"timing": "steady.par"}),
    "isolated pulsar": make_run(system={"timing": "isolated.par"}),
    "no START and FINISH": make_run(system={"timing": "spanless.par"}),
    "has no A1": make_run(system={"timing": "no_a1.par"}, model={"mass_function": True}),
    "give P_ma under [truth]": make_run(system={"timing": "47TucO"}) | {"priors": {}},
    "no rows are left": make_run(observed(), system={"timing": "47TucJ", "span": [48000, 49000]}),
    "and the Roche lobe": make_run(priors={"R_c": uniform(0.9, 1.0)}),
    "satisfies the bounds on m_c": make_run(priors={"m_c": uniform(0.01, 0.05)}),
    "min must be below max": make_run(priors={"m_p": uniform(2, 1)}),
    "-1 is unphysical": make_run(priors={"m_p": -1}),
    "no room between": make_run(priors={"m_p": normal(1.4, 0.01) | {"min": 2.5}}),
    "eta or shear, not both": make_run(priors={"eta": 0.5, "shear": 0.5}),
    "truth: R_c: -0.2 is unphysical": make_run(truth={"R_c": -0.2}),
    "truth: unknown key 'a'": make_run(truth={"a": 1.2}),
    "truth: give m_c or cos_i": make_run(truth={"m_c": 0.2, "cos_i": 0.3}),
    "face-on orbit": make_run(truth={"cos_i": 1.0}),
    "unknown key 'model_error'": make_run(priors={"model_error": 0.1}),
    "cannot be fixed too": make_run(priors={"a": 1.26}),
    "every parameter is fixed": make_run(priors={"m_p": 1.4, "cos_i": 0.2, "R_c": 0.2}),
    "under [truth]": make_run(truth={"m_p": 1.4}),
    "below the mass function's minimum": make_run(truth={"m_p": 1.4, "m_c": 0.1, "R_c": 0.2}),
    "P_ma: 1e-300 is unphysical": make_run(priors={"P_ma": 1e-300}),
    "can never be reached": make_run(ess=1e8),
    "spider-infer batch": make_run(grid={"seed": [1, 2]}),
}


@pytest.mark.parametrize("cause", BAD_RUNS)
def test_bad_input_exits_2_with_its_cause(tmp_path, cli, cause):
    for name, text in TIMING_FILES.items():
        (tmp_path / name).write_text(text)
    status, out, err = cli("fit", write_run(tmp_path / "run.toml", BAD_RUNS[cause]))
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]
    assert not (tmp_path / "run_fit/chain.h5").exists()


def test_broken_toml_names_its_line(tmp_path, cli):
    (tmp_path / "run.toml").write_text("seed = 1\n[system\n")
    status, _, err = cli("fit", tmp_path / "run.toml")
    assert status == 2
    assert "line 2" in err


def test_a_folder_is_no_run_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, err = cli("fit", ".")
    assert status == 2
    assert "directory" in err or "folder" in err


def test_init_takes_one_file_as_well_as_a_list():
    assert spider_infer.init("47TucW", str(CURVE)) == spider_infer.init("47TucW", [CURVE])


def test_control_characters_do_not_reach_the_latex_table():
    table = spider_infer.fit(make_run(system={"timing": "47TucW", "name": "a\x1b[2J\x00b"})).latex()
    assert table.replace("\n", "").isprintable()


@pytest.mark.parametrize("name", [*RIGHT])
def test_init_then_fit_works_on_each_download(tmp_path, cli, thorough, name):
    keys = ["--time-offset", 2457000, "--band", "TESS"] * (name == "lightkurve.csv")
    status, text, _ = cli("init", FIELD / "toy.par", FIELD / name, *keys)
    assert status == 0
    (tmp_path / "run.toml").write_text(text.replace("ess = 10000", "ess = 100"))
    if thorough:
        assert spider_infer.fit(tmp_path / "run.toml", plots=False).converged
    else:
        assert prepare(load_run(tmp_path / "run.toml")).series
