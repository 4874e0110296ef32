"""Several arms and visits. Without the last arm, this is Table 1 of Fischer & Ponocny."""

import lpcm

design = lpcm.Design(
    items={f"q{i}": 3 for i in range(1, 16)},
    times=["baseline", "week 6", "week 12"],
    groups=["placebo", "drug A", "drug B"],
)
print(design, design.virtual_items, sep="\n\n")

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`.
truth = {
    "trend[week 6]": -0.2,
    "trend[week 12]": -0.3,
    "treatment[drug A, week 6]": -0.3,
    "treatment[drug A, week 12]": -0.4,
    "treatment[drug B, week 6]": -0.4,
    "treatment[drug B, week 12]": -0.9,
}
frame = lpcm.planning.simulate(design, 300, parameters=truth, dropout=0.2, seed=1)
data = lpcm.read(
    frame,
    person="person",
    time="time",
    times=design.times,
    group="group",
    control="placebo",
    items="q*",
    categories=range(4),
)

fit = lpcm.fit(data)
print(f"\nSimulated with {truth}", fit, sep="\n\n")

# Do the two drugs differ at the last visit?
test = fit.wald_test({"treatment[drug B, week 12]": 1, "treatment[drug A, week 12]": -1})
print(f"\n{test}")
