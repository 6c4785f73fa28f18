"""The orbit of a spider with no pulsations, written as the timing file that it lacks."""

from spider_infer.readers.timing.named_text import NamedText

#: In orbits. With no conjunction, the phase is counted from an arbitrary date.
_CONJUNCTION_ERROR, _UNKNOWN = 0.01, 1.0
_ANY_NODE = 60000.0


def candidate_timing(period: float, conjunction: float | None) -> NamedText:
    """In days, and MJD. The conjunction is at phase 0.25."""
    node, error = _ANY_NODE, _UNKNOWN
    if conjunction is not None:
        node, error = conjunction - period / 4, _CONJUNCTION_ERROR
    lines = "BINARY ELL1", f"PB {period!r}", f"TASC {node!r} 0 {error * period!r}", "UNITS TDB"
    return NamedText("candidate", "".join(f"{line}\n" for line in lines))
