"""Visits that are moments: study days, durations and dates, as numbers of days."""

import datetime
import re

from lpcm.data.values import fold, number

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ t]\d\d:\d\d(:\d\d(\.\d+)?)? ?(z|[+-]\d\d(:?\d\d)?)?)?")
_DATE_FORMATS = [
    mark.join(parts)
    for mark in "/.-"
    for year in ("%Y", "%y")
    for parts in (("%d", "%m", year), ("%m", "%d", year), (year, "%m", "%d"))
] + ["%d%b%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"]
_CLOCK = re.compile(r"(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DAYS = re.compile(r"days? ?(\S+)|(\S+) days?")


def elapsed_days(value: object) -> float | None:
    """From 42, "Day 42", "42 days" or "26:00:00"."""
    if (spelled := number(value)) is not None:
        return spelled
    text = fold(value)
    if clock := _CLOCK.fullmatch(text):
        hours = int(clock[2]) + int(clock[3]) / 60 + float(clock[4] or 0) / 3600
        return (-hours if clock[1] else hours) / 24
    days = _DAYS.fullmatch(text)
    return number(days[1] or days[2]) if days else None


def date_readings(values: list) -> list[list[datetime.datetime]]:
    """Each way to read all the values as dates, on the local clock: 01/02/2024 has two."""
    texts = [fold(value) for value in values]
    readings = []
    for form in [None] if all(map(_ISO_DATE.fullmatch, texts)) else _DATE_FORMATS:
        try:
            dates = [_parsed(text, form) for text in texts]
        except ValueError:
            continue
        if dates not in readings:
            readings.append(dates)
    return readings


def _parsed(text: str, form: str | None) -> datetime.datetime:
    if form:
        return datetime.datetime.strptime(text, form)
    return datetime.datetime.fromisoformat(text.upper()).replace(tzinfo=None)
