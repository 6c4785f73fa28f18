"""Measure one entry of `CALLS` in this process, and print its figures as JSON. Linux only."""

import json
import re
import resource
import sys
import time
import timeit
from pathlib import Path

from benchmarks.interfaces.calls import CALLS, Call
from benchmarks.interfaces.inputs import Inputs

#: A call quicker than this, in seconds, is timed by repeating it. A slower one may fill a cache.
_TOO_QUICK = 1e-4


def _seconds() -> float:
    """Of the processor, with those of the workers that have ended."""
    workers = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + workers.ru_utime + workers.ru_stime


def _peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def _figures(call: Call) -> dict[str, float]:
    # This brings the peak down to the memory now in use.
    Path("/proc/self/clear_refs").write_text("5")
    loaded, began = _peak_megabytes(), _seconds()
    result = call()
    seconds, peak = _seconds() - began, _peak_megabytes()
    if seconds < _TOO_QUICK:
        count, total = timeit.Timer(call, timer=time.process_time).autorange()
        seconds = total / count
    returned = getattr(result, "nbytes", 0) / 1e6
    return {"seconds": seconds, "megabytes": peak, "loaded": loaded, "returned": returned}


if __name__ == "__main__":
    name, folder, scale, ess = sys.argv[1:]
    given = Inputs(Path(folder), int(scale), int(ess), Path.cwd())
    print(json.dumps(_figures(CALLS[name](given))))
