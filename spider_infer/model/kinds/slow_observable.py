"""A quantity that follows ΔP(t) and nothing else, such as the luminosity, or a user's own."""

from collections.abc import Sequence

from spider_infer.model.components.applegate import ApplegateSignal
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.kinds.base import DataKind
from spider_infer.physics.observables import Signal


class SlowObservable(DataKind):
    def components(self, inputs: Inputs) -> Sequence[Component]:
        settings, period = inputs.settings, inputs.timing.orbit.period
        names = (entry.observable for entry in settings.data if not entry.is_orbital)
        signals = {n: Signal(settings.observable(n), period, settings.model.spin) for n in names}
        # Beside the Roche model only ΔL is tested. The others keep their signal without it.
        tested = {n: s for n, s in signals.items() if s.is_light or not settings.model.is_roche}
        kept = {name: signal for name, signal in signals.items() if name not in tested}
        groups = (tested, True), (kept, False)
        return [ApplegateSignal(inputs, own, tested=is_tested) for own, is_tested in groups if own]
