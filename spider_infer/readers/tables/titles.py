"""What the name of a column says. It is the title as written, made distinct where it is not."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from spider_infer.errors import suggest

_BRACKETED = re.compile(r"(.+?)\s*[\[({]([^\])}]*)[\])}]\s*")
#: What brokers put before a title, and a unit that follows one, as in flux_mJy or L_erg_s.
_PREFIX = re.compile(r"^([idrv]:|ztf_(?![gri]\b)|ant_|candidate\.)")
_SUFFIXED = re.compile(
    r"(?i)(.+?)[ _/](ergs?[ _/](?:per[ _])?s|[lmr]_?sun|sollum|[mun]?jy|kg|gauss|km|cm|ms|days?|"
    r"mmag|pp[mt]|percent|k?m[ _/]?(?:per[ _]|p)?s(?:\^?-1)?)"
)
#: As in MJD-59000.
_OFFSET = re.compile(r"(?<=[A-Za-z.)]) ?[-–+_] ?(\d[\d,]{4,8}(\.\d+)?|2\.4\d*[eE]\+?0?6)$")
_PLACE = re.compile(r"(?:^| )<column \d+>$")
_LISTED = 6


def distinct(titles: Sequence[str]) -> list[str]:
    """Names for astropy, which needs one for each column, and no two alike."""
    counts = Counter(titles)
    return [
        text if text and counts[text] == 1 else f"{text} <column {place}>".lstrip()
        for place, text in enumerate(titles, 1)
    ]


def title(name: str) -> str:
    """As written; empty in a table without a header."""
    return _PLACE.sub("", name)


def stem(name: str) -> str:
    """The title without its unit or offset."""
    return _parts(name)[0]


def bracketed_unit(name: str) -> str:
    return _parts(name)[1]


def suffixed_unit(name: str) -> str:
    return _parts(name)[2]


@lru_cache(maxsize=4096)
def bare(name: str) -> str:
    """The stem as it is matched."""
    return normalise(stem(name))


@lru_cache(maxsize=4096)
def normalise(words: str) -> str:
    """Without letter case, spaces or punctuation."""
    words = "err" if words in ("±", "+/-", "+-") else words
    return re.sub(r"[\W_]", "", words.lower().replace("δ", "delta").replace("σ", "sigma"))


@lru_cache(maxsize=4096)
def _parts(name: str) -> tuple[str, str, str]:
    text, in_brackets, suffix = title(name)[:200], "", ""
    if bracketed := _BRACKETED.fullmatch(text):
        text, in_brackets = bracketed[1], bracketed[2].strip()
    text = _OFFSET.sub("", _PREFIX.sub("", text))
    if suffixed := _SUFFIXED.fullmatch(text):
        text, suffix = suffixed[1], suffixed[2]
    elif re.fullmatch("[munµ]?Jy", text):
        suffix = text
    return text, in_brackets, suffix


def shown(name: str) -> str:
    """For a message, which must stay short whatever the file holds."""
    return f"{title(name) or name.strip('<>'):.40}"


def listed(names: Iterable[object]) -> str:
    quoted = [repr(f"{name!s:.24}") for name in names]
    more = f" and {len(quoted) - _LISTED} more" if len(quoted) > _LISTED else ""
    return ", ".join(quoted[:_LISTED]) + more


def offer(word: str, known: Sequence[str]) -> str:
    advice = suggest(word, known)
    return advice if len(advice) < 120 else f"It has {listed(known)}."


def matching(columns: list[str], patterns: str) -> list[str]:
    """Those whose bare titles fit the patterns, which blanks separate, in the patterns' order."""
    found = (
        c for form in map(re.compile, patterns.split()) for c in columns if form.fullmatch(bare(c))
    )
    return list(dict.fromkeys(found))
