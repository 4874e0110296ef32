"""Dose–response, where each person has a dose of their own."""

import numpy as np

import lpcm

# The cumulative dose, with a row for each person and a column for each visit.
sessions = np.random.default_rng(0).integers(0, 9, size=(200, 2)).cumsum(axis=1)
design = lpcm.Design(
    items={f"q{i}": 3 for i in range(1, 11)},
    times=["baseline", "month 2", "month 4"],
    doses={"sessions": np.column_stack([np.zeros(200), sessions])},
)
print(design, design.virtual_items, sep="\n\n")  # each distinct dose makes V-items of its own

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`.
truth = {"trend[month 2]": -0.1, "trend[month 4]": -0.2, "treatment[sessions]": -0.08}
frame = lpcm.planning.simulate(design, parameters=truth, seed=1)
data = lpcm.read(
    frame,
    person="person",
    time="time",
    times=design.times,
    doses="sessions",
    items="q*",
    categories=range(4),
)

# The effect is per session, and the trend is the change without any.
# It is a causal effect only if the doses were assigned at random.
fit = lpcm.fit(data)
print(f"\nSimulated with {truth}", fit, sep="\n\n")

test = lpcm.compare(lpcm.fit(data, treatment="none"), fit)
print(f"\n{test}")
