"""Run the chosen benchmarks, and print their tables in Markdown."""

import argparse
import platform
import shutil
from importlib.metadata import version
from pathlib import Path

from benchmarks import comparison, scaling, throughput
from benchmarks.cases import CASES
from benchmarks.measure import OUT

SECTIONS = {
    "peers": comparison.compare,
    "scaling": scaling.white_noise,
    "red": scaling.red_noise,
    "ode": scaling.equations_of_motion,
    "batch": throughput.batch,
}


def machine() -> str:
    info = Path("/proc/cpuinfo").read_text().splitlines()
    chip = next((line.split(": ")[1] for line in info if "model name" in line), platform.machine())
    libraries = ("spider-infer", "numpy", "emcee", "dynesty", "nautilus-sampler")
    versions = ", ".join(f"{name} {version(name)}" for name in libraries)
    return f"{chip}; Python {platform.python_version()}, {versions}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--cap", type=float, default=120, help="seconds for a nested sampler")
    options = parser.parse_args()
    print(machine(), end="\n\n", flush=True)
    for name in options.only:
        folder = OUT / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        arguments = (options.cases, options.cap) if name == "peers" else ()
        for text in SECTIONS[name](folder, *arguments):
            print(text, end="\n\n", flush=True)


main()
