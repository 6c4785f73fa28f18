"""What each kind of data measures of one simulated redback."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import measure_fit, table
from tests.support import make_run, normal, simulated, write_run

_STAR = {"m_p": 1.6, "m_c": 0.143, "R_c": 0.25, "T_eff": 5200, "T_irr": 4600, "model_error": 0.04}
_SEEN = {"distance": 1.0, "A_V": 0.2}
_NAMES = ("m_c", "R_c", "a")
_SEEDS, _POINTS = range(1, 6), 600
_ONE_SEASON = [52000.0, 52100.0]

_VELOCITY = {"K_c": normal(447.0, 5.0)}
_PARALLAX = {"parallax": normal(1.0, 0.05), "A_V": normal(0.2, 0.05)}
_BOTH = _VELOCITY | _PARALLAX
#: It is seen at 84°.
_EDGE_ON = _STAR | {"m_c": 0.1393}
_ECLIPSE = {"eclipse": normal(0.0454, 0.003)}
_PLANS = {
    "One relative band": {"bands": "r", "calibrated": False},
    "Calibrated colours": {},
    "Colours and K_c": {"priors": _VELOCITY},
    "Colours and a parallax": {"priors": _PARALLAX},
    "Colours, K_c and a parallax": {"priors": _BOTH},
    "The same over ten years, with a signal": {"priors": _BOTH, "years": True},
    "Colours, K_c, a parallax and m_p": {"priors": _BOTH | {"m_p": normal(1.6, 0.05)}},
    "Colours, velocities and a parallax": {"priors": _PARALLAX, "velocities": True},
    "The same, nearly edge-on": {"priors": _PARALLAX, "velocities": True, "star": _EDGE_ON},
    "The same, and its eclipse": {
        "priors": _PARALLAX | _ECLIPSE,
        "velocities": True,
        "star": _EDGE_ON,
    },
}


def observing(folder: Path) -> Iterator[str]:
    rows = []
    for number, (title, plan) in enumerate(_PLANS.items()):
        fits = []
        for seed in _SEEDS:
            run = write_run(folder / f"{number}-{seed}/run.toml", _run(**plan) | {"seed": seed})
            fits.append(measure_fit(run, run.parent / "fit")[1])
        pulls = [_pull(fit, name) for fit in fits for name in _NAMES]
        verdicts = ", ".join(f"{n} {v}" for v, n in Counter(f["verdict"] for f in fits).items())
        rows.append((title, *(_cell(fits, name) for name in _NAMES), f"{max(pulls):.1f}", verdicts))
    head = ("Data", *_NAMES, "Worst miss (sd)", "Verdicts")
    yield f"### Half the 68% interval, and the usual label\n\n{table(head, rows)}"


def _run(
    bands: str = "gri",
    calibrated: bool = True,
    priors: dict | None = None,
    years: bool = False,
    velocities: bool = False,
    star: dict = _STAR,
) -> dict:
    dates = {"season": 0.6} if years else {"span": _ONE_SEASON}
    entry = simulated("photometry", points=_POINTS // len(bands), error=0.02, bands=list(bands))
    entry["simulate"] |= dates
    spectra = simulated("velocity", points=24, error=10.0, span=_ONE_SEASON)
    run = make_run(
        entry | {"calibration": calibrated and 0.03},
        *([spectra | {"lines": "metal"}] if velocities else []),
        ess=2000,
        truth=star | (_SEEN if calibrated else {}) | ({"shear": 8e-4} if years else {}),
        model={"orbit": "roche", "atmosphere": "phoenix", "spin": "synchronous"},
    )
    run["model"]["applegate"] = years
    return run | {"priors": (run["priors"] if years else {}) | (priors or {})}


def _cell(fits: list[dict], name: str) -> str:
    found = [fit["parameters"][name] for fit in fits]
    widths = [50 * (estimate["q84"] - estimate["q16"]) / estimate["median"] for estimate in found]
    label, count = Counter(estimate["constraint"] for estimate in found).most_common(1)[0]
    return f"{np.median(widths):.1f}% ({min(widths):.1f}–{max(widths):.1f}), {label} in {count}"


def _pull(fit: dict, name: str) -> float:
    found = fit["parameters"][name]
    return abs(found["median"] - fit["truth"][name]) / found["sd"]
