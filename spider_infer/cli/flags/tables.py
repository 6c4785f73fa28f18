"""Commands that read a table of data."""

from argparse import ArgumentParser

from spider_infer.cli.flags.common import add_span


def inspect(parser: ArgumentParser) -> None:
    """print the rows of a data file that a fit would use, and why others were dropped"""
    parser.add_argument("data", metavar="DATA")
    parser.add_argument("--observable", metavar="NAME", help="default: guessed from the columns")
    parser.add_argument("--timing", metavar="PAR", help="barycentre the times, and apply its span")
    add_span(parser)
    for flag in ("--unit", "--time-system", "--band"):
        parser.add_argument(flag, help="as in [[data]]")
    parser.add_argument("--time-offset", type=float, metavar="DAYS", help="as in [[data]]")
