"""The keys of [system], which say where the timing comes from."""

from typing import Annotated

from pydantic import Field

from spider_infer.readers.section import Section


class System(Section):
    timing: str
    span: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    name: str | None = None
