"""The one place that says which components a run is made of."""

from collections.abc import Iterator
from contextlib import contextmanager

from spider_infer.errors import InputError, NoModulationError
from spider_infer.model.components.applegate import ApplegateSignal
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.components.blend import Blend
from spider_infer.model.components.modulation import Modulation, RemovedHarmonics
from spider_infer.model.components.roche_star import RocheStar
from spider_infer.model.components.star_departures import StarDepartures
from spider_infer.model.components.timing_error import TimingError
from spider_infer.physics.observables import Signal
from spider_infer.readers.run.settings import Model


def choose_components(inputs: Inputs) -> tuple[Component, ...]:
    """The modulation comes first. Stored fits and seeds depend on the order, so add at the end."""
    settings, period = inputs.settings, inputs.timing.orbit.period
    signals = {
        entry.observable: Signal(settings.observable(entry.observable), period, settings.model.spin)
        for entry in settings.data
    }
    modulation: Modulation = RemovedHarmonics(inputs)
    others: list[Component] = []
    if settings.model.is_roche:
        modulation = star = RocheStar(inputs)
        # Only ΔL is tested. The other observables keep their signal without it.
        kept = {name: signal for name, signal in signals.items() if not signal.is_light}
        signals = {name: signal for name, signal in signals.items() if signal.is_light}
        others += [ApplegateSignal(inputs, modulation, kept, tested=False)]
        others += [StarDepartures(inputs, star), Blend(inputs)]
    return (
        modulation,
        ApplegateSignal(inputs, modulation, signals, tested=True),
        TimingError(inputs, modulation),
        *others,
    )


@contextmanager
def advising_orbit_alone(model: Model, *, applies: bool = True) -> Iterator[None]:
    """If the timing gives no ΔP(t), say which other choice needs none."""
    try:
        yield
    except NoModulationError as error:
        if applies and model.is_roche and model.applegate:
            raise InputError(f"{error} To fit the orbit alone, set applegate = false.") from None
        raise
