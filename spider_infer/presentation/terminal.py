"""A fit as plain text."""

import textwrap
from collections.abc import Sequence

from spider_infer.analysis.summary import Outline, Summary
from spider_infer.presentation import tables
from spider_infer.presentation.terminal_text import printable

WIDTH = 100
_SHOWN = (
    tables.result_table,
    tables.limit_table,
    tables.mode_table,
    tables.noise_table,
)


def aligned(head: tables.Row, body: Sequence[tables.Row]) -> str:
    widths = [max(map(len, column)) for column in zip(head, *body, strict=True)]
    lines = [head, ["-" * width for width in widths], *body]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def describe_fit(summary: Outline) -> str:
    sentences = "\n".join(textwrap.fill(sentence, WIDTH) for sentence in summary.conclusions)
    made = [make(summary) for make in _SHOWN] if isinstance(summary, Summary) else []
    shown = [aligned(head, body) for _, head, body in made if body]
    return printable("\n\n".join([f"{summary.title}: {summary.verdict}\n{sentences}", *shown]))
