"""What a kind of data is. docs/development.md shows how to add one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.components.base import Component, Inputs, OwnSeries
from spider_infer.model.outliers import clean
from spider_infer.model.screening import given_errors, screened
from spider_infer.model.series import Series
from spider_infer.model.source import DataSource, Pool
from spider_infer.physics.observables import Observable
from spider_infer.readers.run.data_keys import (
    PHOTOMETRY_KEYS,
    STAR_KEYS,
    Data,
    Inspection,
    NoiseModel,
)
from spider_infer.readers.run.settings import Model
from spider_infer.readers.run.toml_lines import toml_lines
from spider_infer.readers.tables.rows import Rows

Prepared = TypeVar("Prepared", bound=Inputs)


class Export(NamedTuple):
    """Simulated series as a table, with the keys of [[data]] that read it back into them."""

    table: Mapping[str, Any]
    keys: Mapping[str, object]
    #: Further tables that those keys name, by their files' names.
    beside: Mapping[str, Mapping[str, Any]]
    notes: Sequence[str] = ()


class Inspected(NamedTuple):
    """What `inspect` adds to the rows."""

    columns: Mapping[str, NDArray[Any]]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


class DataKind:
    """By default a file is one series, of values in the observable's unit, with no model."""

    #: What run files call it. None for the kind that takes every observable which no other does.
    observable: ClassVar[Observable | None] = None
    #: Its fields, and how they are stored, simulated and drawn.
    series_class: ClassVar[type[Series]] = Series
    #: Whether the Roche model is its default.
    needs_star: ClassVar[bool] = False
    #: Whether its outliers are set aside by default.
    clips: ClassVar[bool] = False
    #: Ends the note that files were pooled.
    pooling_hint: ClassVar[str] = ""

    def usual_noise(self, *, has_errors: bool) -> NoiseModel:
        return "white" if has_errors else "jitter"

    def components(self, inputs: Inputs) -> Sequence[Component]:
        """Its terms in the likelihood."""
        return ()

    # Its preparation, in the order of the steps.

    def split(self, source: DataSource, rows: Rows) -> list[Rows]:
        """A file's rows, for each series that they belong to."""
        return [rows.take(stretch) for stretch in source.stretches(rows.mjd)]

    def band_names(self, named: Sequence[str] | NDArray[Any]) -> list[str]:
        """Of the series that rows with these bands give, or a plan that names them."""
        return [""]

    def likeness(self, source: DataSource, rows: Rows) -> object:
        """Beside the keys of [[data]], what must be equal in the rows that are pooled."""
        # One series has only one offset.
        return source.index if source.entry.offset or source.entry.breaks else None

    def pooled_rows(self, source: DataSource, rows: Rows, first: Pool) -> Rows:
        """One file's, made ready to join those of the `first`."""
        return rows

    def prepared(self, pool: Pool) -> list[OwnSeries]:
        """Its series, or none if the rows are too few."""
        source, rows, parts, part = pool
        error = given_errors(pool)
        series = replace(
            self._blank(source, rows.mjd, error), value=rows.value, parts=parts, part=part
        )
        return [screened(source, series, clean).series]

    def planned(
        self, source: DataSource, times: Mapping[str, list[Array]], error: float
    ) -> list[OwnSeries]:
        """Series that are yet to be simulated: for each band, one for each stretch of times."""
        return [
            self._blank(source, mjd, np.full_like(mjd, error))
            for stretches in times.values()
            for mjd in stretches
        ]

    def _blank(self, source: DataSource, mjd: Array, error: Array) -> OwnSeries:
        """A series with these times and errors, and no values yet."""
        return self.series_class(**source.series_fields(mjd, error))

    def no_series(self, files: Sequence[Pool]) -> InputError:
        """Why these files gave none."""
        return InputError(f"{files[0].rows.source}: too few rows are usable.")

    def named(self, inputs: Prepared) -> Prepared:
        """Once all the series are known, with the names of any parameters that they share."""
        return inputs

    def completed(self, inputs: Prepared) -> tuple[Prepared, list[str]]:
        """Once all have values and noise, with what follows from them together; and warnings."""
        return inputs, []

    # What the other commands write of it.

    def exported(self, entry: Data, series: Sequence[OwnSeries], base: Path) -> Export:
        """For `simulate`. `base` is what the entry's paths start from."""
        rows = [(s.mjd, s.value, np.where(s.error > 0, s.error, np.nan)) for s in series]
        titles = "bmjd" if entry.is_orbital else "mjd", "value", "error"
        return Export(dict(zip(titles, np.hstack(rows), strict=True)), {}, {})

    def inspected(self, rows: Rows, keys: Inspection) -> Inspected:
        return Inspected({})

    def run_file_lines(self, rows: Rows, keys: Inspection, model: Model) -> list[str]:
        """For `init`: the `keys` that apply to it, and those that a user may want to change."""
        given = keys.model_dump(
            exclude_unset=True,
            exclude_none=True,
            exclude={"noise", "lines", *PHOTOMETRY_KEYS, *STAR_KEYS},
        )
        return [*toml_lines(given), "offset = false  # true if the zero point is unknown"]
