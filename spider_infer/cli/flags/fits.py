"""Commands that make or read one fit."""

from argparse import ArgumentParser

from spider_infer.cli.flags.common import PAR, RUN, add_candidate, add_outputs, add_span
from spider_infer.cli.flags.tables import add_data_keys


def fit(parser: ArgumentParser) -> None:
    """sample the posterior; run again, it resumes or reuses"""
    parser.add_argument("run", metavar="RUN.toml", help=RUN)
    parser.add_argument(
        "--out", metavar="DIR", help="the folder to write; default: RUN_fit, beside the run file"
    )
    parser.add_argument(
        "--seed",
        type=int,
        metavar="N",
        help="in place of the run file's; on one installation, one seed gives one chain",
    )
    add_outputs(parser, "start afresh, even if DIR holds a fit of other inputs")


def init(parser: ArgumentParser) -> None:
    """print a commented run file that works"""
    parser.add_argument("par", nargs="?", metavar="PAR", help=f"{PAR}; none with --period")
    parser.add_argument(
        "data", nargs="*", metavar="DATA", help="data files; default: a simulated light curve"
    )
    add_span(parser)
    add_candidate(parser)
    add_data_keys(parser)


def simulate(parser: ArgumentParser) -> None:
    """write synthetic data, their truth, and a run file that fits them"""
    parser.add_argument("run", metavar="RUN.toml", help="a run file with a [truth]")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument("--seed", type=int, metavar="N", help="in place of the run file's")
    parser.add_argument("--overwrite", action="store_true", help="replace files in DIR")


def report(parser: ArgumentParser) -> None:
    """redraw the figures and the report from chain.h5"""
    parser.add_argument("folder", metavar="DIR", help="the folder that a fit wrote")
    _add_formats(parser)
    parser.add_argument(
        "--no-titles",
        dest="titles",
        action="store_false",
        help="leave out the figures' headlines; put the verdict and any caveat in your caption",
    )


def compare(parser: ArgumentParser) -> None:
    """overlay the posteriors of finished fits, and tabulate their intervals and evidences"""
    parser.add_argument("fits", nargs="+", metavar="DIR", help="the fits' folders")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for the tables and the plots"
    )
    parser.add_argument(
        "--label",
        dest="labels",
        action="append",
        help="a fit's name; give it once for each fit; default: its folder's name",
    )
    _add_formats(parser)


def _add_formats(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--parameters",
        nargs="+",
        metavar="NAME",
        help="those of the corner plot; default: m_c R_c a m_p inclination fill",
    )
    parser.add_argument(
        "--pdf",
        action="store_true",
        help="also write the figures as vector PDF, with TrueType fonts",
    )
    parser.add_argument(
        "--dpi",
        type=float,
        metavar="N",
        help="dots per inch of the PNG files, from 50 to 600; default: 110; for print, 300",
    )
