"""Commands that read a table of data."""

import os
import re
import tomllib
from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from spider_infer.cli.flags.common import add_span


def inspect(parser: ArgumentParser) -> None:
    """print the rows of a data file that a fit would use, and why others were dropped"""
    parser.add_argument("data", metavar="DATA")
    parser.add_argument("--observable", metavar="NAME", help="default: guessed from the columns")
    parser.add_argument("--timing", metavar="PAR", help="barycentre the times, and apply its span")
    add_span(parser)
    add_data_keys(parser)


def add_data_keys(parser: ArgumentParser) -> None:
    keys = parser.add_argument_group("keys of [[data]]", "Each takes its value as in a run file.")
    for flag, kind, example in (
        ("--table", _value, "2, or its name"),
        ("--columns", _table, "time=BJD,error=3"),
        ("--unit", str, "mag"),
        ("--time-system", str, "barycentric"),
        ("--time-offset", float, "2457000"),
        ("--band", str, "r"),
        ("--bands", _words, "g,r"),
        ("--cuts", _table, "airmass.max=2,grade.keep=[A,B]"),
        ("--quality-cuts", _value, "false"),
        ("--differences", _value, "false"),
        ("--sites", _value, "false"),
        ("--limit", _value, "column=depth,sigma=5, or false"),
        ("--instrument", str, "ULTRACAM"),
        ("--noise", str, "jitter"),
        ("--reference-flux", _value, "150, or g=90,r=150"),
        ("--error-scale", _value, "0.8"),
        ("--wavelength", _value, "6400, or g=4750,r=6200"),
        ("--passband", _name_or_table, "sdss_r, a filter file, or g=ztf_g,r=ztf_r"),
        ("--calibration", _value, "0.03, or false"),
        ("--magnitudes", _value, "vega"),
        ("--companion-fraction", _value, "0.8, or dist=uniform,min=0.3,max=1"),
    ):
        keys.add_argument(flag, type=kind, metavar="X", help=f"such as {example}")


def _value(text: str) -> Any:
    """TOML, in which the quotes around words and the outermost braces may be left out."""
    if "=" in text and not text.lstrip().startswith("{"):
        text = f"{{{text}}}"
    quoted = re.sub(r""""[^"]*"|'[^']*'|([^\s{}\[\],=][^{}\[\],=]*)(=?)""", _quoted, text)
    try:
        return tomllib.loads(f"value = {quoted}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise ArgumentTypeError(f"'{text:.60}' is not a value as in a run file") from None


def _quoted(match: re.Match[str]) -> str:
    word, is_key = (match[1] or "").strip(), match[2]
    if not word or is_key or re.fullmatch(r"true|false|[-+]?\d+(\.\d+)?([eE][-+]?\d+)?", word):
        return match[0]
    return f"'{word}'"


def _table(text: str) -> Any:
    if "=" not in text:
        raise ArgumentTypeError(f"'{text:.60}' is not of the form key=value,key=value")
    return _value(text)


def _name_or_table(text: str) -> Any:
    """A lone name may be a path, which can hold any character."""
    return _value(text) if "=" in text and not os.path.exists(text) else text  # noqa: PTH110


def _words(text: str) -> list[str]:
    return [word.strip(' "') for word in text.strip("[]").split(",")]
