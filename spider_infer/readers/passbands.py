"""A passband from its name, or from a file of wavelength and transmission."""

import os
from pathlib import Path

from spider_infer.arrays import Array
from spider_infer.errors import InputError, nearest
from spider_infer.physics import passband
from spider_infer.physics.passband import Passband, built_in_name
from spider_infer.readers.paths import resolve


def filter_file(name: str, base: Path) -> Path | None:
    """None if the name is a built-in passband's."""
    if built_in_name(name):
        return None
    if not (path := resolve(name, base)).is_file():
        raise InputError(
            f"The passband '{name:.200}' is neither a file nor built in. The nearest names are "
            f"{', '.join(nearest(name[:200], passband.names(), 3))}."
        )
    return path


def read_passband(name: str | os.PathLike[str], base: Path = Path()) -> Passband:
    path = filter_file(os.fspath(name), base)
    if path is None:
        return passband.built_in(built_in_name(os.fspath(name)) or "")
    return passband.from_curve(f"filter {path.name}", *read_filter(path))


def read_filter(path: Path) -> tuple[Array, Array]:
    """Wavelengths in Å, and the response to photons."""
    # It brings astropy, which opening a fit does not need.
    from spider_infer.readers.filter_table import read_filter_table

    return read_filter_table(path)
