"""The passbands of simulated series, as a run file beside them can name them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spider_infer.physics import passband as passbands
from spider_infer.physics.passband import Passband
from spider_infer.readers.passbands import filter_file, read_filter
from spider_infer.readers.run.data_keys import Data
from spider_infer.readers.run.key_types import for_band


def exported_passbands(
    entry: Data, index: int, by_band: Mapping[str, Passband], base: Path
) -> tuple[dict[str, str], dict[str, dict[str, Any]]]:
    """The name of each band's, and the table of each of the user's own filters, as it was read."""
    named, filters = dict[str, str](), {}
    for name, passband in by_band.items():
        if passband.name in passbands.names():
            named[name] = passband.name
        elif (given := for_band(entry.passband, name)) and (path := filter_file(given, base)):
            named[name] = f"filter-{index + 1}-{len(named) + 1}.csv"
            titles = "wavelength", "transmission"
            filters[named[name]] = dict(zip(titles, read_filter(path), strict=True))
    return named, filters
