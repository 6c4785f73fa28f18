"""Files with the same titles and keys are parts of one table, such as its nights."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping

from spider_infer.errors import NoRowsError
from spider_infer.readers.run.run import Run
from spider_infer.readers.tables.rows import Rows


def stand_in(run: Run, emptied: int, error: NoRowsError, filled: Collection[int]) -> int:
    """A file like one that lost all its rows. With none, that is more than a cloudy night."""
    likeness = _likeness(run, emptied)
    for index in filled:
        if _likeness(run, index) == likeness:
            return index
    raise error


def outvoted_flags(run: Run, files: Mapping[int, Rows]) -> Iterator[tuple[int, Counter[str]]]:
    """The files whose flags mean another thing among all the parts, and the margins of those."""
    if len({margin > 0 for rows in files.values() for margin in rows.flag_margins.values()}) < 2:
        return
    likeness = {index: _likeness(run, index) for index in files if files[index].flag_margins}
    totals = defaultdict[str, Counter[str]](Counter)
    for index, key in likeness.items():
        totals[key].update(files[index].flag_margins)
    for index, key in likeness.items():
        own, total = files[index].flag_margins, totals[key]
        if any((margin > 0) != (total[flag] > 0) for flag, margin in own.items()):
            yield index, total


def _likeness(run: Run, index: int) -> str:
    entry = run.settings.data[index]
    titles = entry.file is not None and [table.colnames for table in run.open_data(index)]
    return f"{titles} {entry.instrument} {entry.cuts} {entry.bands} {entry.columns}"
