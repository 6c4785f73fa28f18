"""The keys of [system], which say where the timing comes from."""

from typing import Annotated

from pydantic import Field

from spider_infer.physics.timing import Span, Zero
from spider_infer.readers.section import Section


class System(Section):
    timing: str
    span: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    name: str | None = None
    timing_covariance: str | None = None
    node_times: str | None = None
    zero: Zero | None = None

    @property
    def wanted_span(self) -> Span | None:
        return None if self.span is None else (self.span[0], self.span[1])
