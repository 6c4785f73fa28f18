"""Every interface at its usual size and at ten times that, with the release taking its turn.

What grows is the rows, the times, the nodes, the stars or the fits of a batch. The stored fit is
the tutorial's, with ten times its rows and ten times its draws. Each figure is from one run.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from benchmarks.interfaces.calls import CALLS
from benchmarks.interfaces.commands import COMMANDS
from benchmarks.interfaces.costs import Cost, call_cost, command_cost, inputs_of_trees, is_chosen
from benchmarks.interfaces.inputs import Inputs
from benchmarks.measure import table
from benchmarks.release import RELEASE, released_tree

_SCALES = (1, 10)
#: As in the tutorial.
_ESS = 2000
_HEAD = (
    *("Seconds", "Peak MB", f"Time over {RELEASE}", f"MB over {RELEASE}"),
    *("×10: seconds", "×10: peak MB", f"×10: time over {RELEASE}", f"×10: MB over {RELEASE}"),
    "Growth",
)


def interfaces(folder: Path, wanted: Sequence[str]) -> Iterator[str]:
    with released_tree() as release:
        sizes = [inputs_of_trees(folder, release, scale, _ESS * scale) for scale in _SCALES]
        kinds = ("Command", COMMANDS, _cost_of_command), ("Call", CALLS, call_cost)
        for kind, entries, cost in kinds:
            names = [name for name in entries if is_chosen(name, wanted) and _can_run(name)]
            if rows := [(_title(name), *_row(partial(cost, name), sizes)) for name in names]:
                yield f"### {kind}s\n\n{table((kind, *_HEAD), rows)}"


def _can_run(name: str) -> bool:
    """The benchmarks do not install ArviZ, since corner would then load it for every report."""
    return name != "FitResult.to_arviz" or find_spec("arviz") is not None


def _cost_of_command(name: str, given: Inputs) -> Cost:
    return command_cost(COMMANDS[name](given), given)


def _title(name: str) -> str:
    code, comma, use = name.partition(",")
    return f"`{code}`{comma}{use}"


def _row(cost: Callable[[Inputs], Cost], sizes: list[list[Inputs]]) -> list[str | float]:
    usual, larger = ([cost(given) for given in trees] for trees in sizes)
    return [*_cells(*usual), *_cells(*larger), larger[0].seconds / usual[0].seconds]


def _cells(ours: Cost, released: Cost | None = None) -> list[str | float]:
    if released is None:
        return [ours.seconds, ours.megabytes, "", ""]
    ratios = ours.seconds / released.seconds, ours.megabytes / released.megabytes
    return [ours.seconds, ours.megabytes, *ratios]
