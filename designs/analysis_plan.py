"""A simulated PHQ-9 trial with four visits, sites and dropout, from sample size to report."""

import lpcm

design = lpcm.Design({f"phq{i}": 3 for i in range(1, 10)}, [0, 4, 8, 12], ["placebo", "drug"])
assumed = {
    "points": {"trend": -5, "treatment": -2.5},
    "change_sd": 1.0,  # in logits; a mixed pilot fit can supply this and the rest
    "baseline_correlation": -0.3,
    "entry": 10,  # the lowest total that is admitted
    "dropout": 0.2,
    "dropout_odds_ratio": 1.1,  # for each point of the last total
}
needed = lpcm.planning.sample_size(design, randomized=True, primary=12, target=0.9, **assumed)
print(needed)

# Simulated answers. For a real trial, give lpcm.read your file in place of `frame`.
frame = lpcm.planning.simulate(design, needed.sizes, sites=6, seed=1, **assumed)
data = lpcm.read(
    frame,
    person="person",
    time="time",
    group="group",
    control="placebo",
    items="phq*",
    categories=range(4),
    covariates="site",
)
analysis = lpcm.analyze(
    data,
    randomized=True,
    adjust=["site"],  # the assignment was stratified by site
    primary=12,
    subgroups=["site"],
    responders={"percent": 50},
    margin=1,
    better="lower",
)
print("\nThese data are simulated.", analysis, sep="\n\n")
lpcm.report.write_html(analysis, "analysis_plan.html", preface="These data are simulated.")
