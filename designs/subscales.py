"""A questionnaire with two subscales, each with its own trait, trend and treatment effect."""

import lpcm

subscales = {"mood": [f"m{i}" for i in range(1, 9)], "sleep": [f"s{i}" for i in range(1, 7)]}
design = lpcm.Design(
    items=dict.fromkeys(subscales["mood"], 3) | dict.fromkeys(subscales["sleep"], 4),
    times=["pre", "post"],
    groups=["control", "therapy"],
)
print(design, design.virtual_items, sep="\n\n")

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`.
truth = {
    "trend[post, mood]": -0.2,
    "trend[post, sleep]": -0.3,
    "treatment[therapy, post, mood]": -0.7,
    "treatment[therapy, post, sleep]": -0.1,
}
frame = lpcm.planning.simulate(
    design, 300, parameters=truth, seed=1, traits=subscales, trend=subscales, treatment=subscales
)
data = lpcm.read(
    frame,
    person="person",
    time="time",
    times=design.times,
    group="group",
    control="control",
    items=["m*", "s*"],
    categories={"m*": range(4), "s*": range(5)},
)

fit = lpcm.fit(data, traits=subscales, trend=subscales, treatment=subscales)
print(f"\nSimulated with {truth}", fit, sep="\n\n")

# Is the treatment effect, in logits, the same on both subscales?
test = lpcm.compare(lpcm.fit(data, traits=subscales, trend=subscales), fit)
print(f"\n{test}")
