"""What `timing` prints."""

from collections.abc import Mapping
from typing import Any

from spider_infer.presentation.terminal_text import printable


def describe_timing(found: Mapping[str, Any]) -> str:
    period = f"{p:.3f} yr" if (p := found["P_ma_yr"]) else "unknown (too few extremes)"
    if error := found["P_ma_error_yr"]:
        period = period.replace("yr", f"± {error:.3f} yr")
    rows = map("{:10.3f}  {:12.6f}".format, found["mjd"], found["delta_P_ms"])
    errors = found["delta_P_error_ms"]
    lines = [
        found["name"],
        f"P0             {found['P0_s']:.7f} s",
        "span           MJD {:.3f} to {:.3f}".format(*found["span"]),
        "mass function  " + (f"{f:.6g} M☉" if (f := found["mass_function"]) else "unknown (no A1)"),
        f"P_ma           {period}",
        "zero of ΔP     the " + {"epoch": "epoch's period", "mean": "mean period"}[found["zero"]],
        *([] if errors else ["error of ΔP    unknown (give --covariance or --node-times)"]),
        "",
        "       mjd  delta_P (ms)" + ("    error (ms)" if errors else ""),
        *(map("{}  {:12.6f}".format, rows, errors) if errors else rows),
    ]
    return printable("\n".join(lines))
