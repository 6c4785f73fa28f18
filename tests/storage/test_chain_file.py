import json

import emcee
import h5py
import numpy as np
import pytest
from astropy import units

import spider_infer
from tests.support import make_run, stored_chain, write_run


@pytest.fixture
def fitted(tmp_path):
    run = write_run(tmp_path / "run.toml", make_run())
    return run, spider_infer.fit(run, plots=False)


def test_emcee_opens_it(fitted):
    _, result = fitted
    backend = emcee.backends.HDFBackend(result.folder / "chain.h5", read_only=True)
    with backend.open() as file:
        assert list(file["mcmc"].attrs["parameter_names"]) == result.parameter_names
    assert result.parameter_names[:3] == ["m_c", "R_c", "a"]
    assert (backend.get_chain() == result.chain).all()
    assert np.isfinite(backend.get_log_prob()).all()
    assert backend.get_autocorr_time().max() < 2
    assert 0.5 < (backend.accepted / backend.iteration).mean() <= 1
    assert (backend.get_last_sample().coords == result.chain[-1]).all()


def test_arviz_opens_it(fitted):
    import arviz

    _, result = fitted
    opened = arviz.from_netcdf(result.folder / "chain.h5")
    assert opened.posterior["R_c"].dims == ("chain", "draw")
    assert (opened.posterior["R_c"].values == result.chain[:, :, 1].T).all()
    assert opened.posterior["R_c"].attrs["units"] == "solRad"
    assert float(arviz.rhat(opened)["m_c"]) < 1.01


def test_samples_have_units(fitted):
    samples = spider_infer.load(fitted[1].folder).samples
    assert (samples["m_c"].unit, samples["a"].unit) == (units.Msun, units.Rsun)


def test_the_summary_is_strict_json(fitted):
    text = (fitted[1].folder / "summary.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail) == fitted[1].summary


def damage(path, how):
    content = path.read_bytes()
    if how == "newer":
        with h5py.File(path, "a") as file:
            file.attrs["format_version"] = 99
    elif how in ("a draw", "the summary"):
        mark = stored_chain(path.parent)[3, 3].tobytes() if how == "a draw" else b'"detected"'
        at = content.index(mark) + 2
        path.write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
    else:
        path.write_bytes({"truncated": content[:-5000], "empty": b"", "text": b"hello"}[how])


@pytest.mark.parametrize("how", ["truncated", "empty", "text", "a draw", "the summary", "newer"])
def test_a_damaged_or_newer_chain_is_reported_and_kept(fitted, cli, how):
    run, result = fitted
    path = result.folder / "chain.h5"
    damage(path, how)
    content = path.read_bytes()
    for command in (
        ["fit", run],
        ["fit", run, "--overwrite"],
        ["report", path.parent],
        ["status", path.parent],
    ):
        status, _, err = cli(*command)
        assert status == 2
        assert ("newer" if how == "newer" else "damaged") in err
        assert path.read_bytes() == content
