"""Different items at each visit: Table 2 of Fischer & Ponocny."""

import lpcm

items = [f"q{i}" for i in range(1, 21)]
design = lpcm.Design(
    items=dict.fromkeys(items, 4),
    times=["pre", "post"],
    groups=["control", "course A", "course B"],
    items_at={"pre": items[:10], "post": items[10:]},
)
print(design, design.virtual_items, sep="\n\n")

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`,
# with blanks where an item was not given.
truth = {"treatment[course A, post]": 0.4, "treatment[course B, post]": 0.8}
frame = lpcm.planning.simulate(design, 450, parameters=truth, trend="none", seed=1)
data = lpcm.read(
    frame,
    person="person",
    time="time",
    times=design.times,
    group="group",
    items="q*",
    categories=range(5),
    control="control",
)

# No item is repeated, so a trend cannot be told from easier items: the second form absorbs it.
# The treatment effects do not depend on it. To estimate a trend, give some items at both visits.
fit = lpcm.fit(data, trend="none")
print(f"\nSimulated with {truth}", fit, sep="\n\n")

test = lpcm.compare(lpcm.fit(data, trend="none", treatment="none"), fit)
print(f"\n{test}")
