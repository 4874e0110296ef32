"""Dates and durations, which binary formats store as counts."""

import numpy as np
import pandas as pd

DAY = 86_400
_YEARS = np.array(["0001-01-02", "9999-12-31"], "datetime64[s]").astype(float)


def as_dates(
    counts: np.ndarray, seconds: float, origin: str = "1970-01-01", zone: str | None = None
) -> np.ndarray:
    """Counts of so many `seconds` as local dates. One that no calendar has stays a number."""
    with np.errstate(over="ignore", invalid="ignore"):
        elapsed = counts.astype(float) * seconds
    start = np.datetime64(origin, "s").astype(np.int64)
    valid = (elapsed >= _YEARS[0] - start) & (elapsed <= _YEARS[1] - start)
    whole, part = np.divmod(np.where(valid, elapsed, 0), 1)
    micro = (whole.astype(np.int64) + start) * 10**6 + np.rint(part * 1e6).astype(np.int64)
    dates = pd.DatetimeIndex(micro.view("datetime64[us]")).where(valid)
    if zone:
        dates = dates.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    outside = ~valid & ~np.isnan(elapsed)
    return np.where(outside, counts, dates.astype(object)) if outside.any() else dates.to_numpy()


def as_clock(seconds: float) -> str | float:
    """A duration as "26:00:00". The hours do not start again at 24."""
    if not abs(seconds) < 1e12:
        return seconds
    whole, micro = divmod(round(abs(seconds) * 10**6), 10**6)
    text = f"{'-' * (seconds < 0)}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{micro:06}" if micro else text
