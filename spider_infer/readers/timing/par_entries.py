"""The KEY VALUE [FLAG] [ERROR] lines of a TEMPO, TEMPO2 or PINT parameter file."""

import math
import re
from decimal import Decimal

from spider_infer.errors import InputError

# Fortran writes D for E, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdD]([+-]?\d{1,4})|([+-]\d{3}))?")
_MAX_TERMS = 200


def to_decimal(word: str) -> Decimal | None:
    """With every printed digit; None if the word is no finite number."""
    match = _NUMBER.fullmatch(word)
    value = Decimal(f"{match[1]}e{match[2] or match[3] or 0}") if match else None
    return value if value is not None and math.isfinite(value) else None


def rounding(value: Decimal) -> float:
    """Half a unit of the last printed digit, as a share of the value."""
    return float(Decimal("0.5").scaleb(int(value.as_tuple().exponent)) / abs(value or Decimal(1)))


class Entries:
    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._lines: dict[str, list[tuple[int, list[str]]]] = {}
        for number, line in enumerate(text.split("\n"), start=1):
            words = line.partition("#")[0].split()
            if words and words[0].upper() != "C":
                self._lines.setdefault(words[0].upper(), []).append((number, words[1:] or [""]))

    def __contains__(self, key: str) -> bool:
        return key in self._lines

    def first_of(self, *keys: str) -> str | None:
        return next((key for key in keys if key in self), None)

    def matching(self, pattern: str) -> list[str]:
        return [key for key in self._lines if re.fullmatch(pattern, key)]

    def indexed(self, prefix: str, limit: int = _MAX_TERMS) -> dict[int, str]:
        """Keys such as FB3, by their index."""
        keys = {int(key[len(prefix) :]): key for key in self.matching(rf"{prefix}\d{{1,9}}")}
        if max(keys, default=0) > limit:
            raise self.error(keys[max(keys)], f"is past the limit of {limit:,} terms")
        return keys

    def word(self, key: str) -> str:
        (_, words), *repeats = self._lines[key]
        for line, others in repeats:
            if others[0] != words[0]:
                raise self.error(key, f"has another value on line {line}. Keep one of the two")
        return words[0]

    def number(self, key: str) -> float:
        return float(self._decimal(key, self.word(key)))

    def numbers(self, key: str) -> list[float]:
        self.word(key)
        return [float(self._decimal(key, word)) for word in self._lines[key][0][1]]

    def rounding(self, key: str) -> float:
        return rounding(self._decimal(key, self.word(key)))

    def is_flagged(self, key: str) -> bool:
        return self._lines[key][0][1][1:2] in (["1"], ["2"])

    def uncertainty(self, key: str) -> Decimal | None:
        """It follows the fit flag, or in a catalogue the value."""
        after = self._lines[key][0][1][1:]
        after = after[1:] if after[:1] in (["0"], ["1"], ["2"]) else after
        found = to_decimal(after[0]) if after else None
        return abs(found) if found else None

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self._lines[key][0][0]}: {key:.40} {cause}.")

    def _decimal(self, key: str, word: str) -> Decimal:
        value = to_decimal(word)
        if value is None:
            raise self.error(key, f"needs a number, not '{word:.40}'")
        return value
