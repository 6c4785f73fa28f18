"""Tables of minima whose columns have to be told apart by what they hold."""

import numpy as np
import pytest

from spider_infer.readers.timing.node_reader import read_node_table
from spider_infer.readers.timing.node_source import open_node_table
from tests.readers.test_node_times import CYCLE, JD, MJD, OFFSET, nodes_of, without_header
from tests.timing_support import EPOCH, csv_of

ERROR = np.full(40, 0.432)
DAYS, CALCULATED = ERROR / 86400, 2400000.5 + EPOCH + 0.2 * CYCLE
FORMS = {
    "calculated first": {"BJD_C": CALCULATED, "BJD_O": JD, "err": DAYS},
    "linear first": {"BJD_lin": CALCULATED, "BJD_obs": JD, "err": DAYS},
    "an O-C in days beside rounded times": {"BJD": JD.round(4), "O-C": OFFSET / 86400, "e": DAYS},
    "errors in the minutes of the O-C": {"BJD": JD, "O-C": OFFSET / 60, "err": ERROR / 60},
    "an O-C in two rows": {"BJD": JD, "O-C": [1, 2, *[""] * 38], "err": DAYS},
    "an O-C and its error in hours": {"BJD": JD, "O-C": OFFSET / 3600, "σ(O-C)": ERROR / 3600},
    "an error in orbits": {"BJD": JD, "err (P)": DAYS / 0.2},
    "dT beside an O-C": {"BJD": JD, "dT": DAYS, "O-C": OFFSET},
    "last digits": {"BJD(TDB)": [f"{day:.8f}(500)" for day in JD]},
    "plus or minus": {"Time (BJD)": [f"{day:.8f} ± 0.000005" for day in JD]},
    "a power of ten": {"BJD": JD, "Error (10^-5 d)": DAYS * 1e5},
    "an exponent": {"BJD": JD, "Error (1e-5 d)": DAYS * 1e5},
    "a decimal": {"BJD": JD, "Accuracy [0.0001 days]": DAYS * 1e4},
    "a type of detector": {"BJD": JD, "err": DAYS, "Type": ["ccd", "pe"] * 20},
}
TEXTS = {name: csv_of(columns) for name, columns in FORMS.items()} | {
    "a zero in a comment": "# Times are BJD-2400000\n" + csv_of({"Tmin": JD - 24e5, "err": DAYS}),
    "a zero under the title": csv_of({"BJD": ["2400000+", *JD - 24e5], "err": ["(d)", *DAYS]}),
    "bare, with the O-C last": without_header(JD, DAYS, OFFSET / 86400),
    "bare, with the cycle second": without_header(JD, CYCLE + 30000, DAYS),
}


@pytest.mark.parametrize("name", TEXTS)
def test_the_delays_and_their_errors_are_found(name):
    nodes = nodes_of(TEXTS[name])
    assert nodes.delay == pytest.approx(OFFSET, abs=0.01)
    assert nodes.error == pytest.approx(ERROR)
    assert nodes.mjd == pytest.approx(MJD, abs=1e-4)


def test_rounded_times_count_if_the_residuals_beside_them_lack_their_curve():
    curve = 4e-4 * (MJD - MJD.mean()) ** 2
    text = csv_of({"BJD": (JD + curve / 86400).round(4), "residual": OFFSET})
    assert nodes_of(text).delay == pytest.approx(OFFSET + curve, abs=4.4)
    assert read_node_table(open_node_table(text), None, 17280.0).offset == ()
