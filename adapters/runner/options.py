"""How a run is to go, whatever it evaluates."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, StrictFloat, StrictInt, field_validator

from asktell_imfwa.inputs.model import Model


class RunOptions(Model):
    """Arguments of `optimize` that study.toml's [evaluate] table may also give. None asks for the default."""

    workers: StrictInt | None = Field(default=None, ge=1, le=100_000)
    timeout: StrictFloat | None = Field(default=None, gt=0)
    retries: StrictInt = Field(default=0, ge=0)
    retry_delay: StrictFloat | None = Field(default=None, ge=0, allow_inf_nan=False)
    max_time: StrictFloat | None = Field(default=None, ge=0)
    max_failures: StrictInt | None = Field(default=None, ge=0)
    patience: StrictInt | None = Field(default=None, ge=0)

    @classmethod
    def of(cls, table: Mapping[str, Any], arguments: Mapping[str, Any]) -> Self:
        """The options among these. An argument that is not None wins over the table."""
        given = {**table, **{name: value for name, value in arguments.items() if value is not None}}
        return cls(**{name: value for name, value in given.items() if name in cls.model_fields})

    @field_validator("*", mode="before")
    @classmethod
    def _from_numpy(cls, value: Any) -> Any:
        return value.item() if isinstance(value, np.generic) else value

    @field_validator("timeout", "max_time")
    @classmethod
    def _no_limit(cls, seconds: float | None) -> float | None:
        return None if seconds == math.inf else seconds
