"""Kepler's and TESS's files: which flux is fitted, and how much of it is the companion's."""

import numpy as np
import pytest
from astropy.io import fits

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.support import FIELD

DEFAULTS = FIELD / "defaults"
KEPLER, NIGHTS = DEFAULTS / "kepler.fits", DEFAULTS / "nights.csv"
HARMONICS = {"orbit": "harmonics", "spin": "synchronous"}


def run_of(*files, model=HARMONICS, **keys):
    data = [{"file": str(file), "observable": "photometry"} | keys for file in files]
    return {"system": {"timing": "47TucW"}, "model": model, "data": data, "priors": {"P_ma": 2.7}}


def fitted(run):
    """Which of the file's fluxes is fitted, and the companion's share of it."""
    (series,) = prepare(load_run(run)).series
    for column in ("SAP_FLUX", "PDCSAP_FLUX"):
        flux = spider_infer.inspect(KEPLER, columns={"value": column})["value"]
        if np.std(flux / series.value) < 1e-9 * flux.mean():
            return column, series.companion_fraction


def test_a_test_of_the_mechanism_takes_sap_with_its_crowding():
    assert fitted(run_of(KEPLER)) == fitted(run_of(KEPLER, model={})) == ("SAP_FLUX", 0.25)
    assert fitted(run_of(KEPLER, companion_fraction=0.5)) == ("SAP_FLUX", 0.5)


def test_a_fit_of_the_orbit_alone_takes_pdcsap():
    assert fitted(run_of(KEPLER, model={"applegate": False}) | {"priors": {}}) == ("PDCSAP_FLUX", 1)


def test_each_quarter_has_its_own_crowding_and_zero_point(tmp_path):
    with fits.open(KEPLER) as hdus:
        hdus[0].header["QUARTER"] = 1
        hdus.writeto(first := tmp_path / "first.fits")
        flux = hdus[1].data["SAP_FLUX"]
        flux -= flux.mean() / 2
        hdus[0].header["QUARTER"], hdus[1].header["CROWDSAP"] = 2, 0.5
        hdus.writeto(second := tmp_path / "second.fits")
    (series,) = prepare(load_run(run_of(first, second))).series
    assert (series.companion_fraction, set(series.site)) == (0.25, {0, 1})
    assert series.value[series.part == 1] == pytest.approx(series.value[series.part == 0], rel=1e-4)


def test_quarters_may_be_the_tables_of_one_file(tmp_path):
    with fits.open(KEPLER) as hdus:
        hdus.append(hdus[1].copy())
        flux = hdus[2].data["SAP_FLUX"]
        flux -= flux.mean() / 2
        hdus[1].header["QUARTER"] = 1
        hdus[2].header.update(QUARTER=2, CROWDSAP=0.5)
        hdus.writeto(path := tmp_path / "quarters.fits")
    (series,) = prepare(load_run(run_of(path))).series
    assert (series.companion_fraction, set(series.site)) == (0.25, {0, 1})
    assert series.value[series.site == 1] == pytest.approx(series.value[series.site == 0], rel=1e-4)


@pytest.fixture
def detrended(tmp_path):
    with fits.open(KEPLER) as hdus:
        kept = [column for column in hdus[1].columns if not column.name.startswith("SAP_FLUX")]
        hdus[1] = fits.BinTableHDU.from_columns(kept, hdus[1].header)
        hdus.writeto(path := tmp_path / "pdcsap.fits")
    return path


def test_fluxes_that_lost_their_trends_never_test_the_mechanism_unasked(detrended):
    assert not prepare(
        load_run(run_of(detrended, model={}) | {"priors": {}})
    ).settings.model.applegate
    with pytest.raises(spider_infer.InputError, match="slow trends removed"):
        prepare(load_run(run_of(detrended)))
    both = prepare(load_run(run_of(detrended, NIGHTS, model={}))).series
    assert {series.band: series.has_signal for series in both} == {"Kepler": False, "g": True}
    asked = prepare(load_run(run_of(KEPLER, columns={"value": "PDCSAP_FLUX"})))
    assert "too tight" in " ".join(asked.warnings)


@pytest.mark.slow
def test_kepler_detects_the_signal_at_the_size_that_it_has_from_the_ground(tmp_path):
    space, ground = (
        spider_infer.fit(DEFAULTS / name, tmp_path / name, plots=False).summary
        for name in ("kepler.toml", "nights.toml")
    )
    assert (space["verdict"], ground["verdict"]) == ("detected", "detected")
    shears = [summary["parameters"]["shear"] for summary in (space, ground)]
    assert abs(shears[0]["median"] - shears[1]["median"]) < 0.5 * shears[1]["sd"]
