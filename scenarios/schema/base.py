"""What all sections of the settings share."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Origin = Literal["paper", "ours"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def setting(default: Any, description: str, origin: Origin = "ours", **limits: Any) -> Any:
    """A setting with its line in the manual and the source of its default."""
    return Field(default, description=description, json_schema_extra={"origin": origin}, **limits)
