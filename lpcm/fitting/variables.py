"""What a name means where it may be a covariate, the group, the visit or a word of lpcm's.

A column wins over lpcm's word of the same name. The word is then spelled with a trailing
underscore, as in `Responses.to_frame`.
"""

from lpcm._labels import Keyword, find
from lpcm.data import Responses

_WORDS = ("group", "time", "score", "median", "mean", "previous")


def role(data: Responses, name: object) -> str | None:
    """The word that a name stands for, such as "group" for the column of arms; or None."""
    if isinstance(name, Keyword):
        return str(name)
    for word in ("group", "time"):
        if name is not None and name == column_name(data, word):
            return word
    word = str(name).rstrip("_")
    return word if word in _WORDS and name not in list(data.covariates) else None


def covariate(data: Responses, name: object) -> str | None:
    """The covariate that a name stands for, as the data spell it; or None."""
    names = list(data.covariates)
    if isinstance(name, Keyword) or (name not in names and role(data, name)):
        return None
    found = find(name, names)
    return None if found is None else names[found]


def spelled(data: Responses, word: str) -> str:
    """The name that stands for one of lpcm's words in these data."""
    name = word = str(word)
    while name in data.items or role(data, name) != word:
        name += "_"
    return name


def column_name(data: Responses, argument: str) -> str | None:
    """The column that was read as the "time" or the "group"."""
    return data.source.get("arguments", {}).get(argument)
