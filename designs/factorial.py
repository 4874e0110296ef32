"""A 2×2 factorial trial. Each factor is a dose of 0 or 1, and so is their interaction."""

import lpcm

given = [0, 1]  # at each visit
design = lpcm.Design(
    items={f"q{i}": 3 for i in range(1, 11)},
    times=["pre", "post"],
    groups=["neither", "drug only", "therapy only", "both"],
    doses={
        "drug": {"drug only": given, "both": given},
        "therapy": {"therapy only": given, "both": given},
        "interaction": {"both": given},
    },
)
print(design, design.virtual_items, sep="\n\n")

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`.
# It needs the three dose columns, which are 0 at baseline.
truth = {
    "trend[post]": -0.2,
    "treatment[drug]": -0.4,
    "treatment[therapy]": -0.6,
    "treatment[interaction]": 0.3,
}
frame = lpcm.planning.simulate(design, 400, parameters=truth, seed=1)
data = lpcm.read(
    frame,
    person="person",
    time="time",
    times=design.times,
    group="group",
    doses=["drug", "therapy", "interaction"],
    items="q*",
    categories=range(4),
)

# With the interaction in the model, each factor's effect is that in the absence of the other.
fit = lpcm.fit(data)
print(f"\nSimulated with {truth}", fit, sep="\n\n")

# Do the two effects add up?
additive = lpcm.fit(data, fixed={"treatment[interaction]": 0})
test = lpcm.compare(additive, fit)
print(f"\n{test}")
