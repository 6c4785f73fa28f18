import numpy as np
import pytest
from astropy.table import Table

import spider_infer
from spider_infer.presentation.comparison_tables import describe_comparison
from tests.support import ROOT, TRUTH, make_run, simulated, uniform

CURVE = {"file": ROOT / "data/47tucw-luminosity.csv", "observable": "luminosity"}
FIELD = {"file": ROOT / "data/47tucw-magnetic_field.csv", "observable": "magnetic_field"}


def fit(*data, out=None, **tables):
    return spider_infer.fit(make_run(*data, truth=None, **tables), out, plots=False)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    return fit(CURVE, out=tmp_path_factory.mktemp("wide"))


def test_the_command_writes_its_plots_and_tables(wide, tmp_path, cli):
    fixed = fit(CURVE | {"name": "renamed"}, out=tmp_path / "=$x_{", priors={"m_p": 1.4}, seed=2)
    status, out, _ = cli("compare", wide.folder, fixed.folder, "--out", tmp_path / "c", "--pdf")
    assert status == 0
    assert "1.4 (fixed)" in out
    written = {path.name for path in (tmp_path / "c").iterdir()}
    assert written == {
        "corner.png",
        "corner.pdf",
        "mass_radius.png",
        "mass_radius.pdf",
        "table.tex",
        "table.ecsv",
        "comparison.ecsv",
    }
    table = Table.read(tmp_path / "c/comparison.ecsv")
    assert list(table["fit"]) == [wide.folder.name, "'=$x_{"]
    assert table["R_c_q84"].unit == "solRad"
    assert table["R_c_q84"][1] == fixed.summary["parameters"]["R_c"]["q84"]
    gain = fixed.summary["ln_bayes_factor"] - wide.summary["ln_bayes_factor"]
    assert table["delta_ln_bayes_factor"][1] == gain
    assert table["relative_to"][1] == wide.folder.name


def test_halving_a_prior_that_keeps_the_posterior_gains_ln_2():
    priors = {"m_p": 1.4, "inclination": 66.0}
    fits = [fit(CURVE, priors=priors | {"R_c": uniform(low, 0.22)}) for low in (0.14, 0.18)]
    row = spider_infer.compare(fits)[1]
    assert 0 < row["delta_ln_bayes_factor_error"] < 0.05
    assert row["delta_ln_bayes_factor"] == pytest.approx(np.log(2), abs=0.1)


def test_evidences_are_compared_only_for_the_same_data_and_null(wide):
    fits = {
        "wide": wide,
        "offset": fit(CURVE | {"offset": True}),
        "jitter": fit(CURVE | {"noise": "jitter"}),
        "joint": fit(CURVE, FIELD),
        "swapped": fit(FIELD, CURVE, model={"spin": "synchronous"}),
        "unfinished": fit(CURVE, sampler={"max_steps": 1}),
    }
    table = spider_infer.compare(list(fits.values()), labels=list(fits))
    assert list(table["relative_to"]) == ["", "", "", "", "joint", ""]
    assert np.isfinite(table["delta_ln_bayes_factor"]).sum() == 1
    causes = ["offset, jitter: it has another null hypothesis", "its data", "not converged"]
    assert all(c in remark for c, remark in zip(causes, table.meta["remarks"], strict=True))
    assert "NOT CONVERGED" in describe_comparison(table)


def test_fits_of_other_parameters_and_verdicts_overlay(wide, tmp_path):
    priors = {"shear": uniform(-1e-3, 1e-3), "m_p": 1.4}
    run = make_run(simulated(snr=0.01), priors=priors, truth=TRUTH | {"shear": 1e-4})
    faint = spider_infer.fit(run)
    faint.summary |= {"ln_bayes_factor": None, "ln_bayes_factor_error": None}
    table = spider_infer.compare([wide, faint], tmp_path)
    assert np.isnan([table["shear_median"][0], table["ln_bayes_factor"][1]]).all()
    assert "not measured" in describe_comparison(table)
    assert (tmp_path / "corner.png").exists()


def test_bad_comparisons_are_refused(wide, tmp_path, cli):
    one = wide.folder
    for arguments, cause in [
        ((one, "--out", tmp_path, "--parameters", "mc"), "'m_c'"),
        ((one, tmp_path, "--out", tmp_path), "no such file"),
        ((one, one, "--out", one), "would be lost"),
        ((one, one, "--out", tmp_path, "--label", "x"), "one label for each"),
    ]:
        status, _, err = cli("compare", *arguments)
        assert status == 2
        assert cause in err


def test_any_number_of_fits_keep_their_labels(wide, tmp_path):
    joint = fit(CURVE, FIELD, priors={"K_c": {"dist": "normal", "mean": 400.0, "sigma": 4.0}})
    spider_infer.compare([wide], tmp_path)
    assert (tmp_path / "corner.png").exists()
    table = spider_infer.compare([wide, joint] * 4, tmp_path, labels=list("abcdefgh"))
    written = {path.name for path in tmp_path.iterdir()}
    assert written == {"mass_radius.png", "table.tex", "table.ecsv", "comparison.ecsv"}
    stored = Table.read(tmp_path / "table.ecsv")
    for row, result in zip(stored, (wide, joint), strict=False):
        for name, found in result.summary["parameters"].items():
            assert row[f"{name}_constraint"] == found["constraint"]
    text = describe_comparison(table)
    assert [line[0] for line in text.splitlines()[2:10]] == list("abcdefgh")
    for shown in (text, (tmp_path / "table.tex").read_text()):
        assert "(p) partly measured" in shown.lower()
