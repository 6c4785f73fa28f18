"""Run the chosen benchmarks, and print their tables in Markdown."""

import argparse
import platform
import shutil
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    comparison,
    drift,
    files,
    headline,
    observing,
    orbit,
    reading,
    reweighting,
    scaling,
    throughput,
    timing,
    weighing,
)
from benchmarks.cases import CASES
from benchmarks.interfaces.calls import CALLS
from benchmarks.interfaces.commands import COMMANDS
from benchmarks.interfaces.costs import words_for
from benchmarks.interfaces.survey import interfaces
from benchmarks.interfaces.targets import targets
from benchmarks.measure import OUT


def sweep(folder: Path, count: int) -> Iterator[str]:
    from benchmarks.sweep import sweep

    return sweep(folder, count)


SECTIONS = {
    "headline": headline.headline,
    "weighing": weighing.weighing,
    "reweighting": reweighting.reweighting,
    "targets": targets,
    "interfaces": interfaces,
    "peers": comparison.compare,
    "nautilus": comparison.on_the_star,
    "orbit": orbit.orbit,
    "timing": timing.timing,
    "scaling": scaling.white_noise,
    "red": scaling.red_noise,
    "drift": drift.common_drift,
    "files": files.files,
    "reading": reading.reading,
    "ode": scaling.equations_of_motion,
    "batch": throughput.batch,
    "sweep": sweep,
    "observing": observing.observing,
}


def machine() -> str:
    info = Path("/proc/cpuinfo").read_text().splitlines()
    chip = next((line.split(": ")[1] for line in info if "model name" in line), platform.machine())
    libraries = ("spider-infer", "numpy", "emcee", "dynesty", "nautilus-sampler", "lcurve")
    versions = ", ".join(f"{name} {version(name)}" for name in libraries)
    return f"{chip}; Python {platform.python_version()}, {versions}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--cap", type=float, default=120, help="seconds for a nested sampler")
    parser.add_argument("--star-cap", type=float, default=3600, help="the same, on the Roche star")
    parser.add_argument("--rounds", type=int, default=5, help="of each headline ratio")
    parser.add_argument("--problems", type=int, default=117, help="random problems in the sweep")
    parser.add_argument(
        "--entries",
        nargs="+",
        choices=sorted({word for name in (*COMMANDS, *CALLS) for word in words_for(name)}),
        default=(),
        metavar="NAME",
        help="of the interfaces and the targets: commands, functions or methods; default: all",
    )
    options = parser.parse_args()
    print(machine(), end="\n\n", flush=True)
    arguments = {"peers": (options.cases, options.cap), "sweep": (options.problems,)}
    arguments |= dict.fromkeys(("headline", "weighing"), (options.rounds,))
    arguments |= {"nautilus": (options.star_cap,)}
    arguments |= dict.fromkeys(("interfaces", "targets"), (options.entries,))
    for name in options.only:
        folder = OUT / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for text in SECTIONS[name](folder, *arguments.get(name, ())):
            print(text, end="\n\n", flush=True)


main()
