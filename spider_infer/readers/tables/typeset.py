"""Tables laid out for the eye: LaTeX, fixed widths, and errors in the cell of their value."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from spider_infer.readers.tables.cells import TEXT, WITH_ERROR
from spider_infer.readers.tables.table import Column, Table

#: Dashes under each title.
RULE = re.compile(r"(?m)^ *+([-=]++ ++)+[-=]{2,} *$")
_LATEX: tuple[tuple[str, Any], ...] = (
    (r"\\(table)?(caption|comments)\b(.*)", r"# \3"),
    (r"\\(begin|end|label|tablenotemark|cline|cmidrule)\b.*", ""),
    (r"\\pm\b|\\pm(?=\d)", "±"),
    (r"[_^]\{[-+](\d*\.?\d+)\}" * 2, lambda m: f"±{(float(m[1]) + float(m[2])) / 2:g}"),
    (r"\\mu\b\s*", "u"),
    (r"\\(sigma|Delta)\b", r"\1"),
    (r"\s*\\times\s*10\^\{?(-?\d+)\}?", r"e\1"),
    (r"\^\{?\\prime\}?", "'"),
    (r"\\multicolumn\{(\d)\}\{[^}]*\}(.*?)(?=&|\\\\|$)", lambda m: m[2] + "&" * (int(m[1]) - 1)),
    (r"\^\{?[a-z*]\}?", ""),
    (r"\\\\(\[\w*\])?|\\[a-zA-Z]+|\\[,;! ]|[\\${}~]", ""),
    (r"\s*&\s*", "\t"),
)


def from_latex(lines: Iterable[str]) -> list[str]:
    """With tabs between the cells. astropy's reader has no place for a row of units."""
    rows, held = [], ""
    uncommented = (re.sub(r"(?<!\\)%.*", "", line) for line in lines)
    uncommented = (line.replace(r"\tabularnewline", r"\\") for line in uncommented)
    for line in (part for one in uncommented for part in re.split(r"(?<=\\\\) (?=.*&)", one)):
        ends_row = re.search(r"\\\\|\\(start|end)data|\\end\b|\\hline|rule\b|caption", line)
        line = re.sub(r"\\begin\{tabular\*?\}\S*", "", line)
        for pattern, plain in _LATEX:
            line = re.sub(pattern, plain, line)
        held += line.strip(" ")
        rows.append(held if ends_row else "")
        held = "" if ends_row else held
    return rows


def rule_of(lines: list[str]) -> str:
    """Dashes wherever the titles or any row have a character, for a table that lacks them."""
    lines = [line for line in lines if line.strip("-= ") and not line.startswith("#")]
    first = next((n for n, line in enumerate(lines) if re.search(r"\d{4}[.,]\d", line)), 0)
    above = [n for n in range(first) if re.search("(?i)jd|time", lines[n])] or [first]
    columns = zip_longest(*lines[above[-1] :], fillvalue=" ")
    return "".join("-" if any(map(str.strip, column)) else " " for column in columns)


def from_fixed_width(lines: Iterable[str], rule: str) -> Iterator[str]:
    """With tabs between the cells. astropy's reader would clip a number wider than its dashes."""
    cuts = [0, *(found.end() for found in re.finditer(r"(?<=[-=]) +", rule.rstrip())), None]
    for line, below in pairwise([*lines, ""]):
        line = (
            line.replace("#", " ", 1) if line[:1] == "#" and below.strip() == rule.strip() else line
        )
        # A word that crosses a cut goes whole to the later column, as one aligned right does.
        own = [
            cut and (line.rfind(" ", 0, cut) + 1 if line[cut : cut + 1].strip() else cut)
            for cut in cuts
        ]
        cells = (line[start:end].strip() for start, end in pairwise(own))
        yield line if line.startswith("#") else "\t".join(cells)


def with_errors_apart(table: Table) -> Table:
    """19.47 ± 0.02, or 19.47(2), becomes two columns."""
    columns = []
    for column in table.columns:
        if not (column.is_text and any(map(WITH_ERROR.fullmatch, column.first_words))):
            columns.append(column)
            continue
        words = table.labels(column)
        value, error = np.array(list(map(_apart, words.names)), dtype=TEXT)[words.codes].T
        column = replace(column, title=re.sub(r"\s*(±|\+/-)\s*\w+", "", column.title), cells=value)
        columns += [column, Column(column.title and f"{column.name} error", error, column.unit)]
    return replace(table, columns=columns)


def _apart(cell: str) -> tuple[str, str]:
    if not (found := WITH_ERROR.fullmatch(cell)):
        return cell, ""
    value, error = found["value"], found["error"] or found["digits"]
    if found["digits"] and error.isdigit():  # It counts in the value's last digit.
        error += f"e-{len(value.replace(',', '.').partition('.')[2])}"
    return value, error
