"""A timing file that format 1 stored, rewritten so that the reader finds the orbit that was fitted.

That release knew fewer of the timing programs' conventions. Each step undoes one that it lacked.
"""

import re
from typing import Any

from spider_infer.physics.constants import DAY
from spider_infer.readers.timing.par_entries import Entries
from spider_infer.readers.timing.par_series import pbdot_unit

#: It took EPHVER at its word even beside TEMPO1, and read no nodes from a timing file.
_IGNORED_KEYS = r"TEMPO1|ORBIFUNC\d+|T0X_\d+"


def migrated_timing(stored: Any) -> Any:
    """Format 1 is known by the keys that it lacks, since its fits were extended in later ones."""
    if "covariance" in stored:
        return stored
    lines = [_as_it_was_read(line) for line in stored["text"].split("\n")]
    entries = Entries(stored["text"], stored["source"])
    lines += [*_counted_pbdot(entries), *_missing_terms(entries)]
    return stored | {"text": "\n".join(lines), "covariance": None, "node_times": None}


def _as_it_was_read(line: str) -> str:
    key, *words = line.partition("#")[0].upper().split() or [""]
    if re.fullmatch(_IGNORED_KEYS, key):
        return f"# {line}"
    if key in ("START", "FINISH") and len(words) > 1:
        # A flag did not let the run's span replace the file's.
        return f"{key} {words[0]}"
    return line


def _counted_pbdot(entries: Entries) -> list[str]:
    """PBDOT counted beside PB and ORBWAVE terms, where now only FB1 does."""
    terms = entries.indexed("FB")
    has_fb = "FB" in entries or 0 in terms or 1 in terms
    if has_fb or "PBDOT" not in entries or not entries.matching(r"ORBWAVE[CS]\d+"):
        return []
    slope, frequency = entries.number("PBDOT"), 1 / (entries.number("PB") * DAY)
    return [f"FB1 {-slope * pbdot_unit(slope) * frequency**2!r}"]


def _missing_terms(entries: Entries) -> list[str]:
    """A gap among the FBn was zero, whatever that did to ΔP."""
    terms = entries.indexed("FB")
    first = 2 if "PBDOT" in entries else 1
    return [f"FB{n} 0" for n in range(first, max(terms, default=0)) if n not in terms]
