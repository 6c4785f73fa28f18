"""A table of node times in plain form, as a fit stores it."""

from dataclasses import dataclass

MAX_NODES = 20_000


@dataclass(frozen=True)
class NodeTable:
    """A table of node times in plain form: in order of time, barycentric TDB, and in seconds."""

    source: str
    mjd: tuple[float, ...]
    #: Zero where unknown.
    error: tuple[float, ...]
    #: The columns that the table may lack. Without offsets, `mjd` holds the measured times.
    offset: tuple[float, ...] = ()
    cycle: tuple[float, ...] = ()
    secondary: tuple[bool, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def as_csv(self) -> str:
        columns = {
            "bmjd_tdb": self.mjd,
            "offset (s)": self.offset,
            "error (s)": self.error,
            "cycle": self.cycle,
            "type": tuple("ps"[kind] for kind in self.secondary),
        }
        held = {title: cells for title, cells in columns.items() if cells}
        rows = (held, *zip(*held.values(), strict=True))
        return "".join(",".join(map(str, row)) + "\n" for row in rows)
