"""Velocities in km/s, from one set of lines, or an error that says why they are not."""

import numpy as np

from spider_infer.arrays import Mask
from spider_infer.readers.quantities import unit_factor
from spider_infer.readers.tables import columns, velocity_columns
from spider_infer.readers.tables.cells import is_missing
from spider_infer.readers.tables.layout import Layout, UnreadableError
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.row_statistics import finite_quantile
from spider_infer.readers.tables.titles import bare, listed, shown
from spider_infer.readers.tables.velocity_columns import speed_unit

#: In km/s. The fastest companions known reach about 1,000, and no useful error does.
_FASTEST, _LARGEST_ERROR = 3000.0, 1000.0
_ONE_EACH = "To fit several, give each its own [[data]], with its 'lines'."


def require_one_set_of_lines(layout: Layout, reading: Reading, kept: Mask) -> None:
    table, source = layout.table, about(layout.table).source
    if not (reading.columns and reading.columns.value):
        if len(rivals := velocity_columns.rivals(table, layout.value)) > 1:
            raise UnreadableError(
                f"{source}: {listed(map(shown, rivals))} all hold velocities, as from several sets "
                f"of lines, and none was chosen. {_ONE_EACH}",
                [{"columns": {"value": columns.choice_of(table, column)}} for column in rivals],
            )
        if velocity_columns.UNCORRECTED.search(bare(layout.value)):
            layout.warnings.append(
                f"{shown(layout.value)} may not be corrected for the Earth's motion, of up to 30 "
                "km/s. If it is, naming it in 'columns' ends this warning."
            )
    for column in velocity_columns.of_lines(table):
        named = [
            name for name in columns.labels(table, column)[kept].present() if not is_missing(name)
        ]
        is_chosen = any(columns.named(table, key) == column for key in reading.cuts)
        if len(named) > 1 and not is_chosen:
            raise UnreadableError(
                f"{source}: its velocities are from several sets of lines ({listed(named)}), and "
                f"none was chosen. {_ONE_EACH}",
                [{"cuts": {shown(column): {"keep": [name]}}} for name in named],
            )


def convert_velocities(layout: Layout, reading: Reading, kept: Mask) -> None:
    """The errors are in the unit of the values, unless they state another."""
    table, source = layout.table, about(layout.table).source
    own, of_errors = (columns.unit(table, c) if c else "" for c in (layout.value, layout.error))
    unit = reading.unit or own or "km/s"
    layout.unit = speed_unit(unit) or unit
    error_unit = of_errors if of_errors not in ("", own) else unit
    layout.values *= unit_factor(layout.unit, "km/s", source)
    layout.errors *= unit_factor(speed_unit(error_unit) or error_unit, "km/s", source)
    if (size := finite_quantile(np.abs(layout.values[kept]), 0.75)) > _FASTEST:
        raise UnreadableError(
            f"{source}: no companion moves at {size:,.0f} km/s. Are its velocities in m/s?",
            [{"unit": "m/s"}],
        )
    if layout.error and (size := finite_quantile(layout.errors[kept])) > _LARGEST_ERROR:
        raise UnreadableError(
            f"{source}: its errors would be {size:,.0f} km/s. Are they in m/s?",
            advice=f"Give each column's unit in its title, as in '{shown(layout.error)} (m/s)'.",
        )
