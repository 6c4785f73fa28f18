"""The pulsar's place on the sky, as a timing file gives it."""

import re

from spider_infer.readers.position import Position
from spider_infer.readers.timing.par_entries import Entries


def read_position(entries: Entries) -> Position | None:
    for keys in (("RAJ", "DECJ"), ("RA", "DEC"), ("ELONG", "ELAT"), ("LAMBDA", "BETA")):
        if all(key in entries for key in keys):
            ecliptic = not keys[0].startswith("RA")
            along, up = (entries.number(k) if ecliptic else _sexagesimal(entries, k) for k in keys)
            if abs(up) > 90:
                raise entries.error(keys[1], "must lie within ±90 degrees")
            return Position(along if ecliptic else 15 * along, up, ecliptic)
    return None


def _sexagesimal(entries: Entries, key: str) -> float:
    word = entries.word(key)
    if not re.fullmatch(r"[+-]?\d{1,9}(:\d{1,9}){0,2}(\.\d*)?", word):
        raise entries.error(key, f"needs an angle such as 12:34:56.7, not '{word:.40}'")
    size = sum(abs(float(part)) / 60.0**n for n, part in enumerate(word.split(":")))
    return -size if word.startswith("-") else size
