"""Columns as they came from a file, turned into numbers only when they are needed."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError, suggest
from spider_infer.pulse import pulse
from spider_infer.readers.tables import cells
from spider_infer.readers.tables.cells import TEXT, CellError, DecimalMark, PackedText, to_numbers

_BRACKETED = re.compile(r"(.+?)\s*[\[({]([^\])}]*)[\])}]\s*")
#: What brokers put before a title, and a unit that follows one, as in flux_mJy or L_erg_s.
_PREFIX = re.compile(r"^([idrv]:|ztf_(?![gri]\b)|ant_|candidate\.)")
_SUFFIXED = re.compile(
    r"(?i)(.+?)[ _/](ergs?[ _/](?:per[ _])?s|[lmr]_?sun|sollum|[mun]?jy|kg|gauss|km|cm|ms|days?|"
    r"mmag|pp[mt]|percent)"
)
PIECE_ROWS = 50_000
_LISTED = 6
_GOLDEN = (5**0.5 - 1) / 2


@lru_cache(maxsize=4096)
def normalise(name: str) -> str:
    """A column name without letter case, spaces or punctuation."""
    name = "err" if name in ("±", "+/-", "+-") else name
    return re.sub(r"[\W_]", "", name.lower().replace("δ", "delta").replace("σ", "sigma"))


def listed(names: Iterable[object]) -> str:
    """For a message, which must stay short whatever the file holds."""
    shown = [repr(f"{name!s:.24}") for name in names]
    more = f" and {len(shown) - _LISTED} more" if len(shown) > _LISTED else ""
    return ", ".join(shown[:_LISTED]) + more


def offer(word: str, known: Sequence[str]) -> str:
    advice = suggest(word, known)
    return advice if len(advice) < 120 else f"It has {listed(known)}."


@dataclass(eq=False)
class Column:
    #: As written; empty in a table without a header.
    title: str
    cells: NDArray[Any] | PackedText
    unit: str = ""
    #: What else the source says of it, such as "Time of mid-exposure (HJD-2450000)".
    description: str = ""

    def __post_init__(self) -> None:
        bracketed = _BRACKETED.fullmatch(self.title[:200])
        name = _PREFIX.sub("", bracketed[1] if bracketed else self.title[:200])
        suffixed = _SUFFIXED.fullmatch(name)
        #: The title without its unit, as it is written and as it is matched.
        self.name = suffixed[1] if suffixed else name
        self.key = normalise(self.name)
        #: Stored fits know their data by this, which leaves out a suffix.
        self.stated_unit = self.unit or (bracketed[2].strip() if bracketed else "")
        self.unit = self.stated_unit or (suffixed[2] if suffixed else "")

    @property
    def is_blank(self) -> bool:
        if isinstance(self.cells, PackedText):
            return self.cells.is_blank
        return self.cells.dtype.kind == "f" and bool(np.isnan(self.cells).all())

    @property
    def is_text(self) -> bool:
        return isinstance(self.cells, PackedText) or self.cells.dtype.kind == "T"

    def pieces(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Runs of rows and their cells, few enough to work on freely."""
        whole, start = self.cells, 0
        cuts = range(PIECE_ROWS, len(whole), PIECE_ROWS)
        for piece in whole.pieces() if isinstance(whole, PackedText) else np.split(whole, cuts):
            pulse()
            yield slice(start, start + len(piece)), piece
            start += len(piece)

    def cell(self, row: int) -> str:
        return next(str(part[row - rows.start]) for rows, part in self.pieces() if row < rows.stop)

    @cached_property
    def first_words(self) -> list[str]:
        return list(as_words(next(self.pieces())[1][:200]))


@dataclass(frozen=True)
class Labels:
    """A column of words that repeat, each kept once."""

    names: list[str]
    #: For each row, its place in `names`.
    codes: NDArray[np.int32]

    @classmethod
    def constant(cls, name: str, rows: int) -> "Labels":
        return cls([name], np.broadcast_to(np.int32(0), rows))

    def __getitem__(self, rows: NDArray[Any]) -> "Labels":
        return Labels(self.names, self.codes[rows])

    def among(self, words: Iterable[str]) -> Mask:
        """In any letter case."""
        wanted = {word.lower() for word in words}
        return np.array([name.lower() in wanted for name in self.names])[self.codes]

    def renamed(self, names: Iterable[str]) -> "Labels":
        places: dict[str, int] = {}
        codes = [places.setdefault(name, len(places)) for name in names]
        return Labels(list(places), np.array(codes, dtype=np.int32)[self.codes])

    def present(self) -> list[str]:
        return [self.names[code] for code in np.unique(self.codes)]

    def groups(self) -> Iterator[tuple[str, NDArray[np.intp]]]:
        """Each word that occurs, and its rows."""
        order = np.argsort(self.codes, kind="stable")
        ends = np.cumsum(np.bincount(self.codes, minlength=len(self.names)))
        for name, rows in zip(self.names, np.split(order, ends[:-1]), strict=True):
            if len(rows):
                yield name, rows

    def words(self) -> NDArray[Any]:
        names = np.array(self.names, dtype=TEXT)
        return np.broadcast_to(names, self.codes.shape) if len(names) == 1 else names[self.codes]


@dataclass
class Table:
    source: str
    columns: list[Column]
    #: The line of each row in a text file.
    lines: Sequence[int] | None = None
    #: The lines above the rows of a text file.
    preamble: list[str] = field(default_factory=list)
    #: What the file says in free words: comments, captions and notes.
    remarks: list[str] = field(default_factory=list)
    #: FITS keywords, or their like.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    decimal_mark: DecimalMark = "."
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: In a file of several tables: this one's name, and on the first, the others.
    name: str = ""
    others: list["Table"] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    @property
    def has_header(self) -> bool:
        return any(column.title for column in self.columns)

    @property
    def is_below_remark(self) -> bool:
        """Whether all above the rows is comment, so that what passed for titles may be none."""
        return all(line.lstrip().startswith(("#", "%", "!")) for line in self.preamble or [""])

    def key(self, column: Column) -> str | int:
        """How the key `columns` names it."""
        is_sole = sum(other.title == column.title for other in self.columns) == 1
        return (
            column.title
            if is_sole and 0 < len(column.title) < 40
            else self.columns.index(column) + 1
        )

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}.")

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that exists."""
        for name in names:
            found = [c for c in self.columns if name == c.title] or self.every(name)
            if len(found) > 1:
                raise self.refusal(f"two columns are named '{name:.40}'. Rename one")
            if found:
                return found[0]
        return None

    def every(self, *names: str) -> list[Column]:
        """The columns with any of these names."""
        wanted = set(map(normalise, names))
        return [c for c in self.columns if {c.key, normalise(c.title)} & wanted]

    def has(self, *names: str) -> bool:
        return all(map(self.every, names))

    def column(self, key: Column | str | int) -> Column:
        """By name, or by position counting from 1."""
        if isinstance(key, Column):
            return key
        if isinstance(key, int):
            if key > len(self.columns):
                raise InputError(f"{self.source}: no column {key}; it has {len(self.columns)}.")
            return self.columns[key - 1]
        found = self.find(key)
        if found is None:
            titles = [column.title for column in self.columns]
            hint = offer(key, titles) if self.has_header else "It has no header: give a number."
            raise InputError(f"{self.source}: no column '{key:.60}'. {hint}")
        return found

    def numbers(self, column: Column | str) -> Array:
        """NaN where a cell is blank, marked as missing, or a limit such as '>16.4'."""
        column, found = self.column(column), np.empty(self.rows)
        for rows, piece in column.pieces():
            try:
                found[rows] = to_numbers(piece, self.decimal_mark) if column.is_text else piece
            except CellError as error:
                raise self.error(column, rows.start + error.row, error.cause) from None
        return found

    def labels(self, column: Column | str) -> Labels:
        codes, places = np.empty(self.rows, dtype=np.int32), dict[str, int]()
        column = self.column(column)
        for rows, piece in column.pieces():
            written = piece.tolist() if column.is_text else as_words(piece).tolist()
            found = {w: places.setdefault(w.strip(), len(places)) for w in dict.fromkeys(written)}
            codes[rows] = list(map(found.__getitem__, written))
        return Labels(list(places), codes)

    def signed(self, column: Column) -> Mask:
        """The rows that hold a limit, such as '>16.4'."""
        found, whole = np.zeros(self.rows, dtype=np.bool_), column.cells
        may_be = whole.has_limits if isinstance(whole, PackedText) else column.is_text
        for rows, piece in column.pieces() if may_be else ():
            words = np.strings.lstrip(piece)
            found[rows] = np.strings.startswith(words, "<") | np.strings.startswith(words, ">")
        return found

    def glance(self, column: Column) -> Array:
        """The finite numbers among its first cells, to tell what it holds."""
        numbers = []
        for word in column.first_words:
            with suppress(CellError):
                numbers.append(cells.to_number(word, 0, self.decimal_mark))
        return np.array(numbers)[np.isfinite(numbers)]

    def thinned(self, count: int) -> "Table":
        """At most so many rows, from all over and in no step with any pattern of bands."""
        if self.rows <= count:
            return self
        chosen = np.zeros(self.rows, dtype=np.bool_)
        chosen[(np.arange(count) * _GOLDEN % 1 * self.rows).astype(int)] = True
        columns = [replace(column, cells=column.cells[chosen]) for column in self.columns]
        return replace(self, columns=columns, lines=None)

    def number(self, keyword: str) -> float | None:
        """A keyword's value, if it is a number."""
        value = self.keywords.get(keyword)
        return float(value) if isinstance(value, int | float) and np.isfinite(value) else None

    def error(self, column: Column, row: int, cause: str) -> InputError:
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        label = listed([column.title]) if column.title else self.columns.index(column) + 1
        return InputError(
            f"{self.source}, {place}, column {label}: {column.cell(row)[:40]!r} {cause}."
        )

    def digest(self) -> str:
        total = hashlib.sha256()
        for column in self.columns:
            total.update(f"{column.title}\0{column.stated_unit}\0".encode())
            for rows, piece in column.pieces():
                if column.is_text:
                    total.update(("\n" * bool(rows.start) + "\n".join(piece)).encode())
                else:
                    total.update(piece.astype(np.float64).tobytes())
        return total.hexdigest()


def as_words(piece: NDArray[Any]) -> NDArray[Any]:
    if piece.dtype.kind == "f":  # Whole numbers are floats only because some are missing.
        return np.array([f"{x:.17g}" if x % 1 == 0 else str(x) for x in piece.tolist()], TEXT)
    if piece.dtype.kind != "T":
        piece = piece.astype(np.int64)
    return np.strings.strip(piece.astype(TEXT))
