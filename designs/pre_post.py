"""Pre–post with a control group: equation (5) of Fischer & Ponocny."""

import lpcm

design = lpcm.Design(
    items={f"q{i}": 3 for i in range(1, 11)},  # ten items, scored 0 to 3
    times=["pre", "post"],
    groups=["control", "therapy"],
)
print(design, design.virtual_items, sep="\n\n")

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`.
truth = {"trend[post]": -0.3, "treatment[therapy, post]": -0.5}
frame = lpcm.planning.simulate(design, 200, parameters=truth, seed=1)
data = lpcm.read(
    frame,
    person="person",
    time="time",
    times=design.times,
    group="group",
    items="q*",
    categories=range(4),
    control="control",
)

fit = lpcm.fit(data)
print(f"\nSimulated with {truth}", fit, sep="\n\n")

# Does change depend on the treatment? lpcm.analyze(data) makes this test and four more.
test = lpcm.compare(lpcm.fit(data, treatment="none"), fit)
print(f"\n{test}")
