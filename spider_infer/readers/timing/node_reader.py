"""Read a table of node or eclipse times, or of their offsets, into plain form."""

from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Mask
from spider_infer.readers.position import Position
from spider_infer.readers.tables import clocks
from spider_infer.readers.tables.columns import cell_error, choice_of, numbers
from spider_infer.readers.tables.inline_errors import with_errors_apart
from spider_infer.readers.tables.provenance import about, refusal
from spider_infer.readers.tables.titles import listed, stem, title
from spider_infer.readers.timing.eclipse_types import are_secondary, type_column
from spider_infer.readers.timing.node_columns import PREDICTED, by_name, by_position, name_and_unit
from spider_infer.readers.timing.node_dates import barycentre_nodes, read_dates
from spider_infer.readers.timing.node_table import MAX_NODES, NodeTable
from spider_infer.readers.timing.node_units import (
    column_unit,
    error_unit,
    in_seconds,
    is_of_offset,
    require_seconds,
)
from spider_infer.readers.timing.o_minus_c import Comparison, compare
from spider_infer.readers.timing.remarks import Remarks


def read_node_table(table: Table, position: Position | None, period: float) -> NodeTable:
    """The period, in seconds, shows whether the times were measured, or only date an offset."""
    table = with_errors_apart(table)
    remarks = Remarks(list(about(table).notes), list(about(table).warnings))
    if len(table) > MAX_NODES:
        raise refusal(table, f"more than the limit of {MAX_NODES:,} times. Bin them")
    found = by_name(table) or by_position(table)
    used, offsets, unit = {"time": found["time"][0]}, found.get("offset", []), "d"
    clock = clocks.stated(table, used["time"])
    mjd = read_dates(table, used["time"], clock)
    columns: dict[str, Any] = {"mjd": mjd, "error": np.zeros(len(table))}
    # An O−C may be in any unit, against any ephemeris. The measured times need neither.
    check = compare(mjd, numbers(table, offsets[0]), period) if offsets else Comparison(True)
    if offsets and (not check.are_measured or PREDICTED.search(stem(used["time"]))):
        offset = used["offset"] = _only(table, offsets, "offset")
        if not (check.unit or name_and_unit(table, offset)[1]):
            require_seconds(table, offset, found.get("error", []))
        unit = column_unit(table, offset, check.unit or "s", remarks)
        columns["offset"] = in_seconds(table, offset, unit, period)
    else:
        barycentre_nodes(
            table, used["time"], clock, mjd, position, remarks, is_required=not offsets
        )
        used |= zip(["cycle"], found.get("cycle", []), strict=False)
    usable = np.asarray(np.isfinite(list(columns.values())).all(axis=0))
    if cycle := used.get("cycle"):
        columns["cycle"] = _cycles(table, cycle, usable)
    if errors := found.get("error"):
        own = [column for column in errors if is_of_offset(column) == ("offset" in used)]
        error = used["error"] = _only(table, own or errors, "error")
        if offsets and "offset" not in used:
            unit = error_unit(table, error, offsets[0], check, period)
        columns["error"] = _errors(table, error, column_unit(table, error, unit, remarks), period)
    if kind := type_column(table, found.get("type", [])):
        used["type"], columns["secondary"] = kind, are_secondary(table, kind)
    if not usable.all():
        remarks.warnings.append(
            f"{about(table).source}: skipped {(~usable).sum()} rows with no value."
        )
    kept = np.flatnonzero(usable)[np.argsort(mjd[usable], kind="stable")]
    if (dates := len(np.unique(mjd[kept].round(2)))) < 3:
        raise refusal(table, f"a change of period needs 3 times or more, not {dates}")
    noise, (seconds, when) = 5 * np.median(columns["error"][kept]), check.departure
    if "offset" not in used and seconds > max(noise, check.scatter):
        remarks.warnings.append(
            f"{about(table).source}: '{title(offsets[0]):.24}' was passed over. It departs from "
            f"the times by {seconds:.0f} s at MJD {when:.4f}. Check that time, unless the column "
            "holds the residuals of a fit."
        )
    notes = _columns_used(table, used), *remarks.notes
    cells: Any = {name: tuple(values[kept].tolist()) for name, values in columns.items()}
    return NodeTable(about(table).source, **cells, notes=notes, warnings=tuple(remarks.warnings))


def _cycles(table: Table, column: str, usable: Mask) -> Array:
    count = numbers(table, column)
    if (odd := usable & (np.where(np.abs(count) < 1e12, count, 0.1) % 0.5 != 0)).any():
        cause = "is not a whole or half number of orbits"
        raise cell_error(table, column, int(odd.argmax()), cause)
    return count


def _errors(table: Table, column: str, unit: str, period: float) -> Array:
    """In seconds, and zero where blank."""
    errors = np.nan_to_num(in_seconds(table, column, unit, period))
    if (negative := errors < 0).any():
        cause = "is negative. Leave it blank instead"
        raise cell_error(table, column, int(negative.argmax()), cause)
    return errors


def _columns_used(table: Table, used: dict[str, str]) -> str:
    said = ", ".join(f"{role} from column {choice_of(table, c)}" for role, c in used.items())
    if others := [title(column) for column in table.colnames if column not in used.values()]:
        said += f"; passed over {listed(others)}"
    return f"{about(table).source}: {said}."


def _only(table: Table, columns: list[str], role: str) -> str:
    if len(columns) > 1:
        both = f"both '{title(columns[0]):.40}' and '{title(columns[1]):.40}'"
        raise refusal(table, f"{both} could be the {role} of the times. Remove one")
    return columns[0]
