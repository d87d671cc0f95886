"""The types of a case's keys, and the base of its tables."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

# Wide enough for any units, and narrow enough that squares and products stay finite.
HUGE = 1e60

Number = Annotated[float, Field(ge=-HUGE, le=HUGE)]
Positive = Annotated[float, Field(gt=0, le=HUGE)]
NotNegative = Annotated[float, Field(ge=0, le=HUGE)]
Count = Annotated[int, Field(ge=1)]


def as_list(value: Any) -> Any:
    """For a key that takes one entry, or a list of them."""
    return value if isinstance(value, list) else [value]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)
