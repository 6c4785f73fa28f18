"""emcee, with its import of scipy.stats put off until someone uses its KDEMove.

That import would be half of a fit's start-up, and emcee treats it as optional.
"""

import sys
from typing import Any

__all__ = ["emcee"]


def _gaussian_kde(*arguments: Any, **options: Any) -> Any:
    from scipy.stats import gaussian_kde

    return gaussian_kde(*arguments, **options)


if "scipy.stats" in sys.modules:
    import emcee
else:
    sys.modules["scipy.stats"] = None  # type: ignore[assignment]
    try:
        import emcee
    finally:
        del sys.modules["scipy.stats"]
    emcee.moves.kde.gaussian_kde = _gaussian_kde
