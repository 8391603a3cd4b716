"""What a lift must stay within, besides striking nothing."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator

from steadyhook.config.section import NonNegative, Number, Positive, Section

Lead = Annotated[Positive, Field(lt=90)]
LoadChart = Annotated[tuple[tuple[NonNegative, Positive], ...], Field(min_length=1, max_length=200)]


class Limits(Section):
    tension_ratio: Annotated[Number, Field(gt=1)] = 2.0
    """The greatest pull on the wire, over the weight of all that hangs."""
    least_tension_ratio: Annotated[NonNegative, Field(lt=1)] = 0.1
    """The least, while the load hangs free."""
    off_lead_deg: Lead | None = None
    """The loaded wire's greatest angle from plumb, in the boom's plane."""
    side_lead_deg: Lead | None = None
    """The same, across that plane."""
    rated_load_kg: Positive | LoadChart | None = None
    """The most that may hang, with the hook block: one number, or rows of `[radius_m, load_kg]`. The rating is linear
    between rows, and zero beyond the last."""

    @field_validator("rated_load_kg", mode="wrap")
    @classmethod
    def _check_rating(cls, stated: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            rating = validate(stated)
        except ValidationError:
            raise ValueError("must be a positive number, or rows such as [[10, 20000], [25, 8000]]") from None
        if isinstance(rating, tuple) and any(near[0] >= far[0] for near, far in pairwise(rating)):
            raise ValueError("each row is [radius_m, load_kg], and the radii must rise")
        return rating

    def rating_kg(self, radius_m: float) -> float | None:
        """With the tip this far from the slew axis. None where no rating is stated."""
        if not isinstance(self.rated_load_kg, tuple):
            return self.rated_load_kg
        radii_m, loads_kg = np.transpose(self.rated_load_kg)
        return float(np.interp(radius_m, radii_m, loads_kg, right=0.0))
