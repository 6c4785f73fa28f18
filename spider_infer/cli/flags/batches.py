"""Commands for many fits."""

from argparse import ArgumentParser, ArgumentTypeError

from spider_infer.cli.flags.common import add_outputs


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal()):
        raise ArgumentTypeError(f"'{text}' is not a shard such as 3/10")
    return int(index), int(count)


def _add_engines(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write")
    add_outputs(parser, "redo what was done with other inputs")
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


def calibrate(parser: ArgumentParser) -> None:
    """check the error bars by simulation-based calibration"""
    parser.add_argument("run", metavar="RUN.toml")
    parser.add_argument("--trials", type=int, required=True, metavar="N")
    parser.add_argument("--ess", type=float, metavar="N", help="for each trial; default: 1000")
    _add_engines(parser)


def batch(parser: ArgumentParser) -> None:
    """fit many run files, or a grid; run again, it does what is unfinished"""
    parser.add_argument("runs", nargs="+", metavar="RUN.toml")
    _add_engines(parser)


def status(parser: ArgumentParser) -> None:
    """show the state of a fit or a batch, safely while it runs"""
    parser.add_argument("folder", metavar="DIR")
