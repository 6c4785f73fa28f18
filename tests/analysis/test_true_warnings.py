"""Warnings and labels are given only where what they say is so."""

import numpy as np
import pytest
from astropy.table import Table

import spider_infer
from spider_infer.model.kinds.photometry.kind import modulation_of
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.model.test_roche_likelihood import PRIORS, orbit_run
from tests.support import TRUTH, make_run, normal, simulated, uniform


@pytest.mark.parametrize(
    ("temperature", "is_open"),
    [(5200.0, False), (normal(5200, 100), False), (uniform(2000, 9000), True)],
)
def test_one_band_gives_the_heating_once_the_temperature_is_known(temperature, is_open):
    entry = simulated("photometry", "white", error=0.01)
    star = modulation_of(
        prepare(load_run(orbit_run(entry, priors=PRIORS | {"T_eff": temperature})))
    )
    assert star.leaves_open("T_irr") == bool(star.doubts()) == is_open
    assert star.leaves_open("T_eff")


def test_a_separation_with_the_wrong_sign_is_not_asked_about_magnitudes():
    mjd = np.linspace(*prepare(load_run(make_run())).timing.span, 100)
    change = np.array(spider_infer.forward("47TucW", mjd=mjd)["delta_r"])
    table = Table({"mjd": mjd, "value": -change, "error": np.full(100, change.std() / 10)})
    run = make_run({"file": table, "observable": "separation"}, truth=None)
    (warning,) = (w for w in spider_infer.fit(run).summary["warnings"] if "upside down" in w)
    assert "Check their sign" in warning


def test_a_period_that_only_drifts_has_no_terms_to_swing_at_the_edges(tmp_path):
    timing = tmp_path / "drifting.par"
    timing.write_text(
        "UNITS TDB\nPB 0.132944\nPBDOT 2e-11\nA1 0.243443\nTASC 59000\nSTART 58000\nFINISH 60000\n"
    )
    entry = simulated("separation", snr=100, span=[59920, 60000])
    summary = spider_infer.fit(make_run(entry, truth=TRUTH, system={"timing": timing})).summary
    assert summary["verdict"] == "detected"
    assert summary["edge_share"] > 0.5
    assert not any("edges of the timing span" in warning for warning in summary["warnings"])
