"""Advice that leaves a well alone learns nothing about it. So whatever keeps a well out is tried again."""

from ...tuning import FIRST_WELL_RETRY, LAST_WELL_RETRY, WELL_RETRY_SHARE


def retry_wait(out_for: float) -> float:
    """The longer a well has been out, the less often the others are disturbed for it."""
    return min(max(WELL_RETRY_SHARE * out_for, FIRST_WELL_RETRY), LAST_WELL_RETRY)
