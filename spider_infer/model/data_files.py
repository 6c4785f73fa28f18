"""Read each data file of a run. One that loses all its rows is passed over, if its like is left."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

from spider_infer.errors import InputError, NoModulationError, NoRowsError
from spider_infer.model.alike_files import outvoted_flags, stand_in
from spider_infer.model.kinds.choice import kind_of
from spider_infer.model.pooling import require_few_series
from spider_infer.model.problem import DECLARED_SYNTHETIC
from spider_infer.model.source import DataSource, Pool
from spider_infer.readers.run.run import Run
from spider_infer.readers.run.settings import Model
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.rows import Rows


def read_files(sources: list[DataSource], run: Run) -> list[Pool]:
    """Each file's rows. The series are counted as they come, so that too many fail early."""
    files, emptied, count = dict[int, Rows](), dict[int, InputError](), 0

    def read(index: int, flag_margins: Mapping[str, int]) -> None:
        try:
            files[index] = _rows(sources[index], run, flag_margins)
        except (NoModulationError, NoRowsError) as error:
            emptied[index] = error
            files.pop(index, None)

    for index, entry in enumerate(run.settings.data):
        if entry.file is not None:
            read(index, {})
        if index not in emptied:
            bands = (
                entry.simulate.bands if entry.simulate and entry.file is None else files[index].band
            )
            require_few_series(count := count + len(kind_of(entry.observable).band_names(bands)))
    for index, flag_margins in list(outvoted_flags(run, files)):
        read(index, flag_margins)
    for index, cause in emptied.items():
        _require_other_files(run, index, cause, files)
        sources[index].warnings.append(str(cause))
    for index, rows in files.items():
        if run.settings.model.is_roche:
            rows.require_position()
        sources[index].notes += rows.notes
        sources[index].warnings += rows.warnings
    return [Pool(sources[index], rows) for index, rows in files.items()]


def _require_other_files(
    run: Run, emptied: int, cause: InputError, filled: Collection[int]
) -> None:
    """Rows are dropped whether or not they fill a file, as long as their like is left."""
    entries = run.settings.data
    origins = [(entry.observable, entry.instrument) for entry in entries]
    if isinstance(cause, NoRowsError):
        stand_in(run, emptied, cause, filled)
    elif origins[emptied] not in {origins[index] for index in filled}:
        with advising_orbit_alone(run.settings.model, applies=entries[emptied].is_orbital):
            raise cause


def _rows(source: DataSource, run: Run, flag_margins: Mapping[str, int]) -> Rows:
    entry, timing, tables = source.entry, source.timing, run.open_data(source.index)
    remarks = (remark for table in tables for remark in about(table).remarks)
    if "synthetic data" in (remark.strip("# .").lower() for remark in remarks):
        source.notes.append(f"{source.label} {DECLARED_SYNTHETIC}")
    return read_rows(
        tables,
        source.observable,
        entry,
        need_errors=entry.noise == "white",
        span=timing.span if source.has_signal else run.settings.system.wanted_span,
        position=timing.position,
        period=timing.orbit.period,
        needs_trends=source.has_signal,
        flag_margins=flag_margins,
    )


@contextmanager
def advising_orbit_alone(model: Model, *, applies: bool = True) -> Iterator[None]:
    """If the timing gives no ΔP(t), say which other choice needs none."""
    try:
        yield
    except NoModulationError as error:
        if applies and model.is_roche and model.applegate:
            raise InputError(f"{error} To fit the orbit alone, set applegate = false.") from None
        raise
