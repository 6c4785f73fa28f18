"""`lightcurve`, against PHOEBE, a sum over a fine surface, and the Sun."""

import numpy as np
import pytest
from astropy import units

import spider_infer
from spider_infer.physics import binary
from tests.physics.stars import PHASES, STARS, band_and_sum, star_of
from tests.support import CASES, parse_csv

PHOEBE = np.genfromtxt(CASES / "light_curves.csv", delimiter=",", names=True).reshape(6, -1)
STAR = {"r_c": 0.2, "t_eff": 5000, "wavelength": 6000, "inclination": 60}


@pytest.mark.parametrize("rows", PHOEBE, ids=lambda rows: f"m_c = {rows[0]['m_c']}")
def test_the_command_matches_phoebe(cli, rows):
    names = ("m_p", "m_c", "R_c", "inclination", "T_eff", "T_irr", "wavelength", "limb_darkening")
    flags = [f"--{name.lower().replace('_', '-')}={rows[0][name]}" for name in names]
    phases = ",".join(map(str, rows["phase"]))
    status, out, _ = cli("lightcurve", "47TucW", *flags, "--phases", phases)
    assert (status, out.split()[0]) == (0, "phase,flux")
    assert np.abs(parse_csv(out)["flux"] - rows["flux"]).max() < 1.5e-3 * np.ptp(rows["flux"])


@pytest.mark.parametrize(
    ("name", "seen_in", "atmosphere"),
    [
        *((name, [f"--passband={STARS[name][-1]}"], "phoenix") for name in STARS),
        ("widow", ["--passband=sdss_i", "--atmosphere=blackbody"], "blackbody"),
        ("redback", ["--wavelength=4800"], "blackbody"),
    ],
)
def test_the_command_matches_a_sum_over_a_fine_surface(cli, name, seen_in, atmosphere):
    star, named = star_of(name, "both")
    star["A_V"], named = 0.7, 4800.0 if "--wavelength=4800" in seen_in else named
    names = ("m_c", "R_c", "inclination", "T_eff", "T_irr", "heat_spread", "heat_lag", "A_V")
    flags = [f"--{name.lower().replace('_', '-')}={star[name]}" for name in names]
    flags += ["--distance=2.5", f"--phases={','.join(map(str, PHASES))}"]
    status, out, _ = cli("lightcurve", "47TucW", *seen_in, *flags)
    assert (status, out.split()[0]) == (0, "phase,flux,flux_uJy,mag_ab")
    found, flux = parse_csv(out), band_and_sum(star, named, atmosphere)[1].flux() / 2.5**2
    assert np.abs(found["flux_uJy"] - flux).max() < 3e-3 * flux.max()
    assert np.abs(found["flux"] * flux.mean() - flux).max() < 3e-3 * flux.max()
    day = flux > 0.01 * flux.max()
    np.testing.assert_allclose(found["mag_ab"][day], 23.9 - 2.5 * np.log10(found["flux_uJy"][day]))


def test_the_heat_stays_where_it_falls_unless_it_is_told_to_move():
    def flux(**keys):
        keys |= {"t_irr": 6000, "distance": 1}
        return np.array(spider_infer.lightcurve("47TucW", **STAR, **keys)["flux_uJy"])

    np.testing.assert_array_equal(flux(), flux(heat_spread=0, heat_lag=0))
    np.testing.assert_allclose(flux(heat_lag=0.3 * units.rad), flux(heat_lag=np.degrees(0.3)))
    assert flux().argmax() == 75 < flux(heat_lag=20).argmax()
    assert flux(heat_spread=0.2)[25] > flux()[25]


def test_phoenix_at_a_wavelength_is_seen_through_a_top_hat(tmp_path):
    (tmp_path / "flat.txt").write_text("5400 1\n6600 1\n")
    own = STAR | {"wavelength": None, "passband": tmp_path / "flat.txt"}
    found, expected = (
        spider_infer.lightcurve("47TucW", **keys, distance=1)
        for keys in (STAR | {"atmosphere": "phoenix"}, own)
    )
    assert found.meta["atmosphere"] == expected.meta["atmosphere"] == "phoenix"
    np.testing.assert_allclose(found["flux_uJy"], expected["flux_uJy"], rtol=1e-3)


@pytest.mark.parametrize(("band", "absolute"), [("sdss_g", 5.11), ("sdss_i", 4.53)])
def test_the_sun_has_its_absolute_magnitude(tmp_path, band, absolute):
    """Against Willmer (2018, ApJS 236, 47)."""
    (tmp_path / "wide.par").write_text("PSR wide\nPB 100\nTASC 55000\n")
    sun = {"m_c": 1, "r_c": 1, "t_eff": 5772, "inclination": 60, "distance": 10 * units.pc}
    table = spider_infer.lightcurve(tmp_path / "wide.par", passband=band, **sun)
    np.testing.assert_allclose(table["mag_ab"], absolute, atol=0.03)


def test_the_mass_function_supplies_the_mass_or_the_inclination():
    from_angle = spider_infer.lightcurve("47TucW", **STAR)
    m_c, f = from_angle.meta["m_c"], spider_infer.timing("47TucW")["mass_function"]
    assert m_c == pytest.approx(binary.companion_mass(1.4 + m_c, 0.75**0.5, f))
    from_mass = spider_infer.lightcurve("47TucW", **STAR | {"inclination": None, "m_c": m_c})
    np.testing.assert_allclose(from_mass["flux"], from_angle["flux"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"r_c": 0.5}, "overfills the Roche lobe"),
        ({"inclination": 120}, "from 0 to 90"),
        ({"inclination": None}, "Give --m-c and --inclination"),
        ({"inclination": None, "m_c": 0.05}, "below the mass function's minimum"),
        ({"wavelength": 620}, "wavelength: 620 is unphysical"),
        ({"t_eff": float("nan")}, "T_eff: nan is unphysical"),
        ({"t_eff": 700, "wavelength": 1000}, "gives no light at 1000 Å"),
        ({"heat_spread": -0.1}, "heat_spread: -0.1 is unphysical; it must be from 0 to 1"),
        ({"heat_spread": float("inf")}, "heat_spread: inf is unphysical"),
        ({"heat_lag": 200}, "heat_lag: 200 is unphysical; it must be from -180 to 180"),
        ({"heat_lag": float("nan")}, "heat_lag: nan is unphysical"),
        ({"heat_lag": 3 * units.m}, "heat_lag"),
        ({"m_p": [1.4, 1.5]}, "one number"),
        ({"phases": []}, "phases"),
    ],
)
def test_an_impossible_star_is_refused(change, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.lightcurve("47TucW", **STAR | change)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "Give --wavelength for a black body, or --passband"),
        ({"passband": "sdss_g", "wavelength": 5000}, "Give --wavelength for a black body, or"),
        ({"wavelength": 5000, "atmosphere": "kurucz"}, "Choose from: phoenix, blackbody"),
        ({"wavelength": 2000, "atmosphere": "phoenix"}, "2000 Å is outside the tables"),
        ({"wavelength": 34000, "distance": 1, "a_v": 1}, "34000 Å is outside the tables"),
        ({"passband": "sdss_g", "a_v": 1}, "needs --distance"),
        ({"passband": "sdss_g", "distance": -1}, "distance: -1 is unphysical"),
        ({"passband": "sloan_g"}, "nearest names are .*sdss_g"),
        ({"passband": 5000}, "a name or the path"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(keys, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.lightcurve("47TucW", r_c=0.2, t_eff=5000, inclination=60, **keys)
