"""The values and their errors: which are usable."""

from itertools import islice
from typing import Any

import numpy as np

from spider_infer.arrays import Mask
from spider_infer.physics.observables import PHOTOMETRY
from spider_infer.readers.tables import columns, light_titles
from spider_infer.readers.tables.layout import PLAIN, Layout, UnreadableError
from spider_infer.readers.tables.placeholders import drop_placeholders
from spider_infer.readers.tables.provenance import about, refusal
from spider_infer.readers.tables.reading import Reading, as_written
from spider_infer.readers.tables.selection import Selection
from spider_infer.readers.tables.titles import shown
from spider_infer.readers.tables.untitled import guesses


def drop_unmeasured(
    selection: Selection, layout: Layout, need_errors: bool, is_limit: Mask
) -> None:
    values, errors = layout.values, layout.errors
    if layout.error is None:
        _account_for_errors(layout, need_errors)
    values[is_limit] = errors[is_limit] = np.nan
    selection.drop("not finite", ~(np.isfinite(values) | is_limit) | np.isinf(errors))
    drop_placeholders(selection, values, errors, layout.band, layout.unit)
    if layout.observable is PHOTOMETRY:  # Programs write 0 where they could not work one out.
        for _, rows in layout.band.groups() if (errors == 0).any() else ():
            if not (errors[rows[selection.kept[rows]]] > 0).any():
                errors[rows[errors[rows] == 0]] = np.nan
        selection.drop("with an error of 0", errors == 0)
    if layout.error and (bad := selection.kept & (errors <= 0)).any():
        cause = "is a zero or negative error. Correct it, or leave it blank if it is unknown"
        raise columns.cell_error(layout.table, layout.error, int(bad.argmax()), cause)
    if need_errors:
        remedy = 'Set noise = "jitter" to use them.'
        selection.drop("not finite or blank errors", np.isnan(errors) & ~is_limit, remedy)


def _account_for_errors(layout: Layout, need_errors: bool) -> None:
    """No column was taken for them."""
    table = layout.table
    for name in filter(light_titles.is_error, about(table).arrays):
        cause = f"each cell of {name:.24} is an array, so it cannot be read as the errors"
        raise refusal(table, f"{cause}. Give one for each row: the root of a covariance's diagonal")
    likely = [{"columns": {"error": columns.choice_of(table, c)}} for c in _like_errors(layout)]
    if need_errors:
        remedies: list[Any] = [*likely, {"noise": "jitter"}]
        raise UnreadableError(f"{about(table).source}: no error column, such as 'error'.", remedies)
    for keys in likely if layout.format == PLAIN else ():
        layout.warnings.append(
            f"it has no errors, unless column {keys['columns']['error']} holds them. If so, set "
            f"{as_written(keys)}."
        )


def _like_errors(layout: Layout) -> list[str]:
    """The column of numbers that follows the values, if it is smaller and has no other role."""
    table, later = layout.table, layout.table.colnames.index(layout.value) + 1
    after = (c for c in table.colnames[later:] if len(columns.first_numbers(table, c)))
    most = (
        1.0
        if layout.unit == "mag"
        else np.abs(columns.first_numbers(table, layout.value)).max(initial=0)
    )
    free = (c for c in islice(after, 1) if c not in layout.used.values())
    sizes = {
        column: columns.first_numbers(table, column)
        for column in free
        if not light_titles.is_incidental(column)
    }
    return [
        column for column, size in sizes.items() if size.min() >= 0 and 0 < np.median(size) < most
    ]


def require_plausible_errors(layout: Layout, reading: Reading, measured: Mask) -> None:
    """Errors far above any that a measurement has are another quantity, or in another unit."""
    table, sizes = layout.table, layout.errors[measured & np.isfinite(layout.errors)]
    most = 2.0 if layout.unit == "mag" else 10 * np.abs(layout.values[measured]).max(initial=0)
    is_named = reading.columns and reading.columns.error
    if layout.error and not is_named and len(sizes) > 2 and (size := np.median(sizes)) > most:
        name, own = shown(layout.error), columns.choice_of(table, layout.error)
        others = guesses(table, {}, reading.unit)
        raise UnreadableError(
            f"{about(table).source}: {name:.24} ({size:.3g}) is too large for the errors.",
            [keys for keys in others if keys["columns"].get("error", own) != own],
            "Give its unit in its title, as in 'err (mmag)', or name the errors with 'columns'.",
        )
