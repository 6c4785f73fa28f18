"""Commands for many fits."""

from argparse import ArgumentParser, ArgumentTypeError

from spider_infer.cli.flags.common import RUN, add_outputs


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal()):
        raise ArgumentTypeError(f"'{text}' is not a shard such as 3/10")
    return int(index), int(count)


def _add_engines(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write")
    add_outputs(parser, "redo what was done with other inputs")
    parser.add_argument(
        "--jobs",
        type=int,
        metavar="N",
        help="local processes; default: one for each core, or one for a shard",
    )
    parser.add_argument(
        "--shard",
        type=_shard,
        metavar="I/N",
        help="do every Nth run from the Ith; I may count from 0 or from 1",
    )
    slurm = parser.add_argument_group("Slurm")
    slurm.add_argument("--slurm", action="store_true", help="submit a job array")
    slurm.add_argument(
        "--wait", help="return when the array has ended", action="store_true", default=None
    )
    slurm.add_argument(
        "--dry-run", help="print the script, and submit nothing", action="store_true", default=None
    )
    slurm.add_argument("--partition", metavar="NAME", help="the queue to use, as in sbatch")
    slurm.add_argument("--account", metavar="NAME", help="the account to bill, as in sbatch")
    slurm.add_argument(
        "--time",
        metavar="HH:MM:SS",
        help="each task's limit; default: SBATCH_TIMELIMIT, else 01:00:00",
    )
    slurm.add_argument(
        "--memory",
        "--mem",
        metavar="SIZE",
        help="for each task; default: SBATCH_MEM_PER_NODE, else 2G",
    )
    slurm.add_argument("--throttle", type=int, metavar="N", help="the most tasks that run at once")
    slurm.add_argument(
        "--runs-per-task",
        type=int,
        metavar="N",
        help="fits in each task; default: 100, or more if the array would pass the cluster's limit",
    )


def calibrate(parser: ArgumentParser) -> None:
    """check the error bars by simulation-based calibration"""
    parser.add_argument("run", metavar="RUN.toml", help=RUN)
    parser.add_argument(
        "--trials", type=int, required=True, metavar="N", help="how many simulated data sets to fit"
    )
    parser.add_argument(
        "--ess", type=float, metavar="N", help="effective draws of each trial; default: 1000"
    )
    _add_engines(parser)


def batch(parser: ArgumentParser) -> None:
    """fit many run files, or a grid; run again, it does what is unfinished"""
    parser.add_argument(
        "runs", nargs="+", metavar="RUN.toml", help="run files, each with or without a [grid]"
    )
    _add_engines(parser)


def status(parser: ArgumentParser) -> None:
    """show the state of a fit or a batch, safely while it runs"""
    parser.add_argument(
        "folder",
        metavar="DIR",
        help="the folder of a fit, a batch or a calibration; a batch's table is refreshed",
    )
