"""PINT's models, fitters and covariances, as the text of their files."""

from typing import Any

import numpy as np

from spider_infer.errors import InputError


def plain_inputs(timing: Any, covariance: Any, *, has_nodes: bool) -> tuple[Any, Any]:
    """PINT's objects, known by what they can do, as the text of the files that they stand for."""
    if hasattr(timing, "fit_toas"):
        fitted = hasattr(timing, "parameter_covariance_matrix")
        covariance = timing if covariance is None and fitted and not has_nodes else covariance
        timing = timing.model
    if hasattr(timing, "as_parfile"):
        timing = timing.as_parfile(include_info=False)
    covariance = getattr(covariance, "parameter_covariance_matrix", covariance)
    if hasattr(covariance, "get_label_names"):
        covariance = covariance.get_label_names(axis=0), covariance.matrix
    if isinstance(covariance, list | tuple) and len(covariance) == 2:
        covariance = _matrix_text(*covariance)
    return timing, covariance


def _matrix_text(names: Any, matrix: Any) -> str:
    try:
        rows = np.atleast_2d(np.asarray(matrix, dtype=np.longdouble))
        lines = [" ".join(f"{cell!s}" for cell in row) for row in rows]
        return "\n".join([f"# {' '.join(names)}", *lines, ""])
    except (TypeError, ValueError):
        raise InputError("The covariance must be (names, matrix): words, then numbers.") from None
