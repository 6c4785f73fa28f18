"""The services whose files are recognised by content, from the facts in facts.toml."""

import re
import tomllib
from functools import cache
from importlib.resources import files

import numpy as np

from spider_infer.physics import passband
from spider_infer.readers.section import Section
from spider_infer.readers.tables.layout import PLAIN, USUAL_CALIBRATION, Layout, PhotometricSystem
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.services import quirks, ztf
from spider_infer.readers.tables.stacking import bands_below
from spider_infer.readers.tables.table import Column, Labels, Table

_TESTS = {"≥": np.greater_equal, ">": np.greater, "≠": np.not_equal, "=": np.equal}
#: What cannot be said as a fact.
_QUIRKS = {
    "Kepler or TESS": quirks.kepler_or_tess,
    "ASAS-SN": quirks.asas_sn,
    "AAVSO": quirks.aavso,
    "HiPERCAM, ULTRACAM or ULTRASPEC": quirks.named_camera,
    "HiPERCAM log": quirks.hipercam_log,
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
    #: Bands with columns of their own: the band, time, value, error and perhaps a rejection flag.
    side_by_side: list[str] = []
    unit: str = ""
    clock: TimeSystem | None = None
    offset: float = 0.0
    exposure: float = 0.0
    #: Quality cuts: tests that drop a row, and ranges that it must lie strictly within.
    poor: list[str] = []
    within: dict[str, list[object]] = {}
    #: A column whose rows are worth a warning where it is not 0.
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

    def column(self, table: Table, role: str) -> Column | None:
        """Programs leave a column blank, or its times zero, if they cannot work it out."""
        every = [
            c
            for title in self.columns.get(role, "").split("|")
            if title
            for c in table.every(title)
        ]
        filled = (c for c in every if (table.glance(c).any() if role == "time" else not c.is_blank))
        return next(filled, every[0] if every else None)

    def renamed(self, bands: Labels) -> Labels:
        fits = (
            [b for b, one in self.bands.items() if re.fullmatch(one, n)] + [n] for n in bands.names
        )
        return bands.renamed(names[0] for names in fits)

    def describe(self, layout: Layout) -> None:
        table, named = layout.table, self.passbands
        if isinstance(named, str):
            named = {n.partition("_")[2]: n for n in passband.names() if n.startswith(f"{named}_")}
        layout.system = PhotometricSystem(named, self.calibration, self.flux_zeros, self.magnitudes)
        layout.exposure, layout.star = self.exposure, self.column(table, "star")
        if self.template_changes is not None or layout.value.key == "dpsfflux":
            layout.template_changes = tuple(self.template_changes or ())
        for cut in self.poor:
            title, test, number = cut.split()
            if table.has(title):
                layout.poor[cut] = _TESTS[test](table.numbers(title), float(number))
        for title in filter(table.has, self.within):
            (low, high), values = np.array(self.within[title]), table.numbers(title)
            layout.poor[f"{title} outside ({low:g}, {high:g})"] = ~(
                (values > low) & (values < high)
            )
        if self.limits_lack_errors:
            unmeasured = np.isnan(layout.measured()[1])
            layout.unusable["upper limits"] = layout.limit_marks["upper limits"] = unmeasured
        for column in table.every(self.doubtful) if self.doubtful else ():
            if marked := (~table.labels(column).among(["0"])).sum():
                remedy = f"To drop them, set cuts = {{ {self.doubtful} = {{ keep = [0] }} }}"
                layout.warnings.append(f"{marked} rows in {self.doubtful} are not 0. {remedy}.")
        layout.warnings += [self.warning] * bool(self.warning)
        if quirk := _QUIRKS.get(self.name) or _QUIRKS.get(self.like):
            quirk(layout)


@cache
def services() -> dict[str, Service]:
    every = tomllib.loads(files(__name__).joinpath("facts.toml").read_text("utf-8"))
    found = {}
    for name, own in every.items():
        model = every.get(own.get("like"), {})
        columns = model.get("columns", {}) | own["columns"]
        found[name] = Service(name=name, **model | own | {"columns": columns})
    return found


def recognise(table: Table) -> tuple[Service, Table]:
    """Also gives the table with a row for each measurement. No service is a plain table."""
    table = quirks.with_aavso_titles(table)
    for service in services().values():
        titles = [service.columns["time"], service.columns["value"], "error", "rejected"]
        apart = [words for words in map(str.split, service.side_by_side) if table.has(*words[1:4])]
        if apart:
            own = {w[0]: dict(zip(titles, map(table.find, w[1:]), strict=False)) for w in apart}
            return service, bands_below(table, own)
        marks = ([*titles[:2], *marks.split()] for marks in service.marks)
        if any(all(_shows(table, mark) for mark in every) for every in marks):
            return service, table
    return Service(), table


def _shows(table: Table, mark: str) -> bool:
    titles, _, pattern = mark.partition("=")
    columns = table.every(*titles.split("|"))
    if not pattern:
        return bool(columns)
    said = [[str(table.keywords.get(title))] for title in titles.split("|")]
    said += [words for c in columns for words in ([f"{c.unit} {c.description}"], c.first_words)]
    return any(all(re.fullmatch(pattern, word) for word in words) for words in said)
