"""The one place that lists the kinds of data, and says which components a run is made of."""

from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.components.timing_error import TimingError
from spider_infer.model.kinds.base import DataKind
from spider_infer.model.kinds.photometry.kind import Photometry
from spider_infer.model.kinds.slow_observable import SlowObservable
from spider_infer.readers.run.settings import Settings

#: Seeds depend on the order of their components, so add at the end.
KINDS: tuple[DataKind, ...] = (
    Photometry(),
    SlowObservable(),
)


def kind_of(observable: str) -> DataKind:
    by_name = {kind.observable and kind.observable.name: kind for kind in KINDS}
    return by_name.get(observable, by_name[None])


def kinds_in(settings: Settings) -> list[DataKind]:
    present = {kind_of(entry.observable) for entry in settings.data}
    return [kind for kind in KINDS if kind in present]


def choose_components(inputs: Inputs) -> tuple[Component, ...]:
    own = [part for kind in kinds_in(inputs.settings) for part in kind.components(inputs)]
    return (
        *own,
        TimingError(inputs, [component for component in own if component.is_orbital]),
    )
