"""The calls that have an aim of their own, on the tutorial's default fit.

This tree and the release take turns. A time is the median of the rounds, and memory their most.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.interfaces.costs import Cost, call_cost, command_cost, inputs_of_trees, is_chosen
from benchmarks.interfaces.inputs import POINTS, Inputs
from benchmarks.measure import figure, table
from benchmarks.release import RELEASE, released_tree

_ESS, _ROUNDS = 10_000, 3
_HEAD = ("Call", "Measure", "Now", RELEASE, "Figure", "Aim", "Met")


class _Row(NamedTuple):
    call: str
    measure: str
    now: str
    released: str
    found: float
    #: The most that `found` should be. None if it is only there to compare.
    aim: float | None

    def cells(self) -> tuple[str | float, ...]:
        if self.aim is None:
            return *self[:-1], "", ""
        return *self, "met" if self.found <= self.aim else "not met"


def targets(folder: Path, wanted: Sequence[str]) -> Iterator[str]:
    chosen = [rows for name, rows in _TARGETS.items() if is_chosen(name, wanted)]
    with released_tree() as release:
        if release is None:
            yield f"The targets are skipped: this is no clone with the commit {RELEASE}."
        elif chosen:
            trees = inputs_of_trees(folder, release, 1, _ESS)
            found = [row.cells() for rows in chosen for row in rows(trees)]
            yield f"### Targets\n\n{table(_HEAD, found)}"


def _in_turn(cost: Callable[[Inputs], Cost], trees: Sequence[Inputs]) -> list[Cost]:
    rounds = np.array([[cost(given) for given in trees] for _ in range(_ROUNDS)])
    seconds, sizes = np.median(rounds[..., 0], axis=0), rounds[..., 1:].max(axis=0)
    return [Cost(time, *megabytes) for time, megabytes in zip(seconds, sizes, strict=True)]


def _share_of_time(call: str, ours: Cost, released: Cost, aim: float) -> _Row:
    times = (f"{figure(cost.seconds)} s" for cost in (ours, released))
    return _Row(call, "Time over the release's", *times, ours.seconds / released.seconds, aim)


def _report(trees: Sequence[Inputs]) -> Iterator[_Row]:
    for flags in ((), ("--pdf",)):
        ours, released = _in_turn(
            lambda given, flags=flags: command_cost(["report", given.stored_fit, *flags], given),
            trees,
        )
        call = f"`{' '.join(['report', *flags])}`"
        yield _share_of_time(call, ours, released, 1 / 3)
        peaks = (f"{figure(cost.megabytes)} MB" for cost in (ours, released))
        yield _Row(call, "Peak MB", *peaks, ours.megabytes, 300)


def _likelihood(trees: Sequence[Inputs]) -> Iterator[_Row]:
    ours, released = _in_turn(lambda given: call_cost("likelihood", given), trees)
    yield _share_of_time("`likelihood(run)`", ours, released, 1 / 5)


def _one_star(trees: Sequence[Inputs]) -> Iterator[_Row]:
    name = "Likelihood.log_likelihood"
    rounds = [
        [
            [call_cost(use, given).seconds for use in (f"{name}, star by star", name)]
            for given in trees
        ]
        for _ in range(_ROUNDS)
    ]
    ours, released = np.median(rounds, axis=0) * 1e6 / POINTS
    costs = [
        f"{figure(alone)} µs over {figure(batched)} µs: {figure(alone / batched)}"
        for alone, batched in (ours, released)
    ]
    call = "`log_likelihood` of one star"
    yield _Row(call, f"Over its cost in a batch of {POINTS:,}", *costs, ours[0] / ours[1], 5)
    costs = [f"{figure(ours[0])} µs", f"{figure(released[1])} µs"]
    yield _Row(call, "Over the release's cost in a batch", *costs, ours[0] / released[1], None)


def _predict(trees: Sequence[Inputs]) -> Iterator[_Row]:
    for use in ("of photometry", "of a luminosity"):
        # The same fit, at ten times the usual number of times.
        costs = [call_cost(f"FitResult.predict, {use}", replace(tree, scale=10)) for tree in trees]
        added = [cost.megabytes - cost.loaded for cost in costs]
        sizes = [
            f"{figure(more)} MB for {figure(cost.returned)} MB"
            for more, cost in zip(added, costs, strict=True)
        ]
        call = f"`predict` at {10 * POINTS:,} times, {use}"
        yield _Row(call, "Added memory over the result's", *sizes, added[0] / costs[0].returned, 2)


_TARGETS = {
    "report": _report,
    "likelihood": _likelihood,
    "Likelihood.log_likelihood": _one_star,
    "FitResult.predict": _predict,
}
