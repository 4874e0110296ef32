"""Power, sample size and the smallest detectable effect."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, cast

import numpy as np
from scipy import optimize, special

from lpcm._errors import DesignError
from lpcm._labels import in_order, labelled
from lpcm.fitting.contrasts import Contrasts
from lpcm.fitting.hypothesis_test import Inference
from lpcm.mixed.specification import Scale
from lpcm.planning.assumptions import Source, UsualWord, assume
from lpcm.planning.evaluation import quick, simulated
from lpcm.planning.parameters import assign, number
from lpcm.planning.plan import assumed, expect, plan
from lpcm.planning.primary import Primary
from lpcm.planning.question import Arguments, Method
from lpcm.planning.result import MOST_PERSONS, Power
from lpcm.planning.scenario import ByGroup, Scenario, Sizes

_LOGITS = (0.25, 0.5, 1, 2, 4)  # the sizes of effect at which a search looks for enough power
_CLOSE = 0.001  # in power; the primary analysis's error of integration is larger
_ROBUST = cast(Inference, UsualWord("robust"))


def power(
    design: Source,
    n: Sizes | None = None,
    *,
    change_sd: ByGroup | None = None,
    randomized: bool | None = None,
    primary: Hashable = None,
    scale: Scale | None = None,
    null: Arguments | None = None,
    alternative: Arguments | None = None,
    contrasts: Contrasts | None = None,
    method: Method | None = None,
    alpha: float = 0.05,
    inference: Inference = _ROBUST,
    replications: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **assumptions: Any,
) -> Power:
    """The power of a test, from the expected information and, on request, by simulation.

    `randomized`, `primary` or `scale` plans the primary analysis: the test of `lpcm.mixed.fit`'s
    treatment effects at one visit, with Holm's adjustment over the arms, or of the trend if there
    is only one group. So does a mixed pilot, a `change_sd` for each group, or any of the
    assumptions `points`, `baseline_correlation`, `entry` and `dropout_odds_ratio`. Otherwise the
    test is one of `lpcm.fit`: by default that of all treatment effects, or of the trend.

    Args:
        design: A `Design`, or a fit of either kind.
        n: The persons enrolled, in all or in each group.
        change_sd: The SD of individual change in logits, or one for each group. It is required
            without a mixed pilot, since 0 overstates power.
        randomized: As for `lpcm.mixed.fit`; by default False, or as in the mixed pilot.
        primary: The visit that is tested; by default the last.
        scale: "trait", the default; or "score" for the MMRM of the total.
        null: The arguments of `lpcm.fit` in which the null model differs from the alternative.
        alternative: Those in which the analysis model differs from the simulated one.
        contrasts: In place of `null`, what to test against 0, as for `Fit.wald_test`.
        method: As for `lpcm.compare`; "lr" by default. Quick power takes the score and gradient
            tests to be as powerful as the likelihood-ratio test.
        alpha: The test's level.
        inference: Whether the result's `power` is that of the "robust" or the "model" test. With
            `scale="score"` the default is "model", as in the fit.
        replications: How many trials to simulate and analyze; by default none.
        seed: For the simulation. Quick power is the same every time.
        n_jobs: As in joblib; by default all cores.
        progress: Whether to show a bar; by default on a terminal or in a notebook.
        **assumptions: The other arguments of `simulate`, such as parameters= and dropout=.
    """
    truth, question = plan(locals())
    sizes = truth.sizes(n)
    result = quick(expect(truth, question, sizes), sizes)
    return simulated(result, replications, seed, n_jobs, progress)


def sample_size(
    design: Source,
    *,
    change_sd: ByGroup | None = None,
    randomized: bool | None = None,
    primary: Hashable = None,
    scale: Scale | None = None,
    target: float = 0.8,
    allocation: Sequence[float] | Mapping[Hashable, float] | None = None,
    null: Arguments | None = None,
    alternative: Arguments | None = None,
    contrasts: Contrasts | None = None,
    method: Method | None = None,
    alpha: float = 0.05,
    inference: Inference = _ROBUST,
    replications: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **assumptions: Any,
) -> Power:
    """The fewest persons to enroll for a quick power of `target`: the result's `n` and `sizes`.

    `allocation` gives the groups' proportions, such as [1, 2]; by default they are equal, or as in
    the fit. `replications` checks the size found by simulation. The rest is as for `power`.
    """
    truth, question = plan(locals())
    _check_target(target, alpha)
    shares = truth.shares
    if allocation is not None:
        given = in_order(allocation, truth.layout.groups, "allocation=", "group")
        shares = np.array([number("allocation", x, 1e-6, 1e9) for x in given])
    expectation = expect(truth, question, shares)
    n = bisect_left(
        range(MOST_PERSONS + 1),
        target,
        lo=2,
        key=lambda n: expectation.power(n, question.inference),
    )
    if n > MOST_PERSONS:
        raise DesignError(
            f"Even {MOST_PERSONS:,} persons would not give {target:.0%} power. Give the tested "
            "effect a value other than 0, as in parameters={'treatment': -0.3}."
        )
    sizes = np.ceil(n * shares / shares.sum() - 1e-9).astype(np.int64)
    if np.ptp(sizes / shares) > 1e-9:
        expectation = expect(truth, question, sizes)
    return simulated(quick(expectation, sizes), replications, seed, n_jobs, progress)


def detectable_effect(
    design: Source,
    n: Sizes | None = None,
    *,
    change_sd: ByGroup | None = None,
    randomized: bool | None = None,
    primary: Hashable = None,
    scale: Scale | None = None,
    target: float = 0.8,
    vary: str | Mapping[str, float] | None = None,
    null: Arguments | None = None,
    alternative: Arguments | None = None,
    contrasts: Contrasts | None = None,
    method: Method | None = None,
    alpha: float = 0.05,
    inference: Inference = _ROBUST,
    replications: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **assumptions: Any,
) -> Power:
    """The smallest true effect that has a quick power of `target`: the result's `effect`.

    `vary` names the parameters that take this value, as in `parameters`: by default "treatment",
    or "trend" if there is only one group. A dict gives each a multiple of it, so {"treatment": -1}
    seeks a fall in scores. The effect is in logits; for the primary analysis, the result's
    `effects` has it in points too. `replications` checks it by simulation. The rest is as for
    `power`.
    """
    truth, question = plan(given := dict(locals()))
    _check_target(target, alpha)
    sizes, pattern = truth.sizes(n), _pattern(truth, truth.main_effect if vary is None else vary)
    others = dict(labelled(assumptions.get("parameters"), "parameters=") or {})
    if isinstance(question, Primary):
        others |= truth.values  # those in points, as logits
    sources = truth.sources | dict.fromkeys(pattern, "found")

    def at(effect: float) -> Scenario:
        values = others | {name: effect * multiple for name, multiple in pattern.items()}
        arguments = assumed(given) | {"parameters": values, "points": None}
        return replace(assume(design, arguments, primary), sources=sources)

    expected = cache(lambda effect: expect(at(effect), question, sizes))
    moved = np.nan_to_num(at(1).delta, neginf=0) - np.nan_to_num(at(0).delta, neginf=0)
    unit = 1 / np.abs(moved[:, 1:] / np.arange(1, moved.shape[1])).max()
    close = _CLOSE if isinstance(question, Primary) else 0
    effect = _search(
        lambda x: expected(x).power(sizes.sum(), question.inference), target, unit, close
    )
    result = replace(quick(expected(effect), sizes), effect=effect)
    return simulated(result, replications, seed, n_jobs, progress)


def _check_target(target: float, alpha: float) -> None:
    if not alpha < number("target", target, 0, 0.9999):
        raise DesignError(f"target={target!r} must be a power above alpha, such as 0.8.")


def _pattern(truth: Scenario, vary: str | Mapping[str, float]) -> dict[str, float]:
    """The multiple of the effect that each varied parameter takes, by its full name."""
    given = assign("vary", {vary: 1} if isinstance(vary, str) else vary, list(truth.changes))
    pattern = {
        name: x for name, x in zip(truth.values, given.tolist(), strict=True) if not np.isnan(x)
    }
    if not any(pattern.values()):
        raise DesignError("vary= must give some parameter a multiple other than 0.")
    return pattern


def _search(power_at: Callable[[float], float], target: float, unit: float, close: float) -> float:
    """The effect with this power. `unit` is the effect that moves answers by one logit at most.

    The search ends early at a power that is within `close` of the target.
    """

    def excess(effect: float) -> float:
        # On the probit scale, power is nearly linear in the effect.
        reached = np.clip(power_at(effect), 1e-9, 1 - 1e-9)
        if abs(reached - target) < close:
            return 0.0
        return float(special.ndtri(reached) - special.ndtri(target))

    if excess(0.0) >= 0:
        raise DesignError(
            f"The test already has {target:.0%} power with these parameters at 0. Set the other "
            "tested effects to 0, or name them in vary=."
        )
    low = 0.0
    for logits in _LOGITS:
        if excess(high := float(logits * unit)) >= 0:
            return optimize.brentq(excess, low, high, xtol=1e-5 * unit, rtol=1e-3)
        low = high
    raise DesignError(
        f"Even an effect of {_LOGITS[-1]} logits would not give {target:.0%} power. Add persons, "
        "and check that vary= names what is tested."
    )
