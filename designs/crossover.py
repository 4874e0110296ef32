"""A two-period crossover trial with a baseline. The trends are the period effects."""

import lpcm

# Here a dose says what acts at that visit, so it falls back to 0 when the drug is withdrawn.
design = lpcm.Design(
    items={f"q{i}": 3 for i in range(1, 11)},
    times=["baseline", "period 1", "period 2"],
    groups=["placebo first", "drug first"],
    doses={
        "drug": {"placebo first": [0, 0, 1], "drug first": [0, 1, 0]},
        "carryover": {"drug first": [0, 0, 1]},
    },
)
print(design, design.virtual_items, sep="\n\n")

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`.
truth = {
    "trend[period 1]": -0.1,
    "trend[period 2]": -0.3,
    "treatment[drug]": -0.6,
    "treatment[carryover]": 0.0,
}
frame = lpcm.planning.simulate(design, 200, parameters=truth, seed=1)
data = lpcm.read(
    frame,
    person="person",
    time="time",
    times=design.times,
    group="group",
    doses=["drug", "carryover"],
    items="q*",
    categories=range(4),
)

# The usual analysis relies on the washout, and holds the carryover at 0.
fit = lpcm.fit(data, fixed={"treatment[carryover]": 0})
print(f"\nSimulated with {truth}", fit, sep="\n\n")

# Is there carryover? This test has little power, so do not let it choose the model.
test = lpcm.compare(fit, lpcm.fit(data))
print(f"\n{test}")
