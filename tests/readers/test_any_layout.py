"""One light curve and one table of minima, under random titles, units, clocks and formats."""

import io
import re
from collections import Counter
from functools import cache

import numpy as np
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.io import fits, votable
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers

import spider_infer
from spider_infer.readers.position import Position
from tests.readers.test_layouts import TOY, remedies
from tests.readers.test_node_times import nodes_of
from tests.timing_support import observed_nodes

NUMBERS = np.random.default_rng(7)
MJD = 59100.25 + np.sort(NUMBERS.uniform(0, 20, 36))
BAND = np.arange(36) % 2
MAGNITUDE = (19.2 - 0.9 * BAND + 0.2 * np.sin(2 * np.pi * MJD / 0.2)).round(3)
ERROR = NUMBERS.uniform(0.015, 0.03, 36).round(3)
CLOUDS = NUMBERS.normal(0, 0.4, 36)
CYCLE, MINIMA = observed_nodes()
SECOND = np.arange(40) % 4 == 1
MINIMA = MINIMA + 0.1 * SECOND

#: For each clock, titles that state it, and descriptions that do so for a title that does not.
CLOCKS = {
    "utc": (["JD", "JD_UTC", "Julian Date", "mid_jd"], ["Julian date at the telescope (UTC)"]),
    "tai": (["JD_TAI", "jd (TAI)"], ["Julian date in TAI"]),
    "hjd": (["HJD", "hjd_mid", "Time (HJD)"], ["Heliocentric Julian date", "HJD of mid-exposure"]),
    "bjd": (["BJD", "BJD_TDB", "time_bjd", "BJD(TDB)"], ["Barycentric Julian date (TDB)", "BJD"]),
}
#: Formats that can describe a column, and those that cannot.
RICH = ("fits", "votable", "ascii.ecsv", "ascii.mrt")
REMARKED = (",", "\t", ";", " ", "ascii.ipac")
BARE = (",", "\t", ";", " ", "ascii.fixed_width_two_line", "ascii.rst", "ascii.latex", "ascii.ipac")


@cache
def in_each_clock(kind):
    """Julian dates, worked out by astropy from the barycentric ones."""
    centre, star = EarthLocation(0, 0, 0, unit="m"), SkyCoord(15, 10, unit="deg")
    seen = true = Time(
        MJD if kind == "curve" else MINIMA, format="mjd", scale="tdb", location=centre
    )
    with iers.conf.set_temp("auto_download", False):
        for _ in range(2):
            seen = true - seen.light_travel_time(star)
        at_sun = seen + seen.light_travel_time(star, "heliocentric")
        return {"utc": seen.utc.jd, "tai": seen.tai.jd, "hjd": at_sun.utc.jd, "bjd": true.jd}


def time_column(pick, kind, form, clocks):
    """Its title, its values and its description."""
    clock, description = pick(clocks), None
    days, title = in_each_clock(kind)[clock].round(8), pick(CLOCKS[clock][0])
    if form in RICH and pick([True, False]):
        title, description = pick(["Time", "JD"]), pick(CLOCKS[clock][1])
    elif title in ("JD", "HJD", "BJD") and form != "ascii.ipac" and pick([True, False]):
        title, days = f"{title}-2450000", (days - 2450000).round(8)
    elif title in ("HJD", "BJD") and form in REMARKED and pick([True, False]):
        zero = pick([0, 2400000, 2450000])
        description = f"Times are {title}" + f" - {zero}" * bool(zero)
        title, days = "t", (days - zero).round(8)
    return title, days, description


def written(pick, columns, descriptions, form, path, apart=None):
    """In any order, but for an error, which stays behind its value."""
    groups = [
        columns[n]
        for n in pick([np.random.default_rng(n).permutation(len(columns)) for n in range(9)])
    ]
    table = Table({title: cells for group in groups for title, cells in group.items()})
    for title, description in descriptions.items():
        table[title].description = description
        table.meta["comments"] = [description] * bool(description and form in REMARKED)
    if form in ("ascii.ipac", "ascii.mrt", "votable", " "):
        table.rename_columns(
            table.colnames,
            [
                re.sub(r"[ ()]+", "_", name) if form != " " else name.replace(" ", "_")
                for name in table.colnames
            ],
        )
    if form == "fits":
        parts = table.group_by(apart).groups if apart else [table]
        hdus = [fits.BinTableHDU(Table(part, meta={})) for part in parts]
        for hdu, part in zip(hdus, parts, strict=True):
            hdu.header.update(
                {
                    f"TCOMM{n}": c.description
                    for n, c in enumerate(part.itercols(), 1)
                    if c.description
                }
            )
        fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path, overwrite=True)
    elif form == "votable":
        # astropy's C writer overruns its buffer for some lengths of row.
        votable.from_table(table).to_xml(str(path), _debug_python_based_parser=True)
    elif len(form) == 1:
        table.write(text := io.StringIO(), format="ascii.basic", delimiter=form)
        path.write_text(text.getvalue().replace(".", ",") if form == ";" else text.getvalue())
    else:
        table.write(path, format=form, overwrite=True)


def light_curve(pick, path):
    """Writes it, and gives the right values and errors."""
    form = pick([*RICH, *BARE])
    time, days, description = time_column(pick, "curve", form, list(CLOCKS))
    if pick([False] * 7 + [True]) and time == "JD" and not description:
        time = "when"
    value, error = MAGNITUDE, ERROR
    titles = pick(
        [
            *(("mag", "magerr"), ("Magnitude", "Uncertainty"), ("mag_auto", "magerr_auto")),
            *(
                ("cal_mag", "cal_mag_err"),
                ("MAG", "e_MAG"),
                ("m", "dm"),
                ("mag", "mag_error_total"),
            ),
            *(("mag", "err_mmag"), ("flux_uJy", "err_percent"), ("flux_uJy", "mag_err")),
            *(("flux_uJy", "flux_err"), ("FLUX (mJy)", "sigma"), ("brightness", "noise")),
        ]
    )
    if "Jy" in titles[0]:
        value = 10 ** (0.4 * ((23.9 if "uJy" in titles[0] else 16.4) - MAGNITUDE))
        value = value.round(6)
        error = 0.92 * value * ERROR
    stated = {"err_mmag": 1000 * ERROR, "err_percent": 92 * ERROR, "mag_err": ERROR}.get(titles[1])
    error = 0.4 * np.log(10) * value * ERROR if titles[1] == "mag_err" else error
    band = pick(["band", "Filter", "filter_name", "FILT", "Passband", "colour", "fid", "arm"])
    names = {"fid": [1, 2], "arm": ["blue", "red"]}.get(band) or pick([["g", "r"], ["gp", "rp"]])
    columns = [
        {time: days},
        dict(zip(titles, (value, error if stated is None else stated), strict=True)),
        {band: np.take(names, BAND)},
    ]
    counts = (10 ** (0.4 * (27 + CLOUDS - MAGNITUDE))).round(1)
    decoys = [
        {"airmass": (1.4 + CLOUDS / 2).round(3)},
        {"frame": np.arange(36)},
        {"night": (MJD // 5).astype(int)},
        {"sky_mag": (20.5 + CLOUDS).round(2), "sky_mag_err": ERROR * 2},
        {"x": (512 + CLOUDS).round(2), "y": (18 + CLOUDS).round(2)},
        {"limiting_mag": (22 + CLOUDS).round(2)},
        {"date": np.array([stamp[:10] for stamp in Time(MJD, format="mjd").iso])},
    ]
    if titles[0] != "brightness":
        raw = pick(["counts", "raw_flux", *["flux"] * ("Jy" not in titles[0])])
        decoys += [
            {raw: counts, f"{raw}_error": (counts / 50).round(1)},
            {"zp": (27 + CLOUDS).round(3)},
        ]
    columns += [decoy for decoy in decoys if pick([True, False, False])]
    written(pick, columns, {time: description}, form, path, pick([band, None]))
    return value, error


def readings_of(path, **keys):
    """Its rows, or else those that each remedy leads to."""
    try:
        return [spider_infer.inspect(path, observable="photometry", timing=TOY, **keys)], "read"
    except spider_infer.InputError as refusal:
        offered = remedies(refusal)
    both = (keys | r | {"columns": keys.get("columns", {}) | r.get("columns", {})} for r in offered)
    return [found for more in both for found in readings_of(path, **more)[0]], "refused"


def test_a_light_curve_is_read_right_or_refused_with_remedies_that_work(tmp_path, thorough):
    outcomes = Counter()
    for seed in range(600 if thorough else 60):
        random = np.random.default_rng(seed)
        value, error = light_curve(
            lambda c, r=random: c[r.integers(len(c))], path := tmp_path / f"{seed}"
        )
        readings, outcome = readings_of(path)
        outcomes[outcome] += 1
        assert readings, path
        for found in readings:
            np.testing.assert_allclose(found["mjd"], MJD, atol=3e-6, rtol=0, err_msg=str(path))
            np.testing.assert_allclose(
                [found["value"], found["error"]], [value, error], err_msg=str(path)
            )
            assert (found["band"] == found["band"][1]).tolist() == BAND.astype(bool).tolist(), path
    assert outcomes["read"] > 2 * outcomes["refused"] > 0


def minima(pick, path):
    form = pick([*RICH, *BARE])
    time, days, description = time_column(pick, "minima", form, ["bjd", "hjd"])
    columns, bjd = [{time: days}], in_each_clock("minima")["bjd"]
    if time in ("BJD", "time_bjd"):
        columns = [{pick([time, "Minimum", "T_min", "minimum_time", "Observed"]): days}]
    elif time == "hjd_mid":  # A compilation, which names the clock of each row.
        columns = [{"Tmin": np.where(SECOND, days, bjd), "Units": np.where(SECOND, "HJD", "BJD")}]
    unit, seconds = pick([("", 86400), ("_d", 86400), ("_s", 1), ("_min", 60)])
    error = pick(["err", "sigma", "O-C_error"][: 3 - (form == "ascii.ipac")]) + unit
    columns.append({error: np.full(40, 0.3 / seconds)})
    # An O−C in orbits would have its own error in orbits too.
    scale = pick([1, 60, 86400, 17280][: 4 - (error == "O-C_error")])
    count = CYCLE + SECOND / 2
    late = (MINIMA - 59000 - 0.2 * count) * 86400
    against = np.polyval(np.polyfit(count, late, pick([1, 2])), count) + pick([0, 0.01]) * count
    kinds = pick([("p", "s"), ("I", "II"), (0, 1), (1, 2)])
    others = [
        {pick(["E", "cycle", "Epoch", "N"]): count + pick([0, 7000])},
        {pick(["type", "minimum_type"]): np.take(kinds, SECOND.astype(int))},
        {pick(["OC", "residual", "OC_s"]): (late - against) / scale},
        {pick(["BJD_calc", "BJD_C", "BJD_lin"]): 2459000.5 + 0.2 * count},
        {"weight": np.full(40, 10)},
        {"observer": np.take(["A", "B"], CYCLE % 2)},
    ]
    columns += [other for other in others if pick([True, False])]
    written(pick, columns, {time: description} if description else {}, form, path)
    return late


def test_minima_are_read_right(tmp_path, thorough):
    for seed in range(600 if thorough else 60):
        random = np.random.default_rng(seed)
        late = minima(lambda c, r=random: c[r.integers(len(c))], path := tmp_path / f"{seed}")
        nodes = nodes_of(path, position=Position(15, 10, ecliptic=False))
        np.testing.assert_allclose(nodes.delay, late, atol=0.01, err_msg=str(path))
        np.testing.assert_allclose(nodes.error, 0.3, rtol=1e-3, err_msg=str(path))
        assert nodes.secondary.tolist() == SECOND.tolist(), path
