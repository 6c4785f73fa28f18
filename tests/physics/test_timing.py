import csv
import warnings

import numpy as np
import pytest

import spider_infer
from spider_infer.readers.timing.par import read_timing
from tests.support import CASES, SHARED

REFERENCE = list(csv.DictReader((CASES / "period_modulation.csv").read_text().splitlines()))
FILES = sorted({row["timing"] for row in REFERENCE})
#: PINT refuses BINARY BTX, and PB beside FBn.
PINT_FILES = [name for name in FILES if not name.startswith("47") and "PPTA" not in name]


def assert_matches_reference(par, name):
    rows = [row for row in REFERENCE if row["timing"] == name]
    found = spider_infer.timing(par, mjd=[float(row["mjd"]) for row in rows])
    assert found["P0_s"] == pytest.approx(float(rows[0]["P0_s"]), abs=1e-6)
    assert found["delta_P_ms"] == pytest.approx([float(row["delta_P"]) for row in rows], abs=1e-4)


@pytest.mark.parametrize("system", ["47TucW", "47TucJ", "47TucO"])
def test_bundled_systems_match_the_reference(system):
    assert_matches_reference(system, f"{system}.par")


@pytest.mark.shared
@pytest.mark.parametrize("name", FILES)
def test_published_solutions_match_the_reference(name, caplog):
    assert_matches_reference(SHARED / "data/par" / name, name)
    assert "too few digits" not in caplog.text


@pytest.mark.shared
def test_the_catalogue_export_is_read_once_it_has_a_span():
    assert {p.name for p in (SHARED / "data/par").iterdir()} - {*FILES} == {
        "47TucO_psrcat_export.par"
    }
    found = spider_infer.timing(SHARED / "data/par/47TucO_psrcat_export.par", span=[51000, 52000])
    seconds = (np.array(found["mjd"]) - 51600.0757563) * 86400
    by_hand = (7.30e-20 * seconds + 10.0e-29 * seconds**2 / 2) / 8.511956725e-5**2
    assert found["delta_P_ms"] == pytest.approx(1e3 * by_hand, abs=1e-4)


@pytest.mark.shared
@pytest.mark.parametrize("name", PINT_FILES)
def test_the_period_agrees_with_pint(name):
    path = SHARED / "data/par" / name
    orbit = read_timing(path).orbit
    mjd = np.linspace(*orbit.span, 41)
    with warnings.catch_warnings(action="ignore"):
        from astropy import units
        from pint.models import get_model

        model = get_model(str(path), allow_tcb=True)
        binary = next(part for key, part in model.components.items() if key.startswith("Binary"))
        binary.update_binary_object(None)
        binary.binary_instance.update_input(barycentric_toa=mjd.astype(np.longdouble) * units.day)
        period = binary.binary_instance.pb().to_value("s")
    ours = orbit.delta_period(mjd) + np.longdouble(orbit.period)
    assert np.abs(period - ours).max() < 1e-7


def test_the_phase_is_the_integral_of_the_frequency():
    orbit = read_timing("47TucW").orbit
    mjd = orbit.grid()
    frequency = 1 / (orbit.period + orbit.delta_period(mjd))
    orbits = np.trapezoid(frequency, mjd * 86400)
    assert np.diff(orbit.phase(mjd[[0, -1]]))[0] == pytest.approx(orbits, abs=1e-8)


def test_magnetic_period():
    assert spider_infer.timing("47 Tuc W")["P_ma_yr"] == pytest.approx(2.72, abs=0.005)
    assert spider_infer.timing("47TucO")["P_ma_yr"] is None
