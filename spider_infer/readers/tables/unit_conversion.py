"""The values and their errors, brought to one unit."""

import re

import numpy as np

from spider_infer.arrays import Mask
from spider_infer.physics.observables import Observable
from spider_infer.physics.passband import LN_PER_MAG
from spider_infer.readers.quantities import unit_factor
from spider_infer.readers.tables import columns, light_titles
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.titles import bare

#: No observable comes near this in the model's units; erg/s and g cm² are far above it.
_LOOKS_LIKE_CGS = 1e20
#: Errors that are a share of the flux.
_SHARES = {"%": 0.01, "percent": 0.01, "ppt": 1e-3, "ppm": 1e-6}
_SHARES |= {"mag": LN_PER_MAG, "mmag": LN_PER_MAG / 1000}


def convert_light(layout: Layout, reading: Reading) -> None:
    """The errors to the unit of the values, and millimagnitudes to magnitudes."""
    table, error = layout.table, layout.error
    if layout.formula:
        return
    unit, own_unit = columns.unit(table, layout.value), columns.unit(table, error) if error else ""
    error_unit = reading.unit or own_unit or layout.unit
    is_flux = layout.unit and "mag" not in (unit, light_titles.unit_of(table, layout.value))
    if error and is_flux and not own_unit and re.search("(?<!i)mag(?!net)", bare(error)):
        own_unit = "mag"
    if layout.unit == "mag":
        layout.values *= 1e-3 if unit == "mmag" else 1.0
        layout.errors *= _SHARES.get((own_unit or unit).lower(), LN_PER_MAG) / LN_PER_MAG
    elif own_unit.lower() in _SHARES and own_unit != unit:
        layout.errors *= _SHARES[own_unit.lower()] * np.abs(layout.values)
    elif unit and error_unit not in (unit, layout.unit, reading.unit):
        layout.errors *= unit_factor(error_unit, unit, about(table).source)


def convert_physical(layout: Layout, observable: Observable, reading: Reading, kept: Mask) -> None:
    """To the observable's unit."""
    table, wanted = layout.table, observable.unit
    if not layout.unit and (huge := kept & (np.abs(layout.values) > _LOOKS_LIKE_CGS)).any():
        cause = f'is too large for {wanted}. Set its unit in [[data]], as unit = "erg/s"'
        raise columns.cell_error(table, layout.value, int(huge.argmax()), cause)
    error_unit = reading.unit or (layout.error and columns.unit(table, layout.error)) or layout.unit
    layout.values *= unit_factor(layout.unit or wanted, wanted, about(table).source)
    layout.errors *= unit_factor(error_unit or wanted, wanted, about(table).source)
