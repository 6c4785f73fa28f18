import numpy as np
import pytest
from astropy import units
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time

from spider_infer import InputError
from spider_infer.readers.position import Position
from spider_infer.readers.timing.cycles import delays
from spider_infer.readers.timing.node_reader import read_node_table
from spider_infer.readers.timing.node_source import open_node_table
from spider_infer.readers.timing.par import read_timing
from spider_infer.readers.timing.remarks import Remarks
from tests.timing_support import EPOCH, STEADY, csv_of, observed_nodes

CYCLE, MJD = observed_nodes()
OFFSET = (MJD - EPOCH - 0.2 * CYCLE) * 86400
ERROR = np.linspace(0.2, 0.4, len(MJD))
JD, DAYS = MJD + 2400000.5, ERROR / 86400
ORBIT = read_timing(STEADY, need_span=False).orbit
POSITION = Position(30, 10, ecliptic=False)
SECOND = np.arange(len(MJD)) % 3 == 1


def nodes_of(given, orbit=ORBIT, period_error=0.0, position=POSITION):
    table = read_node_table(open_node_table(given), position, 17280.0)
    return delays(table, orbit, period_error, Remarks())


def without_header(*columns):
    return csv_of(dict(zip("abc", columns, strict=False)), " ").partition("\n")[2]


FORMS = {
    "MJD": csv_of({"mjd": MJD, "err": DAYS}),
    "BJD": csv_of({"Ref": ["me"] * 40, "BJD Min": JD, "Err": DAYS, "Type": ["p"] * 40}),
    "BJD less a constant": csv_of({"BJD-2450000": JD - 2450000, "sigma (s)": ERROR}),
    "TASC": csv_of({"TASC": MJD, "TASC_err": DAYS}, "\t"),
    "cycles": csv_of({"E": CYCLE + 777, "T_min": JD, "e_Tmin": DAYS}),
    "epoch counts": csv_of({"Epoch": CYCLE, "Mid-time": MJD, "unc (min)": ERROR / 60}),
    "offsets": csv_of({"epoch": MJD, "offset": OFFSET, "error": ERROR}),
    "offsets in a comment": "# mine\n# "
    + csv_of({"MJD": MJD, "dTASC_s": OFFSET, "err_s": ERROR}, " "),
    "O-C in days": csv_of({"BJD": JD, "O-C (d)": OFFSET / 86400, "err": DAYS}),
    "decimal commas": csv_of({"mjd": MJD, "ΔT [ms]": OFFSET * 1e3, "σ": ERROR * 1e3}, ";").replace(
        ".", ","
    ),
    "backwards": csv_of({"mjd": MJD[::-1], "err": DAYS[::-1]}),
    "bare offsets": without_header(MJD, OFFSET, ERROR),
    "bare times": without_header(JD, DAYS),
    "bare cycles": without_header(CYCLE, JD, DAYS),
    "eclipses": csv_of({"mjd": MJD + 0.05, "err": DAYS}),
    "half an orbit on": csv_of({"mjd": MJD + 0.1, "err": DAYS}),
    "arrays": (MJD, OFFSET, ERROR),
    "astropy": Table({"time": Time(MJD, format="mjd", scale="tdb"), "error": ERROR * units.s}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_delays(form):
    nodes = nodes_of(FORMS[form])
    assert nodes.delay == pytest.approx(OFFSET, abs=1e-4)
    assert nodes.error == pytest.approx(ERROR)
    assert not nodes.secondary.any()


@pytest.mark.parametrize(
    "given",
    [
        csv_of({"BJD": JD}),
        "# my minima\n" + without_header(MJD),
        csv_of({"mjd": MJD, "type": ["I"] * 40}),
        csv_of({"mjd": MJD, "error": [""] * 40}),
        without_header(MJD, OFFSET),
        MJD,
        "\n".join(f"{mjd:.18e}" for mjd in MJD),
        csv_of({'"BJD"': [f'"{jd!r}"' for jd in JD.tolist()]}),
    ],
    ids=["titled", "bare", "typed", "blank", "offsets", "array", "savetxt", "quoted"],
)
def test_times_without_errors(given):
    nodes = nodes_of(given)
    assert nodes.delay == pytest.approx(OFFSET, abs=1e-4)
    assert not nodes.error.any()


def test_a_bad_cell_in_a_bare_list_is_named():
    with pytest.raises(InputError, match="line 3, column 'BJD': '24x' is not a number"):
        nodes_of(csv_of({"BJD": [JD[0], "24x", *JD[2:]]}))


def test_offsets_that_look_like_days_are_refused():
    table = open_node_table({"mjd": MJD.round(1), "O-C": OFFSET / 86400})
    with pytest.raises(InputError, match="small enough to be days"):
        read_node_table(table, None, 17280.0)


def test_a_missing_error_is_not_taken_for_a_small_one():
    errors = [*DAYS[:20], "", 0, *DAYS[22:]]
    mjd = MJD + np.where(np.arange(40) == 20, 30 / 86400, 0)
    timing = read_timing(STEADY, node_times=csv_of({"mjd": mjd, "err": np.array(errors, object)}))
    assert timing.residuals.error[20:22] == pytest.approx(30 / np.sqrt(2), rel=0.1)
    assert timing.residuals.delay[20] == pytest.approx(30, abs=1.5)
    assert any("2 nodes have no error" in note for note in timing.notes)


@pytest.mark.parametrize("title", ["HJD", "JD_UTC", "BJD_UTC", "MJD_TCB"])
def test_other_clocks_are_converted(title):
    from astropy.utils import iers

    true = Time(MJD, format="mjd", scale="tdb", location=EarthLocation(0, 0, 0, unit="m"))
    source, seen = SkyCoord(30, 10, unit="deg"), true
    with iers.conf.set_temp("auto_download", False):
        for _ in range(2):
            seen = true - seen.light_travel_time(source)
        at_sun = seen + seen.light_travel_time(source, "heliocentric")
        times = {"HJD": at_sun.utc.jd, "JD_UTC": seen.utc.jd, "BJD_UTC": true.utc.jd}
    written = times.get(title, true.tcb.mjd)
    assert nodes_of({title: written}).delay == pytest.approx(OFFSET, abs=0.005)


@pytest.mark.parametrize(
    "marks",
    [
        {"type": np.where(SECOND, "s", "p")},
        {"Min type": np.where(SECOND, "II", "I")},
        {"secondary": SECOND},
        {"cycle": CYCLE + SECOND / 2},
        {"cycle": CYCLE, "type": SECOND + 1},
        {},
    ],
    ids=lambda marks: "+".join(marks) or "unmarked",
)
def test_secondary_eclipses_are_told_apart(marks):
    nodes = nodes_of(csv_of({"mjd": MJD + 0.1 * SECOND, "err": DAYS} | marks))
    assert nodes.secondary.tolist() == SECOND.tolist()
    assert nodes.delay == pytest.approx(OFFSET, abs=1e-4)


def test_late_secondary_eclipses_do_not_move_the_curve():
    prompt, late = (
        read_timing(STEADY, node_times={"mjd": MJD + (0.1 + lag / 86400) * SECOND}).orbit
        for lag in (0, 40)
    )
    mjd = np.linspace(MJD[0], MJD[-1], 50)
    assert late.delta_period(mjd) == pytest.approx(prompt.delta_period(mjd), abs=1e-6)


SEASONS = np.concatenate([np.arange(0, 500, 50), np.arange(20000, 20500, 50)])


def seasons(slip):
    """Times at a period that gains `slip` orbits across the gap."""
    return EPOCH + 0.2 * SEASONS * (1 + slip / 19550) + OFFSET[:20] / 86400 / 5


@pytest.mark.parametrize("slip", [0.3, 0.5, 1.0, -2.05])
def test_an_ambiguous_count_is_refused_until_cycles_are_given(slip):
    with pytest.raises(InputError, match=r"between MJD 590\S+ and 6\S+ is ambiguous.*'cycle'"):
        nodes_of({"mjd": seasons(slip)})
    nodes = nodes_of({"mjd": seasons(slip), "cycle": SEASONS})
    assert (nodes.delay[10] - nodes.delay[9]) / 17280 == pytest.approx(slip, abs=1e-3)


def test_a_poorly_known_period_cannot_bridge_a_gap():
    with pytest.raises(InputError, match="the period's error adds up to 2 orbits"):
        read_timing("PB 0.2 1 2e-5\nTASC 59000", node_times={"mjd": seasons(0)[[0, 1, 10, 11]]})
    # Two seasons measure the period well enough themselves.
    assert np.ptp(nodes_of({"mjd": seasons(0)}, period_error=1e-4).delay) < 5


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"mjd": MJD[:2], "err": DAYS[:2]}, "needs 3 times or more, not 2"),
        ({"mjd": MJD, "err": ERROR}, r"unit in the column's title, as in 'error \(s\)'"),
        ({"mjd": MJD, "err": -DAYS}, "line 2, column 'err'.*is negative"),
        ({"mjd": MJD, "err (kg)": DAYS}, "must be s, ms"),
        ({"mjd": MJD, "err": DAYS, "sigma": DAYS}, "both 'err' and 'sigma'"),
        ({"from": MJD, "to": MJD, "err": DAYS}, "no time column among 'from', 'to', 'err'"),
        ({"mjd": MJD - 50000, "err": DAYS}, "neither an MJD nor a JD.*'BJD-2450000'"),
        ({"mjd": MJD, "err": DAYS, "type": ["x"] * 40}, "no kind of eclipse"),
        ({"mjd": MJD, "cycle": CYCLE + 0.3}, "not a whole or half number"),
        ({"mjd": MJD, "cycle": CYCLE + (MJD > 59500)}, "cycle numbers do not follow"),
        ({"hjd": JD, "err": DAYS}, "Add RAJ and DECJ"),
        ({"mjd": np.arange(20001.0) + 40000}, "limit of 20,000"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_bad_tables_name_their_fault(columns, cause):
    with pytest.raises(InputError, match=cause):
        read_timing(STEADY, node_times=csv_of(columns))


def test_a_covariance_beside_node_times_is_refused():
    with pytest.raises(InputError, match="not both"):
        read_timing(STEADY, node_times=FORMS["MJD"], covariance="FB1\n1e-40")
