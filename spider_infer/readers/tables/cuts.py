"""The rows that a file's marks, a survey's rules or the user's keys leave out."""

import numpy as np

from spider_infer.errors import InputError
from spider_infer.physics.observables import PHOTOMETRY
from spider_infer.readers.tables import columns
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.row_flags import mark_rows
from spider_infer.readers.tables.selection import Selection
from spider_infer.readers.tables.titles import listed, offer
from spider_infer.readers.tables.upper_limits import Limits, find_limits


def apply_cuts(selection: Selection, layout: Layout, reading: Reading) -> Limits | None:
    """Gives the limits that it has spared."""
    table, band = layout.table, layout.band
    # In a file with no header, a cut names its column by position.
    ruled = [columns.named(table, int(k) if k.isdecimal() and int(k) else k) for k in reading.cuts]
    mark_rows(layout, ruled)
    limits = find_limits(layout, reading.limit) if layout.observable is PHOTOMETRY else None
    spared = {reason: rows & limits.rows for reason, rows in layout.limit_marks.items() if limits}
    for reason, rows in layout.unusable.items():
        selection.drop(reason, rows & ~spared.get(reason, np.False_))
    for reason, rows in layout.poor.items() if reading.quality_cuts else ():
        remedy = "Set quality_cuts = false to keep them."
        selection.drop(f"with {reason}", rows & ~spared.get(reason, np.False_), remedy)
    for column, (name, cut) in zip(ruled, reading.cuts.items(), strict=True):
        if cut.keep is not None:
            labels = columns.labels(table, column)
            unwanted = ~labels.among(map(str, cut.keep))
            selection.drop(f"with another {name}", unwanted, f"It has {listed(labels.names)}.")
        if cut.keep is None or (cut.min, cut.max) != (None, None):
            values = columns.numbers(table, column)
            low = -np.inf if cut.min is None else cut.min
            high = np.inf if cut.max is None else cut.max
            outside = ~((values >= low) & (values <= high))
            selection.drop(f"with {name} outside [{low:g}, {high:g}]", outside)
    if reading.bands is not None:
        for name in reading.bands:
            if name not in band.names:
                raise InputError(f"{selection.source}: no band '{name}'. {offer(name, band.names)}")
        selection.drop("in other bands", ~np.isin(band.names, reading.bands)[band.codes])
    return limits
