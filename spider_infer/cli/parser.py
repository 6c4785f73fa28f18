"""The commands and their flags. Each flag is named as the keyword of its Python function."""

from argparse import ArgumentParser, ArgumentTypeError

from spider_infer.version import __version__

_PAR = "a timing file, or a bundled system (47TucW, 47TucJ, 47TucO)"
_EPILOG = """exit status: 0 done; 1 some runs of a batch failed; 2 bad input; 3 stopped at a limit
before converging; 128 + n stopped by signal n, after a checkpoint."""


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="spider-infer",
        description="Mass, radius and separation of a spider pulsar's companion, from its orbital "
        "period modulation. Start with: spider-infer init 47TucW > run.toml",
        epilog=_EPILOG,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"spider-infer {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (
        _fit,
        _init,
        _timing,
        _forward,
        _invert,
        _simulate,
        _inspect,
        _report,
        _calibrate,
        _batch,
        _status,
    ):
        summary = add.__doc__
        add(
            commands.add_parser(
                add.__name__[1:], help=summary, description=summary, allow_abbrev=False
            )
        )
    return parser


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is not a list of numbers such as 51300,54800") from None


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal()):
        raise ArgumentTypeError(f"'{text}' is not a shard such as 3/10")
    return int(index), int(count)


def _add_span(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--span", type=_numbers, metavar="A,B", help="MJDs; default: START and FINISH"
    )


def _add_times(parser: ArgumentParser) -> None:
    parser.add_argument("par", metavar="PAR", help=_PAR)
    parser.add_argument("--mjd", type=_numbers, metavar="T,T,…", help="default: across the span")
    _add_span(parser)


def _add_star(parser: ArgumentParser) -> None:
    for flag, text in (
        ("--m-p", "pulsar mass in M☉; default: 1.4"),
        ("--m-c", "companion mass in M☉; default: from the mass function at edge-on"),
        ("--r-c", "companion radius in R☉; default: the paper's rule"),
        ("--p-ma", "magnetic period in years; default: from the extremes of ΔP"),
        ("--eta", "efficiency; default: 0.66"),
    ):
        parser.add_argument(flag, type=float, metavar="X", help=text)
    parser.add_argument("--spin", choices=("keplerian", "synchronous"), help="default: keplerian")


def _add_outputs(parser: ArgumentParser, overwrite: str) -> None:
    parser.add_argument("--no-plots", dest="plots", action="store_false", help="write no figures")
    parser.add_argument("--overwrite", action="store_true", help=overwrite)


def _add_engines(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write")
    _add_outputs(parser, "redo what was done with other inputs")
    parser.add_argument("--jobs", type=int, metavar="N", help="local processes; default: all cores")
    parser.add_argument("--shard", type=_shard, metavar="I/N", help="do the Ith of N equal parts")
    slurm = parser.add_argument_group("Slurm")
    slurm.add_argument("--slurm", action="store_true", help="submit a job array")
    slurm.add_argument("--wait", help="return when it has ended", action="store_true", default=None)
    slurm.add_argument(
        "--dry-run", help="print the script, and submit nothing", action="store_true", default=None
    )
    slurm.add_argument("--partition", metavar="NAME")
    slurm.add_argument("--account", metavar="NAME")
    slurm.add_argument("--time", metavar="HH:MM:SS", help="for each task; default: 01:00:00")
    slurm.add_argument("--memory", "--mem", metavar="SIZE", help="for each task; default: 2G")
    slurm.add_argument("--throttle", type=int, metavar="N", help="the most tasks at once")
    slurm.add_argument("--runs-per-task", type=int, metavar="N", help="default: 100")


def _fit(parser: ArgumentParser) -> None:
    """sample the posterior; run again, it resumes or reuses"""
    parser.add_argument("run", metavar="RUN.toml")
    parser.add_argument("--out", metavar="DIR", help="default: RUN_fit, beside the run file")
    parser.add_argument("--seed", type=int, metavar="N", help="in place of the run file's")
    _add_outputs(parser, "start afresh, even if DIR holds a fit of other inputs")


def _init(parser: ArgumentParser) -> None:
    """print a commented run file that works"""
    parser.add_argument("par", metavar="PAR", help=_PAR)
    parser.add_argument("data", nargs="*", metavar="DATA", help="default: a simulated light curve")
    _add_span(parser)


def _timing(parser: ArgumentParser) -> None:
    """describe a timing solution"""
    _add_times(parser)
    parser.add_argument("--json", dest="as_json", action="store_true", help="print JSON")


def _forward(parser: ArgumentParser) -> None:
    """print the model's curves for given parameters, as CSV"""
    _add_times(parser)
    _add_star(parser)
    parser.add_argument("--t-eff", type=float, metavar="X", help="in K, for the energy budget")
    parser.add_argument("--method", choices=("closed", "polynomial", "ode"), help="default: closed")
    parser.add_argument("--out", metavar="DIR", help="also write tables and figures here")


def _invert(parser: ArgumentParser) -> None:
    """print the period modulation that one observable implies, as CSV"""
    parser.add_argument("data", metavar="DATA")
    parser.add_argument("--timing", required=True, metavar="PAR", help=_PAR)
    parser.add_argument("--observable", required=True, metavar="NAME", help="what DATA holds")
    parser.add_argument("--unit", help="of DATA, if it is not the model's")
    _add_star(parser)
    _add_span(parser)


def _simulate(parser: ArgumentParser) -> None:
    """write synthetic data, their truth, and a run file that fits them"""
    parser.add_argument("run", metavar="RUN.toml")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument("--seed", type=int, metavar="N", help="in place of the run file's")
    parser.add_argument("--overwrite", action="store_true", help="replace files in DIR")


def _inspect(parser: ArgumentParser) -> None:
    """print the rows of a data file that a fit would use, and why others were dropped"""
    parser.add_argument("data", metavar="DATA")
    parser.add_argument("--observable", metavar="NAME", help="default: guessed from the columns")
    parser.add_argument("--timing", metavar="PAR", help="barycentre the times, and apply its span")
    _add_span(parser)
    for flag in ("--unit", "--time-system", "--band"):
        parser.add_argument(flag, help="as in [[data]]")
    parser.add_argument("--time-offset", type=float, metavar="DAYS", help="as in [[data]]")


def _report(parser: ArgumentParser) -> None:
    """redraw the figures and the report from chain.h5"""
    parser.add_argument("folder", metavar="DIR")
    parser.add_argument("--pdf", action="store_true", help="also write the figures as PDF")


def _calibrate(parser: ArgumentParser) -> None:
    """check the error bars by simulation-based calibration"""
    parser.add_argument("run", metavar="RUN.toml")
    parser.add_argument("--trials", type=int, required=True, metavar="N")
    parser.add_argument("--ess", type=float, metavar="N", help="for each trial; default: 1000")
    _add_engines(parser)


def _batch(parser: ArgumentParser) -> None:
    """fit many run files, or a grid; run again, it does what is unfinished"""
    parser.add_argument("runs", nargs="+", metavar="RUN.toml")
    _add_engines(parser)


def _status(parser: ArgumentParser) -> None:
    """show the state of a fit or a batch, safely while it runs"""
    parser.add_argument("folder", metavar="DIR")
