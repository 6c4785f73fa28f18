import numpy as np
import pytest

import spider_infer
from spider_infer.physics import binary, roche
from spider_infer.physics.light_curve import MIN_TEMPERATURE, Band, light_curves
from spider_infer.physics.visibility import harmonic_terms
from tests.physics import brute_force
from tests.support import CASES, parse_csv

PHOEBE = np.genfromtxt(CASES / "light_curves.csv", delimiter=",", names=True).reshape(6, -1)
PHASES = np.arange(32) / 32
STAR = {"r_c": 0.2, "t_eff": 5000, "wavelength": 6000, "inclination": 60}


@pytest.mark.parametrize("rows", PHOEBE, ids=lambda rows: f"m_c = {rows[0]['m_c']}")
def test_the_command_matches_phoebe(cli, rows):
    names = ("m_p", "m_c", "R_c", "inclination", "T_eff", "T_irr", "wavelength", "limb_darkening")
    flags = [f"--{name.lower().replace('_', '-')}={rows[0][name]}" for name in names]
    phases = ",".join(map(str, rows["phase"]))
    status, out, _ = cli("lightcurve", "47TucW", *flags, "--phases", phases)
    assert (status, out.split()[0]) == (0, "phase,flux")
    assert np.abs(parse_csv(out)["flux"] - rows["flux"]).max() < 1.5e-3 * np.ptp(rows["flux"])


@pytest.mark.parametrize("mass_ratio", [0.003, 0.1, 0.6])
@pytest.mark.parametrize("filling", [0.7, 0.97, 0.9999])
def test_from_purely_tidal_to_strongly_heated_and_up_to_the_lobe(mass_ratio, filling):
    lobe = brute_force.mesh(mass_ratio)[0]
    assert roche.lobe_radius(mass_ratio) == pytest.approx(lobe, rel=2e-4)
    mesh = brute_force.mesh(mass_ratio, filling * lobe)
    for cos_i, T_eff, T_irr in (
        (0.02, 5000, 0),
        (0.3, 5000, 4500),
        (0.05, 2200, 9000),
        (0.9, 3e3, 7e3),
        (0.05, MIN_TEMPERATURE, 1.3 * MIN_TEMPERATURE),
    ):
        star = {"mass_ratio": mass_ratio, "R_c": filling * lobe, "a": 1.0, "cos_i": cos_i}
        found = light_curves(star | {"T_eff": T_eff, "T_irr": T_irr}, [Band(4800)])
        flux, warmer = (
            brute_force.fluxes(mesh, PHASES, cos_i, T, T_irr, 4800) for T in (T_eff, T_eff * 1.0001)
        )
        curve = flux.mean() * (1 + harmonic_terms(PHASES)[0] @ found.cosines[0, 0])
        assert np.abs(curve - flux).max() < 1.5e-3 * np.ptp(flux)
        kappa = np.log(warmer.mean() / flux.mean()) / 4e-4
        assert found.response[0, 0] == pytest.approx(kappa, rel=3e-3)


def test_a_small_unheated_star_has_the_ellipsoidal_amplitude_of_theory():
    """Morris (1985), with u = 0.6 and the black body's response to gravity darkening."""
    q, radius, y = 0.1, 0.02, 1.438776877e8 / (6000 * 5000)
    star = {"mass_ratio": q, "R_c": radius, "a": 1.0, "cos_i": 0.0, "T_eff": 5000, "T_irr": 0}
    darkening = 0.08 * y / (1 - np.exp(-y))
    expected = -0.15 * (15 + 0.6) * (1 + darkening) / (3 - 0.6) * radius**3 / q
    assert light_curves(star, [Band(6000, 0.6)]).cosines[0, 0, 1] == pytest.approx(
        expected, rel=0.01
    )


def test_an_exposure_averages_the_curve():
    instants = PHASES[:, None] + 0.1 * ((np.arange(400) + 0.5) / 400 - 0.5)
    averaged = harmonic_terms(instants.ravel())[0].reshape(32, 400, -1).mean(axis=1)
    np.testing.assert_allclose(harmonic_terms(PHASES, 0.1)[0], averaged, atol=1e-5)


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
        ({"m_p": [1.4, 1.5]}, "one number"),
        ({"phases": []}, "phases"),
    ],
)
def test_an_impossible_star_is_refused(change, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.lightcurve("47TucW", **STAR | change)
