"""A hand-written w, for equation (4): δ_lh = Σ_j w_lhj · α_j.

Besides shifting the trait, this therapy makes people avoid the highest category.
"""

import numpy as np
import xarray as xr

import lpcm

design = lpcm.Design(
    items={f"q{i}": 3 for i in range(1, 9)},
    times=["pre", "post"],
    groups=["control", "therapy"],
)
v_items = design.virtual_items
print(design, v_items, sep="\n\n")

# Each parameter gets a table of V-items × categories. Category 0 has weight 0.
h = np.arange(4)
post = v_items["time"] == "post"
treated = v_items["group"] == "therapy"
columns = {
    f"beta[{item}, {category}]": np.outer(v_items["item"] == item, h == category)
    for item in design.items
    for category in h[1:]
}
del columns["beta[q1, 1]"]  # held at 0, which sets the origin of the scale
columns["tau"] = np.outer(post, h)  # a weight of h shifts the trait
columns["eta"] = np.outer(treated, h)
columns["top"] = np.outer(treated, h == 3)

# With these labels, w is matched to the data by item, time and group, whatever their order.
labels = {name: ("virtual_item", v_items[name].to_numpy()) for name in ("item", "time", "group")}
w = xr.DataArray(
    np.stack(list(columns.values()), axis=2),
    dims=["virtual_item", "category", "parameter"],
    coords={"parameter": list(columns), **labels},
)

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`.
truth = {"tau": -0.2, "eta": -0.3, "top": -0.8}
frame = lpcm.planning.simulate(design, 400, weights=w, parameters=truth, seed=1)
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

fit = lpcm.fit(data, weights=w)
print(f"\nSimulated with {truth}", fit.contrast(list(truth)).round(3).to_string(), sep="\n\n")

# Without "top", w is the built-in model.
test = lpcm.compare(lpcm.fit(data), fit)
print(f"\n{test}")
