"""A timing solution as plain text."""

from collections.abc import Mapping
from typing import Any

from spider_infer.presentation.terminal_text import printable


def describe_timing(found: Mapping[str, Any]) -> str:
    lines = [
        found["name"],
        f"P0             {found['P0_s']:.7f} s",
        "span           MJD {:.3f} to {:.3f}".format(*found["span"]),
        "mass function  " + (f"{f:.6g} M☉" if (f := found["mass_function"]) else "unknown (no A1)"),
        "P_ma           "
        + (f"{p:.3f} yr" if (p := found["P_ma_yr"]) else "unknown (too few extremes)"),
        "",
        "       mjd  delta_P (ms)",
        *map("{:10.3f}  {:12.6f}".format, found["mjd"], found["delta_P_ms"]),
    ]
    return printable("\n".join(lines))
