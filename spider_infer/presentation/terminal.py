"""Results as plain text."""

import textwrap

from spider_infer.analysis.summary import Summary
from spider_infer.presentation.tables import (
    TextTable,
    limit_table,
    mode_table,
    noise_table,
    result_table,
)
from spider_infer.presentation.terminal_text import printable

_WIDTH = 100


def aligned(rows: TextTable) -> str:
    lines = [rows.head, *rows.body]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, tuple("-" * width for width in widths))
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def describe_fit(summary: Summary) -> str:
    sentences = "\n".join(textwrap.fill(sentence, _WIDTH) for sentence in summary.conclusions)
    made = (make(summary) for make in (result_table, limit_table, mode_table, noise_table))
    tables = [aligned(rows) for rows in made if rows.body]
    return printable("\n\n".join([f"{summary.name}: {summary.verdict}\n{sentences}", *tables]))
