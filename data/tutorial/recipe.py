"""Makes ztf.csv: a simulated star, in the layout of a ZTF download, with a real one's blemishes."""

import tempfile
from pathlib import Path

import numpy as np
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers

import spider_infer

HERE = Path(__file__).parent
PULSAR = SkyCoord(300.0, 40.0, unit="deg")
TRUTH = {
    "m_p": 1.6,
    "m_c": 0.143,
    "R_c": 0.25,
    "T_eff": 5200,
    "T_irr": 4600,
    "shear": 8e-4,
    "model_error": 0.025,
    "distance": 1.0,
    "A_V": 0.2,
}
NIGHTS, CLOUDY_ROWS, FLARES = 300, 12, 4


def observing_log(random):
    """Summer nights at Palomar, in two bands."""
    days = np.arange(58220, 60990)
    nights = days[(days - 58220) % 365.25 < 220]
    bands = ("zg", "zr")
    mjd = np.concatenate([np.sort(random.choice(nights, NIGHTS, replace=False)) for _ in bands])
    mjd = mjd + random.uniform(0.15, 0.5, len(mjd))
    times = Time(mjd, format="mjd", location=EarthLocation.from_geocentric(0, 0, 0, unit="m"))
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        hjd = times.jd + times.light_travel_time(PULSAR, "heliocentric").to_value("day")
    rows = Table({"oid": np.repeat([101, 201], NIGHTS), "hjd": hjd.round(6), "mjd": mjd.round(6)})
    # These magnitudes only hold the place of the star's.
    rows["mag"], rows["magerr"], rows["catflags"] = random.normal(19.0, 0.03, len(mjd)), 0.03, 0
    rows["filtercode"] = np.repeat(bands, NIGHTS)
    rows["ra"], rows["dec"] = PULSAR.ra.deg, PULSAR.dec.deg
    return rows


def light_at(rows):
    drift = {"red_amplitude": 0.01, "red_timescale": 100.0, "red_shared": True}
    run = {
        "system": {"timing": HERE / "pulsar.par"},
        "model": {"orbit": "roche", "atmosphere": "phoenix", "spin": "synchronous"},
        "data": [{"file": rows, "observable": "photometry", "name": "light", "simulate": drift}],
        "truth": TRUTH,
    }
    with tempfile.TemporaryDirectory() as folder:
        return Table.read(spider_infer.simulate(run, folder).with_name("light.csv"))


if __name__ == "__main__":
    random = np.random.default_rng(1)
    rows = observing_log(random)
    light = light_at(rows)
    rows["mag"], rows["magerr"] = light["mag"], light["mag_err"]
    cloudy, flares = np.split(random.permutation(len(rows))[: CLOUDY_ROWS + FLARES], [CLOUDY_ROWS])
    rows["catflags"][cloudy] = 32768
    rows["mag"][cloudy] += random.uniform(0, 1, CLOUDY_ROWS)
    rows["mag"][flares] -= random.uniform(0.4, 0.8, FLARES)
    rows.write(HERE / "ztf.csv", formats={"mag": ".3f", "magerr": ".3f"}, overwrite=True)
