"""The list of commands."""

from argparse import ArgumentParser

from spider_infer.cli.flags import batches, fits, tables, timing
from spider_infer.version import __version__

_COMMANDS = (
    *(fits.fit, fits.init, timing.timing, timing.forward, timing.invert, timing.lightcurve),
    *(fits.simulate, tables.inspect, fits.report, fits.compare),
    *(batches.calibrate, batches.batch, batches.status),
)
_EPILOG = """exit status: 0 done; 1 some runs or trials failed; 2 bad input; 3 stopped at a limit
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
    for add in _COMMANDS:
        text = add.__doc__
        add(commands.add_parser(add.__name__, help=text, description=text, allow_abbrev=False))
    return parser
