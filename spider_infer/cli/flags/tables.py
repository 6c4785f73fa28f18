"""Commands that read a table of data."""

import os
import re
import tomllib
from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from spider_infer.cli.flags.common import add_candidate, add_span


def inspect(parser: ArgumentParser) -> None:
    """print the rows of a data file that a fit would use, and why others were dropped"""
    parser.add_argument("data", metavar="DATA", help="a data file")
    parser.add_argument(
        "--observable",
        metavar="NAME",
        help="what DATA holds, such as photometry; default: guessed from the columns",
    )
    parser.add_argument(
        "--timing", metavar="PAR", help="a timing file, to barycentre the times and apply its span"
    )
    add_span(parser)
    add_candidate(parser)
    add_data_keys(parser)


def add_data_keys(parser: ArgumentParser) -> None:
    keys = parser.add_argument_group(
        "keys of [[data]]",
        "Each takes its value as in a run file. You may leave out the outer braces, and the quotes "
        "around words.",
    )
    for flag, kind, meaning, example in (
        ("--table", _value, "one table of a FITS file or VOTable", "2, or its name"),
        ("--columns", _table, "the columns, by name or position", "time=BJD,error=3"),
        ("--unit", str, "the unit of the values", "mag"),
        ("--time-system", str, "the clock of the times", "barycentric"),
        ("--time-offset", float, "days to add to reach a JD or an MJD", "2457000"),
        ("--band", str, "one band for all rows", "r"),
        ("--bands", _words, "the bands to keep", "g,r"),
        ("--cuts", _table, "the rows to keep, by any column", "airmass.max=2,grade.keep=[A,B]"),
        ("--quality-cuts", _value, "whether to drop flagged rows", "false"),
        ("--differences", _value, "whether the values are differences from a template", "false"),
        ("--sites", _value, "whether each site has its own zero point", "false"),
        ("--limit", _value, "how to read upper limits", "column=depth,sigma=5, or false"),
        ("--instrument", str, "a name under which files are pooled", "ULTRACAM"),
        ("--lines", str, "the lines that gave the velocities", "balmer, metal or mixed"),
        ("--noise", str, "the noise model", "white, jitter or red"),
        ("--reference-flux", _value, "the star's flux in the template", "150, or g=90,r=150"),
        ("--error-scale", _value, "a factor on the errors", "0.8"),
        ("--wavelength", _value, "each band's wavelength in Å", "6400, or g=4750,r=6200"),
        ("--passband", _name_or_table, "the filter", "sdss_r, a filter file, or g=ztf_g,r=ztf_r"),
        ("--calibration", _value, "the zero point's error in mag", "0.03, or false"),
        ("--magnitudes", _value, "the system of magnitudes", "ab or vega"),
        (
            "--companion-fraction",
            _value,
            "the companion's share of the light",
            "0.8, or dist=uniform,min=0.3,max=1",
        ),
    ):
        keys.add_argument(flag, type=kind, metavar="X", help=f"{meaning}; example: {example}")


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
