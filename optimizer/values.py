"""Validated value types, shared by every file and message format.

The model's classes are plain frozen dataclasses. These annotations take effect where a document is read and
where a field enters the solver, so `dataclasses.replace` stays cheap.
"""

import math
import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, WrapValidator
from pydantic_core.core_schema import ValidatorFunctionWrapHandler

LARGEST = 1e30
LONGEST_NAME = 128
CLOSED = ConfigDict(extra="forbid")


class Validated:
    """A frozen object that remembers having passed validation, and what was found in it. A changed copy does not."""

    __slots__ = ("_found", "_valid")


def _null_is_unlimited(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    return math.inf if value is None else validate(value)


def _printable(name: str) -> str:
    if name != name.strip():
        raise ValueError("must not start or end with a space")
    if not name.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs", "Cn") for c in name):
        raise ValueError("must not hold control characters")
    return name


ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)

# A plain pydantic float would take NaN, infinity and `true`.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=LARGEST)]
Fraction = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Share = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=1)]
Limit = Annotated[NonNegative, WrapValidator(_null_is_unlimited)]
Theta = Annotated[Positive, WrapValidator(_null_is_unlimited)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=LONGEST_NAME), AfterValidator(_printable)]
