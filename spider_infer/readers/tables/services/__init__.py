"""The services whose files are recognised by content, from the facts in facts.toml."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated

import numpy as np
from astropy.table import Table
from pydantic import Field

from spider_infer.physics import passband
from spider_infer.readers.section import Section
from spider_infer.readers.tables.cells import YES
from spider_infer.readers.tables.columns import (
    description,
    every,
    find,
    first_numbers,
    first_words,
    has,
    is_blank,
    labels,
    numbers,
    unit,
)
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.photometric_system import USUAL_CALIBRATION, PhotometricSystem
from spider_infer.readers.tables.provenance import keyword
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.services import quirks, ztf
from spider_infer.readers.tables.side_by_side import bands_below
from spider_infer.readers.tables.titles import bare, shown

_TESTS = {"≥": np.greater_equal, ">": np.greater, "≠": np.not_equal, "=": np.equal}
#: What cannot be said as a fact.
_QUIRKS = {
    "Kepler or TESS": quirks.kepler_or_tess,
    "ASAS-SN": quirks.asas_sn,
    "AAVSO": quirks.aavso,
    "HiPERCAM, ULTRACAM or ULTRASPEC": quirks.named_camera,
    "HiPERCAM log": quirks.hipercam_log,
    "NEOWISE": quirks.neowise,
    "ZTF forced photometry": ztf.forced_photometry,
    "ZTF alerts": ztf.alerts,
}


class Service(Section):
    """Bars part the titles of which any will do. What is left out is found as in a plain table."""

    name: str = PLAIN
    #: Another service, whose facts hold where these are silent.
    like: str = ""
    #: A file has its time and value, and all the columns of one of these. TITLE=PATTERN also
    #: asks that of the cells, the unit or a keyword.
    marks: list[str] = [""]
    columns: dict[str, str] = {}
    #: Bands with columns of their own: the band, time, value, error and any flags that reject.
    side_by_side: list[str] = []
    unit: str = ""
    clock: TimeSystem | None = None
    offset: float = 0.0
    exposure: float = 0.0
    #: The title of a time that marks the start of the exposure.
    start_of_exposure: str = ""
    #: Quality cuts: tests that drop a row, and ranges that it must lie strictly within.
    poor: list[str] = []
    within: dict[str, list[Annotated[float, Field(allow_inf_nan=True)]]] = {}
    #: A pattern of titles: a row is poor if any such column is true.
    flags: str = ""
    #: A column that marks a poor row where it is not 0, unless that is half of them or more.
    doubtful: str = ""
    limits_lack_errors: bool = False
    warning: str = ""
    #: Each band, and a pattern of its other spellings.
    bands: dict[str, str] = {}
    #: A family of built-in passbands, or one for each band. The rest is as in `PhotometricSystem`.
    passbands: str | dict[str, str] = {}
    calibration: float = USUAL_CALIBRATION
    flux_zeros: dict[str, float] = {}
    magnitudes: passband.MagnitudeSystem | None = None
    template_changes: list[float] | None = None

    def column(self, table: Table, role: str) -> str | None:
        """Programs leave a column blank, or its times zero, if they cannot work it out."""
        titled = [c for name in self.columns.get(role, "").split("|") for c in every(table, name)]
        if role == "time":
            return next(
                (c for c in titled if first_numbers(table, c).any()), next(iter(titled), None)
            )
        return next((c for c in titled if not is_blank(table, c)), next(iter(titled), None))

    def renamed(self, bands: Labels) -> Labels:
        fits = (
            [b for b, form in self.bands.items() if re.fullmatch(form, n)] + [n]
            for n in bands.names
        )
        return bands.renamed(names[0] for names in fits)

    def describe(self, layout: Layout) -> None:
        table, passbands = layout.table, self.passbands
        if isinstance(passbands, str):
            family = [name for name in passband.names() if name.startswith(f"{passbands}_")]
            passbands = {name.partition("_")[2]: name for name in family}
        magnitudes = {"": self.magnitudes} if self.magnitudes else {}
        layout.system = PhotometricSystem(passbands, self.calibration, self.flux_zeros, magnitudes)
        layout.exposure, layout.star = self.exposure, self.column(table, "star")
        if self.template_changes is not None or bare(layout.value) == "dpsfflux":
            layout.template_changes = tuple(self.template_changes or ())
        self._mark_rows(layout)
        if self.warning:
            layout.warnings.append(self.warning)
        if quirk := _QUIRKS.get(self.name) or _QUIRKS.get(self.like):
            quirk(layout)

    def _mark_rows(self, layout: Layout) -> None:
        table = layout.table
        for cut in self.poor:
            name, test, number = cut.split()
            if column := find(table, name):
                layout.poor[cut] = _TESTS[test](numbers(table, column), float(number))
        for name, (low, high) in self.within.items():
            if column := find(table, name):
                values = numbers(table, column)
                layout.poor[f"{name} outside ({low:g}, {high:g})"] = ~(
                    (values > low) & (values < high)
                )
        for column in table.colnames:
            if self.flags and re.fullmatch(
                self.flags.format(value=bare(layout.value)), bare(column)
            ):
                layout.poor[f"{shown(column)} set"] = labels(table, column).among(YES)
        if self.limits_lack_errors:
            unmeasured = np.isnan(layout.errors)
            layout.unusable["upper limits"] = layout.limit_marks["upper limits"] = unmeasured
        for column in every(table, self.doubtful):
            if 2 * (marked := ~labels(table, column).among(["0"])).sum() < len(table):
                layout.poor[f"{self.doubtful} set"] = marked
            else:
                remedy = f"To drop them, set cuts = {{ {self.doubtful} = {{ keep = [0] }} }}"
                layout.warnings.append(
                    f"{marked.sum()} rows in {self.doubtful} are not 0. {remedy}."
                )


@cache
def services() -> dict[str, Service]:
    facts = tomllib.loads(files(__name__).joinpath("facts.toml").read_text("utf-8"))
    found = {}
    for name, own in facts.items():
        model = facts.get(own.get("like"), {})
        columns = model.get("columns", {}) | own["columns"]
        found[name] = Service(name=name, **model | own | {"columns": columns})
    return found


def recognise(table: Table) -> tuple[Service, Table]:
    """Also gives the table with a row for each measurement. No service is a plain table."""
    table = quirks.with_aavso_titles(table)
    for service in services().values():
        titles = [service.columns["time"], service.columns["value"], "error", "rejected", "invalid"]
        apart = [words for words in map(str.split, service.side_by_side) if has(table, *words[1:4])]
        if apart:
            own = {
                w[0]: dict(zip(titles, (find(table, n) for n in w[1:]), strict=False))
                for w in apart
            }
            return service, bands_below(table, own)
        marks = ([*titles[:2], *marks.split()] for marks in service.marks)
        if any(all(_shows(table, mark) for mark in own) for own in marks):
            return service, table
    return Service(), table


def _shows(table: Table, mark: str) -> bool:
    titles, _, pattern = mark.partition("=")
    columns = every(table, *titles.split("|"))
    if not pattern:
        return bool(columns)
    said = [[str(keyword(table, name))] for name in titles.split("|")]
    said += [
        words
        for c in columns
        for words in ([f"{unit(table, c)} {description(table, c)}"], first_words(table, c))
    ]
    return any(all(re.fullmatch(pattern, word) for word in words) for words in said)
