"""A simulated stand-in for the trial in section 6 of Fischer & Ponocny (1994)."""

import numpy as np
import pandas as pd

from lpcm.design import Design
from lpcm.planning.simulation import Seed, generator, simulate

_SIZES = {"control": 50, "relaxation": 37}
_LOCATIONS = np.linspace(-0.68, 1.42, 24)
_TRAIT_SD = 0.52
# The paper gives no counts. These follow the subgroups' shares of its log-likelihoods.
_COVARIATES = {"sex": {"female": 71, "male": 16}, "education": {"basic": 61, "higher": 26}}


def widowitz_stand_in(*, seed: Seed = 0) -> pd.DataFrame:
    """Simulated answers with the design and effects of the Widowitz trial. No patient is real.

    50 control and 37 relaxation patients answer 24 items, scored 0 to 3, at two visits. Everybody
    changes by τ = -0.23, and the relaxation group by η = -0.08 more. The columns are `person`,
    `time`, `group`, `sex`, `education` and `q01` to `q24`. Sex and education affect nothing.

    The trial's item parameters were not published. Those here, and the spread of the trait, are the
    same for every seed. They were chosen to come near three published figures: total scores that
    split into thirds at 40 and 60, standard errors of 0.045 and 0.071, and a log-likelihood of
    -4181 under Model 2. Agreement with those is therefore no evidence of anything.
    """
    rng = generator(seed)
    thresholds = {f"q{i:02}": [location] * 3 for i, location in enumerate(_LOCATIONS, 1)}
    frame = simulate(
        Design(dict.fromkeys(thresholds, 3), ["baseline", "follow-up"], _SIZES),
        list(_SIZES.values()),
        parameters={"trend": -0.23, "treatment": -0.08},
        item_parameters=thresholds,
        trait_sd=_TRAIT_SD,
        seed=rng,
    )
    for position, (name, counts) in enumerate(_COVARIATES.items(), 3):
        levels = rng.permutation(np.repeat(list(counts), list(counts.values())))
        frame.insert(position, name, levels[frame["person"] - 1])
    return frame
