"""The rows that are kept. Each that is dropped counts under the first reason that applies."""

from collections import Counter

import numpy as np

from spider_infer.arrays import Mask
from spider_infer.errors import InputError, NoRowsError

_REASONS_SHOWN = 4


class Selection:
    def __init__(self, source: str, rows: int) -> None:
        self.source = source
        self.kept = np.ones(rows, dtype=np.bool_)
        self.dropped: Counter[str] = Counter()

    def drop(
        self, reason: str, rows: Mask, remedy: str = "", error: type[InputError] = NoRowsError
    ) -> None:
        if count := int((rows & self.kept).sum()):
            self.dropped[reason] += count
            self.kept &= ~rows
        if not self.kept.any():
            raise error(f"{self.source}: no rows are left. {self.account()} {remedy}".strip())

    def account(self) -> str:
        shown = self.dropped.most_common(_REASONS_SHOWN)
        reasons = [f"{count} {reason}" for reason, count in shown]
        if others := self.dropped.total() - sum(count for _, count in shown):
            reasons.append(f"{others} for other reasons")
        return f"Dropped {self.dropped.total()} of {len(self.kept)} rows: {'; '.join(reasons)}."
