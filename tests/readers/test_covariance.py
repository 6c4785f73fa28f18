import json
import re
import warnings

import numpy as np
import pytest

import spider_infer
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.timing.par import read_timing
from tests.support import ROOT, SHARED, make_run
from tests.timing_support import FBN, SPANNED, covariance_of, matrix_text, par_of

MJD = np.linspace(58000, 60500, 23)
WAVES = {
    "PB": (0.2, 1e-10),
    "ORBWAVEC0": (1e-3, 1e-5),
    "ORBWAVES0": (2e-3, 2e-5),
    "ORBWAVES1": (-4e-4, 1e-5),
}
SOLUTIONS = {
    "FBn": (FBN, SPANNED),
    "TCB": (FBN, SPANNED.replace("TDB", "TCB").replace("58000", "57999").replace("60500", "60501")),
    "PBDOT": ({"PB": (0.2, 1e-10), "PBDOT": (3e-11, 2e-12)}, SPANNED),
    "PBDOT in 1e-12": ({"PB": (0.2, 1e-10), "PBDOT": (30, 2)}, SPANNED),
    "ORBWAVE": (WAVES, SPANNED + "ORBWAVE_OM 3e-8\nORBWAVE_EPOCH 59100\n"),
    "epoch outside": (FBN, SPANNED.replace("TASC 59000", "TASC 57500")),
}


def error_of(covariance, par=None):
    return spider_infer.timing(par or par_of(FBN), covariance=covariance)["delta_P_error_ms"]


@pytest.mark.parametrize("zero", ["epoch", "mean"])
@pytest.mark.parametrize("kind", SOLUTIONS)
def test_the_modes_are_what_changing_the_file_does(kind, zero):
    terms, head = SOLUTIONS[kind]
    names, matrix = covariance_of(terms)

    def delta_period(name, sign):
        value, error = terms[name]
        moved = par_of(terms | {name: (value + sign * error, error)}, head)
        return read_timing(moved, zero=zero).orbit.delta_period(MJD) / error

    slopes = np.array([delta_period(name, 1) - delta_period(name, -1) for name in names]).T / 2
    expected = slopes @ matrix @ slopes.T
    orbit = read_timing(par_of(terms, head), covariance=(names, matrix), zero=zero).orbit
    modes = orbit.error_modes(MJD)
    assert modes.shape[1] == len(names) - 1
    assert np.abs(modes @ modes.T - expected).max() < 1e-5 * expected.max()
    assert orbit.delta_period_error(MJD) == pytest.approx(np.sqrt(np.diag(expected)), rel=1e-4)


def test_the_layout_and_unrelated_parameters_do_not_matter():
    names, matrix = covariance_of(FBN)
    expected = error_of((names, matrix))
    wider = covariance_of({"Offset": (0, 1), "F0": (0, 1e-12), **FBN, "DMX_0001": (0, 1e-4)})
    labelled = [
        ",".join([name, *map(repr, row)]) for name, row in zip(names, matrix.tolist(), strict=True)
    ]
    for text in (
        matrix_text(*wider),
        matrix_text(names[::-1], matrix[::-1, ::-1]),
        matrix_text(names, [row[: n + 1] for n, row in enumerate(matrix)]),
        "# from my own fit\n" + matrix_text(names, matrix).replace("e", "D").replace("# ", ""),
        "\r\n".join([",".join(["", *names]), *labelled]),
    ):
        assert error_of(text) == pytest.approx(expected, rel=1e-9, abs=1e-15)


def test_variances_may_be_too_small_for_a_float():
    terms = {f"FB{n}": (0, 0) for n in range(25)} | {"FB0": FBN["FB0"], "FB24": (1e-180, 1e-182)}
    par = re.sub(r" 1 0\.0+e\+00", "", par_of(terms))
    found = spider_infer.timing(par, covariance="FB24\n1e-364", mjd=[60500])
    assert found["delta_P_error_ms"][0] == pytest.approx(-found["delta_P_ms"][0] / 100, rel=1e-4)


def changed(row, column, factor, *, both=True):
    names, matrix = covariance_of(FBN)
    matrix[row, column] *= factor
    if both:
        matrix[column, row] = matrix[row, column]
    return matrix_text(names, matrix)


GOOD = changed(0, 0, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (changed(1, 2, 1.5), "not positive definite"),
        (changed(1, 3, -1), "not positive definite"),
        (matrix_text(*covariance_of(FBN, 1.0)), "not positive definite"),
        (changed(2, 2, -1), "FB2 has a negative variance"),
        (changed(2, 2, 0), "FB2 has no variance"),
        (changed(1, 2, 0.5, both=False), "not symmetric"),
        (changed(2, 2, 4), "error of FB2 is 4e-29 here, but 2e-29"),
        (matrix_text(FBN, np.eye(4)), "not the correlations"),
        (GOOD.replace("FB3", "FB4"), "has FB4, and"),
        (GOOD.replace("FB3", "DM"), "lacks FB3"),
        (GOOD.replace("FB3", "FB2"), "FB2 is named twice"),
        (GOOD.replace("FB1 FB2", "FB2 FB1"), "do not match"),
        (GOOD.replace(" FB3", ""), "no line of as many parameter names"),
        (GOOD.partition("\n")[2], "no line of as many parameter names"),
        (GOOD.rpartition(" ")[0], "row 4 has 3 numbers"),
        (GOOD.rpartition(" ")[0] + " nan", "line 5: 'nan' is not a number"),
        ("A\n" + "1 " * 1002, "limit of 1,000"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_a_wrong_covariance_exits_2_with_the_cause(cli, tmp_path, text, cause):
    (tmp_path / "x.par").write_text(par_of(FBN))
    (tmp_path / "x.cov").write_text(text)
    status, _, said = cli("timing", tmp_path / "x.par", "--covariance", tmp_path / "x.cov")
    assert (status, cause in said) == (2, True), said


def test_a_term_that_was_held_needs_no_covariance():
    fitted = {name: FBN[name] for name in ("FB1", "FB2")}
    par = par_of(fitted) + "FB0 5.787037037037e-5\nFB3 -1.0000e-34 0 1e-36\n"
    assert read_timing(par, covariance=covariance_of(fitted)).orbit.error_modes(MJD).shape[1] == 2


@pytest.mark.shared
def test_the_real_covariance_of_j2241(cli, caplog):
    par, path = SHARED / "timing/J2241-5236.par", SHARED / "timing/J2241-5236.cov"
    names, matrix = path.read_text().split("\n")[0].split()[1:], np.loadtxt(path)
    found = json.loads(cli("timing", par, "--covariance", path, "--json")[1])
    assert "warning" not in caplog.text.lower()
    seconds = (np.array(found["mjd"]) - 56726.963593456) * 86400
    slopes = np.cumprod(seconds[:, None] / np.arange(1, 11), axis=1) * found["P0_s"] ** 2
    by_hand = np.sqrt(np.einsum("ti,ij,tj->t", slopes, matrix[2:, 2:], slopes))
    assert found["delta_P_error_ms"] == pytest.approx(1e3 * by_hand, rel=1e-5)
    with pytest.raises(spider_infer.InputError, match="Write it with all 17 digits"):
        error_of(matrix_text(names, matrix, "{:.3e}"), par)


def test_too_few_digits_for_terms_that_cancel(caplog):
    terms = {"FB1": (2e-20, 1e-21), "FB2": (3e-29, 2e-30)}
    par = par_of(terms, SPANNED.replace("TASC 59000", "TASC 53250")) + "FB0 5.787037037e-5"
    error_of(covariance_of(terms, -0.95), par)
    assert "too few digits" not in caplog.text
    error_of("FB1 FB2\n1e-42 -1.9e-51\n-1.9e-51 4e-60", par)
    assert "too few digits for terms so correlated" in caplog.text


def pint_fitter():
    from io import StringIO

    from astropy import units
    from pint.fitter import WLSFitter
    from pint.models import get_model
    from pint.simulation import make_fake_toas_uniform

    spin = "PSR J1\nUNITS TDB\nEPHEM builtin\nF0 300 1\nPEPOCH 59000\n"
    orbit = "BINARY ELL1\nA1 1 1\nTASC 59000 1\nEPS1 0\nEPS2 0\n"
    terms = "".join(f"{name} {value!r} 1\n" for name, (value, _) in FBN.items())
    model = get_model(StringIO(spin + orbit + terms))
    options = {"obs": "@", "error": 20 * units.us, "include_bipm": False}
    return WLSFitter(make_fake_toas_uniform(58000, 60500, 60, model, **options), model)


def test_a_pint_fit_as_files_or_as_objects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        fitter = pint_fitter()
        fitter.fit_toas()
    manual = (ROOT / "docs/timing.md").read_text()
    exec(re.search(r"```py\n(.*?)```", manual, re.S)[1], {"fitter": fitter})
    found = spider_infer.timing("pulsar.par", covariance="pulsar.cov")

    terms = fitter.parameter_covariance_matrix.get_label_matrix(["FB1", "FB2", "FB3"])
    seconds = (np.array(found["mjd"]) - float(fitter.model.TASC.value)) * 86400
    slopes = np.cumprod(seconds[:, None] / [1, 2, 3], axis=1) * found["P0_s"] ** 2
    slopes = slopes[:, [int(name[2]) - 1 for name in terms.get_label_names(axis=0)]]
    by_hand = np.sqrt(np.einsum("ti,ij,tj->t", slopes, terms.matrix.astype(float), slopes))
    assert found["delta_P_error_ms"] == pytest.approx(1e3 * by_hand, rel=1e-6, abs=1e-12)

    errors = pytest.approx(found["delta_P_error_ms"], rel=1e-9, abs=1e-12)
    assert error_of(None, fitter) == errors
    assert error_of(fitter.parameter_covariance_matrix, fitter.model) == errors
    assert spider_infer.timing(fitter.model)["delta_P_ms"] == found["delta_P_ms"]
    assert (
        spider_infer.forward(fitter, p_ma=3, mjd=found["mjd"])["delta_P_error"].tolist() == errors
    )
    for system in ({"timing": fitter}, {"timing": "pulsar.par", "timing_covariance": fitter}):
        orbit = load_run(make_run(system=system)).timing().orbit
        assert 1e3 * orbit.delta_period_error(np.array(found["mjd"])) == errors
