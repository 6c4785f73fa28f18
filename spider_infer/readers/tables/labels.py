"""Words that repeat from row to row, such as bands and sites, each kept once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Mask
from spider_infer.readers.tables.cells import TEXT


@dataclass(frozen=True)
class Labels:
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
