"""Timing files, covariances and node times with known answers."""

import numpy as np

from tests.support import ROOT

FIELD = ROOT / "tests" / "readers" / "timing_files"
PERIOD, EPOCH = 17280.0, 59000.0
STEADY = f"PSR J1\nUNITS TDB\nPB 0.20000000000\nTASC {EPOCH}\nA1 1.0\n"
SPANNED = "PSR J1\nUNITS TDB\nSTART 58000\nFINISH 60500\nTASC 59000 1 1e-7\nA1 1.0\n"
#: Each term's value and error.
FBN = {
    "FB0": (1 / PERIOD, 1e-14),
    "FB1": (2e-20, 1e-21),
    "FB2": (3e-27, 2e-29),
    "FB3": (-1e-34, 1e-36),
}


def par_of(terms, head=SPANNED):
    return head + "".join(f"{k} {v:.16e} 1 {e:.6e}\n" for k, (v, e) in terms.items())


def covariance_of(terms, neighbours=0.8):
    errors = np.array([error for _, error in terms.values()])
    order = np.arange(len(errors))
    return list(terms), np.outer(errors, errors) * neighbours ** np.abs(order - order[:, None])


def matrix_text(names, matrix, form="{:.17e}"):
    return "\n".join([f"# {' '.join(names)}", *(" ".join(map(form.format, r)) for r in matrix)])


def delay(mjd, days=900):
    return 5 * np.sin(2 * np.pi * (mjd - EPOCH) / days)


def true_delta_period(mjd, span, days=900):
    """P₀ dΔT/dt, less its mean over the span."""
    slope = 5 * 2 * np.pi / days * np.cos(2 * np.pi * (mjd - EPOCH) / days)
    mean = (delay(span[1], days) - delay(span[0], days)) / (span[1] - span[0])
    return PERIOD * (slope - mean) / 86400


def observed_nodes(count=40, error=0.3, seed=0, days=900):
    """Cycle numbers, and the MJDs at which those nodes were seen."""
    random = np.random.default_rng(seed)
    cycle = np.sort(random.choice(np.arange(-5000, 7500), count, replace=False))
    mjd = EPOCH + cycle * PERIOD / 86400
    return cycle, mjd + (delay(mjd, days) + random.normal(0, error, count)) / 86400


def csv_of(columns, separator=","):
    rows = zip(*(np.asarray(cells).tolist() for cells in columns.values()), strict=True)
    return "".join(separator.join(map(str, row)) + "\n" for row in (columns, *rows))
