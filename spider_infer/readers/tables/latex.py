"""A LaTeX table without its markup."""

import re
from collections.abc import Iterable
from typing import Any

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
)


def without_markup(lines: Iterable[str]) -> str:
    """A line for each row, with & between cells. astropy's reader has no place for units."""
    rows, held = [], ""
    uncommented = (re.sub(r"(?<!\\)%.*", "", line) for line in lines)
    uncommented = (line.replace(r"\tabularnewline", r"\\") for line in uncommented)
    for line in (part for text in uncommented for part in re.split(r"(?<=\\\\) (?=.*&)", text)):
        ends_row = re.search(r"\\\\|\\(start|end)data|\\end\b|\\hline|rule\b|caption", line)
        line = re.sub(r"\\begin\{tabular\*?\}\S*", "", line)
        for pattern, plain in _LATEX:
            line = re.sub(pattern, plain, line)
        held += line.strip(" ")
        rows.append(held if ends_row else "")
        held = "" if ends_row else held
    return "\n".join(rows)
