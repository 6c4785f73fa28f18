"""Stars that between them reach every part of the tables."""

import numpy as np

import spider_infer
from spider_infer.physics import binary, passband, roche
from spider_infer.physics.atmosphere import Band
from tests.physics import brute_force

PHASES = np.arange(32) / 32
PERIOD = spider_infer.timing("47TucW")["P0_s"]
#: m_c, the radius over the lobe's, the inclination, T_eff, T_irr and the passband.
STARS = {
    "redback": (0.16, 0.92, 65, 5500, 6000, "sdss_g"),
    "tidal and full": (0.4, 0.999, 88, 4300, 0, "ztf_r"),
    "widow": (0.03, 0.8, 57, 2900, 7000, "sdss_i"),
    "colder than the tables": (0.02, 0.97, 80, 1800, 9000, "sdss_u"),
    "hotter than the tables": (0.2, 0.5, 30, 9000, 30_000, "2mass_J"),
    "denser than the tables": (0.3, 0.2, 70, 3400, 3000, "gaia_G"),
}


#: heat_spread and heat_lag.
HEAT = {"still": (0.0, 0.0), "spread": (0.2, 0.0), "lagging": (0.0, 15.0), "both": (0.1, -25.0)}


def star_of(name, heat="still"):
    m_c, filling, inclination, T_eff, T_irr, band = STARS[name]
    star = binary.completed({"m_p": 1.4, "m_c": m_c}, PERIOD)
    star["R_c"] = filling * star["a"] * roche.lobe_radius(star["mass_ratio"])
    star |= {"inclination": inclination, "cos_i": np.cos(np.radians(inclination))}
    star |= dict(zip(("heat_spread", "heat_lag"), HEAT[heat], strict=True))
    return star | {"T_eff": T_eff, "T_irr": T_irr}, band


def band_and_sum(star, name, atmosphere="phoenix", even_rings=0):
    """The model's band, and the star in that band by brute force."""
    tables = brute_force.Phoenix if atmosphere == "phoenix" else brute_force.BlackBody
    own = passband.built_in(name) if isinstance(name, str) else passband.monochromatic(name)
    return Band(own, atmosphere), brute_force.Star(star, tables(name), PHASES, even_rings)
