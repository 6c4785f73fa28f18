"""A table of fixed widths, whose cells may be empty or hold blanks."""

import re
from itertools import pairwise, zip_longest

from spider_infer.readers.tables.header import has_content, may_be_titles

_TWO_NUMBERS = re.compile(r"\d +-?\d+\.\d")


def with_tabs(text: list[str], start: int) -> str:
    """With tabs between the cells; or nothing, unless they stand in columns under their titles.

    The rows begin at line `start`. A column is wherever the titles or any row have a character,
    since astropy would clip a number that is wider than the dashes above it.
    """
    from astropy.io import ascii

    lines = [line.expandtabs().rstrip() for line in text]
    above = [n for n, line in enumerate(lines[: start - 1]) if may_be_titles(line)]
    if not above:
        return ""
    lines[above[-1]] = re.sub("^#", " ", lines[above[-1]])
    places = [n for n in range(above[-1], len(lines)) if has_content(lines[n])]
    shapes = {re.sub(r"\S", "-", lines[n]) for n in places}
    rule = "".join(map(max, zip_longest(*shapes, fillvalue=" ")))
    # Words with no title above them, one blank away, belong to the column before.
    runs, titles = list(re.finditer("-+", rule)), lines[above[-1]]
    starts = [runs[0].start()]
    for before, run in pairwise(runs):
        if titles[run.start() : run.end()].strip() or run.start() > before.end() + 1:
            starts.append(run.start())
    table = ascii.read(
        [lines[n] for n in places],
        format="fixed_width_no_header",
        col_starts=starts,
        col_ends=[*(start - 1 for start in starts[1:]), len(rule)],
        converters={"*": str},
        fill_values=None,
        guess=False,
    )
    for place, row in zip(places, table.iterrows(), strict=True):
        lines[place] = "\t".join(row)
    is_merged = any(_TWO_NUMBERS.search(line) for line in lines[start - 1 :] if has_content(line))
    return "" if is_merged or len(starts) < 2 else "\n".join(lines)
