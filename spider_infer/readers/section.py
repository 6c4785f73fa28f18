"""A table of keys, checked strictly, with errors that name the key."""

from collections.abc import Collection, Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from spider_infer.errors import InputError, suggest

SectionT = TypeVar("SectionT", bound=BaseModel)


class Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        refuse_unknown_keys(table if isinstance(table, dict) else (), cls.model_fields)
        return table


def refuse_unknown_keys(keys: Iterable[object], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise ValueError(f"unknown key '{key!s:.40}'. {suggest(str(key)[:60], known)}")


def validate(section: type[SectionT], document: Any, source: str) -> SectionT:
    try:
        return section.model_validate(document)
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if error["type"] == "missing":
            cause = "is required. Add it"
        elif error["type"] != "value_error":
            cause += f", not {_shown(error['input'])}"
        where = f"{source}: {_key_path(error['loc'])}".removesuffix(": ")
        raise InputError(f"{where}: {cause}{'' if cause[-1] in '.?' else '.'}") from None


def _shown(value: Any) -> str:
    try:
        return " ".join(f"{value!r:.60}".split())
    except ValueError:  # Python refuses to print a whole number of thousands of digits.
        return "so large a number"


def _key_path(location: tuple[int | str, ...]) -> str:
    """data[2].noise, counting from 1 and without the names that pydantic gives to union members."""
    path = ""
    for part in location:
        if isinstance(part, int):
            path += f"[{part + 1}]"
        elif part != "str" and not part.startswith(("<", "dict[", "constrained-")):
            path += f".{part:.60}"
    return path.lstrip(".")
