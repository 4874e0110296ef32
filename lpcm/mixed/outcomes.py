"""What step 2 sees of each trait: raw scores on the calibrated items, or prorated totals."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lpcm._errors import NotApplicable, listing
from lpcm._rows import distinct_rows
from lpcm._text import count
from lpcm.data import Responses
from lpcm.design.options import Traits, item_sets
from lpcm.fitting.linking import linked_sets
from lpcm.mixed.engine.observations import Forms, Observations, RawScores, Totals
from lpcm.mixed.items import Items
from lpcm.persons.curves import score_range

FEWEST = 5  # persons in a group at a visit


@dataclass(frozen=True, eq=False)
class Outcome:
    """One trait's scores. The arrays are persons × times.

    Attributes:
        label: The subscale; None if there is one trait.
        items: Those that make up the score in points.
        score: The raw score or the total; NaN at a missed visit.
        side: -1 at the lowest possible raw score and 1 at the highest; 0 for totals.
        forms: The items behind the raw scores; None for totals.
        constant: Σ δ over the answers: the part of ln L that the raw score leaves out.
        origins: For each further set of items that is not linked to the first, its visits.
    """

    label: str | None
    items: np.ndarray
    score: np.ndarray
    side: np.ndarray
    notes: tuple[str, ...] = ()
    forms: Forms | None = None
    form: np.ndarray | None = None
    constant: np.ndarray | float = 0.0
    origins: tuple[np.ndarray, ...] = ()

    @property
    def seen(self) -> np.ndarray:
        """The visits that enter the model. For totals, those are changes from a baseline."""
        seen = ~np.isnan(self.score)
        return seen if self.forms else seen & seen[:, :1] & (np.arange(seen.shape[1]) > 0)

    def observations(self, kept: np.ndarray, visits: np.ndarray) -> Observations:
        if self.forms is None or self.form is None:
            return Totals(np.where(kept, self.score - self.score[:, :1], np.nan)[:, visits])
        form = np.where(kept, self.form, -1)[:, visits]
        return RawScores(self.forms, form, np.nan_to_num(self.score[:, visits]))


def raw_scores(data: Responses, traits: Traits, items: Items) -> Iterator[Outcome]:
    """An outcome for each trait. Items that everybody answered alike say nothing, and stay out."""
    core, at, shape = items.core, (items.person, items.time), data.scores.shape[:2]
    answers, version = core.data.scores[:, 0], core.model.condition[:, 0]
    varies = items.scale.known & (np.isfinite(items.scale.offset).sum(axis=1) > 1)
    sets = linked_sets(core.likelihood.pool)
    for label, members in item_sets("traits", traits, data.items).items():
        own = np.flatnonzero(np.isin(np.arange(len(varies)), members) & varies)
        if len(own) < 2:
            raise NotApplicable(
                f"{'The trait' if label is None else f'Subscale {label}'} has fewer than two items "
                "whose answers vary, which is too few to tell change from error. Use scale='score'."
            )
        x, delta = answers[:, own], items.delta[:, own]
        first, form = distinct_rows([version, *np.packbits(x >= 0, axis=1).T], len(x))
        slopes = items.slopes[:, own].reshape(len(delta), delta[0].size, -1)
        forms = Forms.of(delta, version[first], x[first] >= 0, slopes)
        lowest, highest = (forms.answered @ bound for bound in score_range(delta[0, :, None]))
        raw, seen = x.clip(0).sum(axis=1), forms.answered.max(axis=1)[form]

        score, side, constant = np.full(shape, np.nan), np.zeros(shape), np.zeros(shape)
        score[at] = np.where(seen, raw, np.nan)
        side[at] = (raw == highest[form]) * 1.0 - (raw == lowest[form])
        constant[at] = delta[version[:, None], np.arange(len(own)), x].sum(axis=1, where=x >= 0)
        numbered = np.full(shape, -1)
        numbered[at] = form
        lost = [
            data.items[i] for i in members if not items.scale.known[i] and answers[:, i].max() >= 0
        ]
        note = f"Left out {listing(lost)}: no informative visit has an answer to them."
        counted = np.isin(np.arange(len(varies)), members) & items.scale.known
        counted &= (data.scores[:, 0] >= 0).any(axis=0)
        origins = _origins(data, [s for s in sets if s[0] in members])
        yield Outcome(
            label, counted, score, side, (note,) * bool(lost), forms, numbered, constant, origins
        )


def totals(data: Responses, traits: Traits, min_answered: float) -> Iterator[Outcome]:
    """An outcome for each trait: the total on the items that all visits have, prorated."""
    highest = np.array([len(data.categories[item]) - 1 for item in data.items])
    given = data.scores >= 0
    for label, members in item_sets("traits", traits, data.items).items():
        own = np.isin(np.arange(len(highest)), members) & given.any(axis=(0, 1))
        attended = data.weights @ given[:, :, own].any(axis=2) >= FEWEST
        common = own & given[:, attended].any(axis=0).all(axis=0)
        if not highest[common].any():
            raise NotApplicable("No item is asked at every visit, so totals cannot be compared.")
        answered = given[:, :, common].sum(axis=2)
        possible = given[:, :, common] @ highest[common]
        enough = (possible > 0) & (answered >= min_answered * common.sum() - 1e-9)
        raw = data.scores[:, :, common].clip(0).sum(axis=2) * float(highest[common].sum())
        score = np.divide(raw, possible, out=np.full(raw.shape, np.nan), where=enough)

        notes = []
        if (own & ~common).any():
            uneven = listing(np.array(data.items)[own & ~common])
            notes.append(f"The total leaves out {uneven}, which some visits lack.")
        if (partial := (answered > 0) & (answered < common.sum())).any():
            prorated, lost = ((data.weights @ (partial & x)).sum() for x in (enough, ~enough))
            notes.append(
                f"A total is prorated to the full scale if at least {100 * min_answered:g}% of its "
                f"items are answered (min_answered=). That prorates {count(prorated, 'visit')} and "
                f"leaves out {lost:,.10g}."
            )
        yield Outcome(label, common, score, np.zeros(score.shape), tuple(notes))


def _origins(data: Responses, sets: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """Unlinked sets of items have origins of their own, which must each hold for whole visits."""
    if len(sets) < 2:
        return ()
    visits = np.array([(data.scores[:, :, members] >= 0).any(axis=(0, 2)) for members in sets])
    if (visits.sum(axis=0) > 1).any():
        named = listing((f"{{{listing(data.items[i] for i in s)}}}" for s in sets), 6)
        raise NotApplicable(
            f"No informative visit links these item sets: {named}. Analyse each on its own."
        )
    return tuple(np.delete(visits, visits[:, 0].argmax(), axis=0))
