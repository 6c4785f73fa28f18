"""The arguments of each command. After a comma, a name says which use of the command it is."""

from collections.abc import Callable, Iterable

from benchmarks.interfaces.inputs import FITS, Inputs


def _listed(numbers: Iterable[float]) -> str:
    return ",".join(f"{number:.3f}" for number in numbers)


COMMANDS: dict[str, Callable[[Inputs], list[object]]] = {
    "--help": lambda _: ["--help"],
    "init": lambda given: ["init", given / "pulsar.par", given / "ztf.csv"],
    "inspect": lambda given: ["inspect", given / "ztf.csv", "--timing", given / "pulsar.par"],
    "timing": lambda given: ["timing", given / "pulsar.par", "--mjd", _listed(given.times)],
    "timing, of node times": lambda given: [
        *("timing", given / "steady.par", "--node-times", given / "nodes.csv"),
    ],
    "forward": lambda given: ["forward", given / "pulsar.par", "--mjd", _listed(given.times)],
    "invert": lambda given: [
        *("invert", given / "luminosity.csv", "--timing", "47TucW", "--observable", "luminosity"),
    ],
    "lightcurve": lambda given: [
        *("lightcurve", given / "pulsar.par", "--r-c", 0.24, "--t-eff", 5200, "--m-c", 0.143),
        *("--t-irr", 4600, "--passband", "ztf_r", "--phases", _listed(given.phases)),
    ],
    "simulate": lambda given: ["simulate", given / "recipe.toml", "--out", given.new_folder()],
    "fit": lambda given: given.fit_command,
    "report": lambda given: ["report", given.stored_fit],
    "compare": lambda given: [
        *("compare", given.stored_fit, given.stored_fit, "--out", given.new_folder()),
        *("--label", "first", "--label", "second"),
    ],
    "status, of a fit": lambda given: ["status", given.stored_fit],
    "batch": lambda given: given.batch_command,
    "status, of a batch": lambda given: ["status", given.stored_batch],
    "calibrate": lambda given: [
        *("calibrate", given / "small.toml", "--trials", FITS * given.scale),
        *("--out", given.new_folder(), "--no-plots"),
    ],
}
