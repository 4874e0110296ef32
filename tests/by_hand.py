"""A two-visit trial fitted without lpcm: Newton's method over every response pattern.

The robust formulas are those of docs/methods.md, written out unit by unit.
"""

import itertools

import numpy as np
import pytest
from scipy import special, stats
from trials import read, trial_frame

ITEMS = ["q1", "q2", "q3"]
PATTERNS = np.array(list(itertools.product(range(3), repeat=6))).reshape(-1, 2, 3)
SAMPLINGS = ["persons", "weights", "sites", "weighted sites", "shared sites"]


def close(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-7)


def near(expected):
    """For corrected results: lpcm approximates the persons' variances that size the correction."""
    return pytest.approx(expected, rel=1e-3)


def sample(sampling="persons", sizes=(24, 45, 33)):
    """A simulated trial whose persons differ in change: its table, data and `cluster` argument.

    Sites lie within arms, unless they are shared.
    """
    frame = trial_frame(1, sizes=sizes, items=3, effect=0.25, change_sd=1.5)
    frame["n"] = 1 + frame["person"] % 3 * ("weight" in sampling)
    frame["site"] = frame["person"] % 11 + 11 * frame["group"] * ("shared" not in sampling)
    data = read(frame, group="group", weights="n", covariates="site")
    return frame, data, "site" if "sites" in sampling else None


class HandFit:
    """The parameters are five β (the first is 0), the trend, then the treatment effects.

    With `dose`, a column of the table, the treatment is per unit of it and there are no arms.
    """

    def __init__(self, frame, treatment="common", cluster=None, dose=None):
        before, after = (frame[frame["time"] == time] for time in (0, 1))
        self.weight = after["n"].to_numpy(float)
        self.arm = after["group"].to_numpy() * (dose is None)
        self.site = after[cluster].to_numpy() if cluster else None
        self.spent = 2 if dose else 1
        exposure = after[[dose]].to_numpy() if dose else np.eye(self.arm.max() + 1)[self.arm, 1:]
        answers = np.stack([before[ITEMS], after[ITEMS]], axis=1)
        self.persons = []
        for own, amount in zip(answers, exposure, strict=True):
            rivals = PATTERNS[PATTERNS.sum(axis=(1, 2)) == own.sum()]
            seen = (rivals == own).all(axis=(1, 2)).argmax()
            self.persons.append((_statistics(rivals, amount, treatment), seen))
        self.informative = np.array([len(t) > 1 for t, _ in self.persons])
        self.alpha = np.zeros(self.persons[0][0].shape[1])
        for _ in range(8):
            _, gradients, informations = self.moments(self.alpha)
            self.covariance = np.linalg.inv(np.tensordot(self.weight, informations, 1))
            self.alpha += self.covariance @ (self.weight @ gradients)
        self.llf, self.gradients, self.informations = self.moments(self.alpha)
        assert np.abs(self.weight @ self.gradients).max() < 1e-9

    def moments(self, alpha):
        """ln L, and each person's gradient and information."""
        logs, gradients, informations = [], [], []
        for t, seen in self.persons:
            p = special.softmax(t @ alpha)
            centred = t - p @ t
            logs.append(np.log(p[seen]))
            gradients.append(centred[seen])
            informations.append((centred.T * p) @ centred)
        return self.weight @ logs, np.array(gradients), np.array(informations)

    def units(self, values):
        """A row for each independent unit, with weights written out, and each unit's stratum."""
        rows = np.repeat(np.arange(len(values)), self.weight.astype(int))
        values, arm = values[rows], self.arm[rows]
        if self.site is None:
            return values, arm
        members = [self.site[rows] == site for site in np.unique(self.site)]
        nested = all(len(set(arm[own])) == 1 for own in members)
        strata = np.array([arm[own][0] * nested for own in members])
        return np.array([values[own].sum(axis=0) for own in members]), strata

    def sandwich(self, rows):
        """The plain sandwich covariance of rows · α."""
        influence, _ = self.units(self.gradients @ self.covariance @ rows.T)
        return influence.T @ influence

    def correction(self, rows=None):
        """The small-sample factor, ν, and the effective number of arms, for rows · α together.

        Without rows, all informative persons count alike, as they do for item parameters.
        """
        variance = self.informative * 1.0
        if rows is not None:
            reach = self.covariance @ rows.T
            metric = reach @ np.linalg.solve(rows @ reach, reach.T)
            variance = np.array([np.trace(metric @ own) for own in self.informations])
        d, stratum = self.units(variance)
        arms = [d[stratum == g] for g in np.unique(stratum)]
        n = np.array([own.sum() ** 2 / (own**2).sum() for own in arms])
        share = np.array([own.sum() / d.sum() for own in arms])
        left = n - self.spent
        return share @ (n / left), 1 / (share**2 / left).sum(), 1 / (share @ share)

    def contrast(self, row, alpha=0.05):
        """The columns of lpcm's tables of estimates, for row · α."""
        factor, df, _ = self.correction(row[None])
        estimate, se_model = row @ self.alpha, np.sqrt(row @ self.covariance @ row)
        se_robust = np.sqrt(factor * self.sandwich(row[None]).item())
        low, high = stats.t.interval(1 - alpha, df, estimate, se_robust)
        return {
            "estimate": estimate,
            "se_model": se_model,
            "se_robust": se_robust,
            "ci_low": low,
            "ci_high": high,
            "p_model": 2 * stats.norm.sf(abs(estimate) / se_model),
            "p_robust": 2 * stats.t.sf(abs(estimate) / se_robust, df),
        }

    def item_rows(self):
        """The contrasts that give the six β, normalised to sum to 0, and the six thresholds."""
        beta, h = np.eye(6, len(self.alpha), k=-1) * (np.arange(6) > 0)[:, None], np.tile([1, 2], 3)
        beta -= np.outer(h, beta.sum(axis=0)) / h.sum()
        by_item = beta.reshape(3, 2, -1)
        return beta, -np.diff(by_item, axis=1, prepend=0).reshape(6, -1)


def rao_scott(z):
    """Σ λ and Satterthwaite's df from units' whitened terms, without a unit's own products."""
    products = z @ z.T
    lengths, others = np.diag(products), ~np.eye(len(z), dtype=bool)
    df = np.outer(lengths, lengths)[others].sum() / (products[others] ** 2).sum()
    return lengths.sum(), np.clip(df, 1, z.shape[1])


def _statistics(patterns, amount, treatment):
    counts = (patterns[..., None] == [1, 2]).sum(axis=1).reshape(-1, 6)[:, 1:]
    later = patterns[:, 1]
    total = later.sum(axis=1, keepdims=True)
    moved = {"none": later[:, :0], "common": total, "item": later}[treatment]
    return np.hstack([counts, total, *(dose * moved for dose in amount)])
