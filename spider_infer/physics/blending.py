"""Light in the aperture that is not the companion's."""

from spider_infer.arrays import Real


def other_light(mean_flux: Real, share: Real, wanted: float) -> Real:
    """What to add to fluxes of which the companion gives this `share`, to leave it `wanted`."""
    return (share / wanted - 1) * mean_flux
