"""The likely order of English words for visits and answers. Others keep their place."""

import re

from lpcm.data.values import fold

GUESSED = "The order is a guess. The baseline must come first."

_UNITS = {"h": 1 / 24, "d": 1, "w": 7, "m": 30.4, "y": 365}
_STAGES = [
    r"screen",
    r"(?<![a-z])(base|bl(?![a-z])|pre|before|intake|start|enrol|admission)",
    r"mid|during",
    r"post|after|end|final|discharge|exit",
    r"follow|(?<![a-z])fu(?![a-z])",
]
_SCALES = [
    "strongly disagree|disagree|somewhat disagree|slightly disagree|neutral|undecided|"
    "neither agree nor disagree|slightly agree|somewhat agree|agree|strongly agree",
    "never|almost never|rarely|seldom|occasionally|sometimes|fairly often|often|frequently|"
    "very often|usually|almost always|always",
    "not at all|several days|more than half the days|nearly every day",
    "not at all|a little|a little bit|slightly|somewhat|moderately|quite a bit|a lot|very|"
    "very much|extremely",
    "none of the time|a little of the time|some of the time|most of the time|all of the time",
    "none|absent|minimal|slight|mild|moderate|severe|very severe|extreme",
    "very poor|poor|fair|good|very good|excellent",
    "very low|low|medium|moderate|high|very high",
    "no|yes",
]


def visit_order(visits: list) -> list:
    """Screening and baseline first, then weeks and months by length, then post and follow-up."""

    def rank(visit: object) -> tuple[int, float]:
        text = fold(visit)
        stage = next((n for n, words in enumerate(_STAGES) if re.search(words, text)), 2)
        size = re.search(r"\d+", text)
        unit = re.search(r"(?<![a-z])(hour|day|week|wk|month|mo|year|[dwm](?![a-z]))", text)
        days = int(size[0][:9]) * (_UNITS[unit[0][0]] if unit else 1) if size else 0
        return stage, -days if stage < 2 and re.search("before|prior", text) else days

    return sorted(visits, key=rank)


def answer_order(words: list) -> list | None:
    """The words lowest first, if they are those of a common scale."""
    for scale in (scale.split("|") for scale in _SCALES):
        if all(fold(word).rstrip(".") in scale for word in words):
            return sorted(words, key=lambda word: scale.index(fold(word).rstrip(".")))
    return None
