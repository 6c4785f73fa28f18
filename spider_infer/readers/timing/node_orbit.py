"""An orbit that follows node times, and what the user should know about it."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from spider_infer.physics.node_curve import FEW_NODES, NodeDelays, NodeFit, fit_nodes
from spider_infer.physics.timing import Orbit
from spider_infer.readers.timing.remarks import Remarks


def follow_nodes(orbit: Orbit, nodes: NodeDelays, source: str, remarks: Remarks) -> NodeFit:
    nodes = _with_errors(nodes, source, remarks)
    # One thread is faster on matrices this small, and gives the same digits every time.
    with threadpool_limits(1):
        found = fit_nodes(orbit, nodes)
    count, orbit = len(nodes.mjd), found.orbit.with_zero("mean")
    if orbit.errors is None:
        remarks.warnings.append(
            f"{source}: {count} nodes give the mean period, but not how it varies. That takes more."
        )
        return found
    scatter = f", with a jitter of {found.jitter:.2g} s" if count >= FEW_NODES else ""
    remarks.notes.append(f"{source}: ΔP(t) follows a smooth curve through {count} nodes{scatter}.")
    mjd = np.linspace(*orbit.span, 201)
    size = np.sqrt(np.mean(orbit.delta_period(mjd) ** 2))
    error = np.sqrt(np.mean(orbit.delta_period_error(mjd) ** 2))
    if count < FEW_NODES:
        remarks.warnings.append(
            f"{source}: with only {count} nodes, the shape of ΔP(t) and its error depend on the "
            "smoothness that was assumed."
        )
    elif found.coarseness > error:
        remarks.warnings.append(
            f"{source}: the nodes show finer detail than the curve can follow over this span, so "
            "the error of ΔP is too small. Give a table of the years that you need."
        )
    elif size < error:
        remarks.warnings.append(f"{source}: the nodes show no change of period above its error.")
    return found


def _with_errors(nodes: NodeDelays, source: str, remarks: Remarks) -> NodeDelays:
    """A time with no error is seldom among the best, and may be far worse than any other."""
    missing = nodes.error == 0
    if missing.all():
        few = len(nodes.mjd) < FEW_NODES
        taken = "were taken as exact" if few else "their scatter stands in"
        remarks.notes.append(f"{source}: the nodes have no errors, and {taken}.")
    elif missing.any():
        expected = np.interp(nodes.mjd[missing], nodes.mjd[~missing], nodes.delay[~missing])
        scatter = np.sqrt(np.mean((nodes.delay[missing] - expected) ** 2))
        error = max(scatter, np.quantile(nodes.error[~missing], 0.9))
        remarks.notes.append(
            f"{source}: {missing.sum()} nodes have no error, and were given {error:.2g} s."
        )
        return replace(nodes, error=np.where(missing, error, nodes.error))
    return nodes
