"""A simulated trial with dependence between visits, drawn without any of lpcm's own code."""

import numpy as np
import pandas as pd

import lpcm


def dependent_trial(seed, n, dependent, dropout):
    """Six items at two visits, with a trend of -0.3 and a treatment effect of 0.5.

    For the items in `dependent`, every two categories have a log odds ratio of 1.5 between visits.
    """
    rng = np.random.default_rng(seed)
    before, after = np.divmod(np.arange(9), 3)
    group, theta, answers = np.arange(n) % 2, rng.normal(size=(n, 1)), []
    for i in range(6):
        beta = rng.normal(0, 0.4, 3)
        logits = theta * (before + after) + beta[before] + beta[after]
        logits += np.outer(-0.3 + 0.5 * group, after) - (i in dependent) * 0.75 * (before != after)
        answers.append((logits + rng.gumbel(size=logits.shape)).argmax(axis=1))
    names = [f"q{i + 1}" for i in range(6)]
    visits = [
        pd.DataFrame(visit[np.array(answers)].T, columns=names).assign(time=t, arm=group)
        for t, visit in enumerate([before, after])
    ]
    frame = pd.concat([visits[0], visits[1][rng.random(n) >= dropout]]).reset_index(names="person")
    return lpcm.read(frame, person="person", time="time", group="arm", items="q*")
