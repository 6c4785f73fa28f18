"""Writes the limb darkening and the filters, and says how far each is from the shipped table.

The spectra are taken as they are shipped. Their package holds them as pickles, which can run code.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tools.atmospheres import filters, limb_darkening
from tools.atmospheres.sources import Array, Arrays

_SHIPPED = Path(__file__).parents[2] / "spider_infer" / "atmospheres"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.atmospheres", description=__doc__)
    parser.add_argument("folder", type=Path, help="for the new tables")
    parser.add_argument("--curves", type=Path, help="a folder of the curves that no package holds")
    arguments = parser.parse_args()
    if arguments.curves and not arguments.curves.is_dir():
        parser.error(f"{arguments.curves} is not a folder")

    shipped = {path.stem: dict(np.load(path)) for path in _SHIPPED.glob("*.npz")}
    built = {"limb_darkening": limb_darkening.build()}
    built["filters"], copied = filters.build(
        shipped["spectra"], arguments.curves, shipped["filters"]
    )

    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, table in built.items():
        np.savez_compressed(arguments.folder / f"{name}.npz", allow_pickle=False, **table)
        for key, array in table.items():
            print(f"{name}.{key}: {_difference(array, shipped[name][key])}")
    magnitudes = _difference(_magnitudes(shipped | built), _magnitudes(shipped))
    print(f"Magnitudes in every band: {magnitudes}")
    if copied:
        print(f"Copied from the shipped table, for want of a curve: {', '.join(copied)}")


def _magnitudes(tables: dict[str, Arrays]) -> Array:
    flux = tables["spectra"]["flux"].astype(np.float64) @ tables["filters"]["weight"].T
    return np.asarray(-2.5 * np.log10(flux))


def _difference(new: NDArray[Any], old: NDArray[Any]) -> str:
    if np.array_equal(new, old):
        return "identical"
    if new.shape != old.shape or new.dtype.kind != "f":
        return "different"
    largest = np.abs(new - old).max()
    return f"within {largest:.1e}, where the largest is {np.abs(old).max():.1e}"


if __name__ == "__main__":
    main()
