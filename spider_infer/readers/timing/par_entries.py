"""The KEY VALUE lines of a TEMPO, TEMPO2 or PINT parameter file."""

import math
import re
from decimal import Decimal

from spider_infer.errors import InputError

# Fortran writes D for E, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([+-]?\d{1,4})|([+-]\d{3}))?")
_MAX_INDEX = 200


class Entries:
    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._lines: dict[str, list[tuple[int, str]]] = {}
        for number, line in enumerate(text.split("\n"), start=1):
            words = line.partition("#")[0].split()
            if words and words[0].upper() != "C":
                value = words[1] if len(words) > 1 else ""
                self._lines.setdefault(words[0].upper(), []).append((number, value))

    def __contains__(self, key: str) -> bool:
        return key in self._lines

    def first_of(self, *keys: str) -> str | None:
        return next((key for key in keys if key in self), None)

    def matching(self, pattern: str) -> list[str]:
        return [key for key in self._lines if re.fullmatch(pattern, key)]

    def indexed(self, prefix: str) -> dict[int, str]:
        """Keys such as FB3, by their index."""
        keys = {int(key[len(prefix) :]): key for key in self.matching(rf"{prefix}\d{{1,9}}")}
        if max(keys, default=0) > _MAX_INDEX:
            raise self.error(keys[max(keys)], f"is past the limit of {_MAX_INDEX} terms")
        return keys

    def word(self, key: str) -> str:
        (_, value), *repeats = self._lines[key]
        for line, other in repeats:
            if other != value:
                raise self.error(key, f"has another value on line {line}. Keep one of the two")
        return value

    def number(self, key: str) -> float:
        return float(self._decimal(key))

    def rounding(self, key: str) -> float:
        """Half a unit of the last printed digit, as a share of the value."""
        value = self._decimal(key)
        return float(
            Decimal("0.5").scaleb(int(value.as_tuple().exponent)) / abs(value or Decimal(1))
        )

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self._lines[key][0][0]}: {key} {cause}.")

    def _decimal(self, key: str) -> Decimal:
        match = _NUMBER.fullmatch(self.word(key))
        value = Decimal(f"{match[1]}e{match[2] or match[3] or 0}") if match else None
        if value is None or not math.isfinite(value):
            raise self.error(key, f"needs a number, not '{self.word(key)}'")
        return value
