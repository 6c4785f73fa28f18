"""Flags that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError

PAR = "a timing file, or a bundled system (47TucW, 47TucJ, 47TucO)"
RUN = "a run file, such as init prints"


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is not a list of numbers such as 51300,54800") from None


def add_span(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--span",
        type=numbers,
        metavar="A,B",
        help="the first and last MJD to use; default: the timing file's START and FINISH",
    )


def add_candidate(parser: ArgumentParser) -> None:
    keys = parser.add_argument_group("a spider with no timing file")
    keys.add_argument("--period", type=float, metavar="DAYS", help="of its orbit")
    keys.add_argument(
        "--conjunction", type=float, metavar="MJD", help="when the companion is nearest to us"
    )
    keys.add_argument(
        "--position",
        metavar="'RA DEC'",
        help="to barycentre the times, as '18:13:11.1 +42:51:50' or in degrees",
    )


def add_outputs(parser: ArgumentParser, overwrite: str) -> None:
    parser.add_argument(
        "--no-plots",
        dest="plots",
        action="store_false",
        help="write no figures, report or LaTeX table",
    )
    parser.add_argument("--overwrite", action="store_true", help=overwrite)
