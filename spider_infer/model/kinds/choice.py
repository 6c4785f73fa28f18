"""The one place that lists the kinds of data, and says which components a run is made of."""

from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.components.companion import Companion
from spider_infer.model.components.eclipse import Eclipse
from spider_infer.model.components.spectral_lines import SpectralLines
from spider_infer.model.components.timing_error import TimingError
from spider_infer.model.kinds.base import DataKind
from spider_infer.model.kinds.photometry.kind import Photometry
from spider_infer.model.kinds.slow_observable import SlowObservable
from spider_infer.model.kinds.velocities.kind import Velocities
from spider_infer.physics.parameters import ECLIPSE
from spider_infer.readers.run.settings import Settings

#: Seeds depend on the order of their components, so add at the end.
KINDS: tuple[DataKind, ...] = (
    Photometry(),
    SlowObservable(),
    Velocities(),
)


def kind_of(observable: str) -> DataKind:
    by_name = {kind.observable and kind.observable.name: kind for kind in KINDS}
    return by_name.get(observable, by_name[None])


def kinds_in(settings: Settings) -> list[DataKind]:
    present = {kind_of(entry.observable) for entry in settings.data}
    return [kind for kind in KINDS if kind in present]


def choose_components(inputs: Inputs) -> tuple[Component, ...]:
    own = [part for kind in kinds_in(inputs.settings) for part in kind.components(inputs)]
    settings = inputs.settings
    return (
        *([Companion(inputs)] if settings.model.is_roche else []),
        *own,
        *([SpectralLines(inputs)] if settings.line_indices else []),
        *([Eclipse(inputs)] if ECLIPSE in settings.priors else []),
        TimingError(inputs, [component for component in own if component.is_orbital]),
    )
