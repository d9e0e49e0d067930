"""The base of our pydantic models: frozen, closed to unknown keys, and with one clear error."""

import reprlib
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from ..errors import InputError, did_you_mean


class Model(BaseModel):
    # Schemas are built on first use, which keeps the command line quick to start.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    if not TYPE_CHECKING:  # so that type checkers keep each model's own signature

        def __init__(self, /, **fields: Any) -> None:
            try:
                super().__init__(**fields)
            except ValidationError as error:
                raise InputError(_explain(error)) from None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # A pickled Optuna sampler may hold settings of an earlier release, which lack the later fields.
        held = state["__dict__"]
        fields = {
            name: held[name] if name in held else field.get_default(call_default_factory=True)
            for name, field in type(self).model_fields.items()
        }
        super().__setstate__(state | {"__dict__": fields})

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, fields: Any) -> Any:
        if isinstance(fields, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in fields:
                if key not in known:
                    raise InputError(
                        f"unknown key {key!r}{did_you_mean(key, known)}; expected one of {', '.join(known)}"
                    )
        return fields


def _explain(error: ValidationError) -> str:
    """The first complaint as one line: the field, what was expected, and what came."""
    first = error.errors()[0]
    field = ".".join(str(part) for part in first["loc"])
    if first["type"] == "value_error":
        complaint = str(first["ctx"]["error"])
    elif first["type"] == "missing":
        complaint = "is required"
    else:
        expected = first["msg"].replace("Input should be", "expected")
        complaint = f"{expected}; got {reprlib.repr(first['input'])}"
    return f"{field}: {complaint}" if field else complaint
