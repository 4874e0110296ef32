import io
import warnings
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from trials import case, read, trial, trial_frame

import lpcm
from lpcm import report

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.EstimationWarning")
SUBSCALES = {"a": ["q1", "q2"], "b": ["q3", "q4", "q5"]}
OF_A_FIT = [
    report.plot_change,
    report.plot_effects,
    report.plot_categories,
    report.plot_person_item_map,
    report.plot_person_change,
    report.plot_convergence,
]


def series(ax):
    """The lines that show finite data."""
    return [x for x in ax.lines if x.get_gid() is None and x.get_marker() not in ("None", None)]


def edge(ax, kind):
    return [line for line in ax.lines if line.get_gid() == kind]


def legend(ax):
    return [text.get_text().replace("\n", " ") for text in ax.get_legend().get_texts()]


def printed(ax):
    """The text as drawn. Mathematics would come out in pieces, without its dollar signs."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(image := io.BytesIO(), format="svg")
    return [node.text for node in ElementTree.fromstring(image.getvalue()).findall(".//{*}text")]


def test_an_arm_is_the_trend_plus_its_effect(analysis, ax):
    fit = analysis.main_fit
    assert report.plot_change(analysis, ax=ax) is ax
    p = fit.params
    assert series(ax)[0].get_ydata() == pytest.approx([0, p["trend[1]"], p["trend[2]"]])
    both = ["trend[2]", "treatment[2, 2]"]
    assert series(ax)[2].get_ydata()[2] == pytest.approx(p[both].sum())
    low, high = ax.collections[2].get_segments()[2][:, 1]
    error = fit.cov_params().loc[both, both].to_numpy().sum() ** 0.5
    assert (high - low) / 2 == pytest.approx(2 * error, rel=0.05)
    assert len({line.get_marker() for line in series(ax)}) == 3


def test_shapes_subscales_and_fixed_effects(ax):
    fit = lpcm.fit(
        trial(1, times=3),
        trend=SUBSCALES,
        trend_shape="linear",
        time_values=[0, 2, 8],
        treatment_shape="constant",
        fixed={"treatment[1]": 0.4},
    )
    report.plot_change(fit, ax=ax)
    slope = fit.params["trend[linear, b]"]
    assert legend(ax) == ["group 0: a", "group 1: a", "group 0: b", "group 1: b"]
    assert series(ax)[3].get_ydata() == pytest.approx([0, 2 * slope + 0.4, 8 * slope + 0.4])
    assert ax.get_xticks().tolist() == [0, 2, 8]


def test_doses_are_drawn_at_their_mean(ax):
    fit = lpcm.fit(data := case("own_dose_for_each_person"))
    report.plot_change(fit, ax=ax)
    dose, (trend, effect) = data.doses["dose"][:, 1], fit.effects["estimate"]
    ends = [line.get_ydata()[1] for line in series(ax)]
    assert ends == pytest.approx([trend, trend + effect * dose[dose > 0].mean()])


def test_an_arm_without_answers_is_undetermined_and_not_the_trend(ax):
    frame = trial_frame(2, times=3).query("not (group == 1 and time == 2)")
    data = read(frame, group="group")
    report.plot_change(lpcm.fit(data), ax=ax)
    assert np.isnan(series(ax)[1].get_ydata()[2])
    assert len(edge(ax, "undetermined")) == 1
    ax.clear()
    report.plot_categories(lpcm.fit(data), ax=ax)
    assert "No curves at visit 2" in ax.get_xlabel()


def test_the_forest_shows_each_item_and_the_common_effect(analysis, ax):
    report.plot_effects(analysis, time=1, ax=ax)
    rows = "term == 'treatment' and group == 2 and time == 1"
    fits = analysis.fits["item_effects"], analysis.main_fit
    expected = np.vstack([fit.effects.query(rows)[["estimate", "ci_low"]] for fit in fits])
    assert series(ax)[1].get_xdata() == pytest.approx(expected[:, 0])
    assert [s[0, 0] for s in ax.collections[1].get_segments()] == pytest.approx(expected[:, 1])
    assert ax.get_yticklabels()[-1].get_text() == "All items together"


def test_infinite_and_open_effects_are_marked(ax):
    frame = trial_frame(3).assign(q1=1)
    frame.loc[(frame.group == 1) & (frame.time == 1), "q2"] = 0
    report.plot_effects(lpcm.analyze(read(frame, group="group")), ax=ax)
    assert edge(ax, "undetermined")[0].get_ydata().tolist() == [0]
    assert edge(ax, "−∞")[0].get_ydata().tolist() == [1]
    assert legend(ax) == ["group 1", "−∞", "undetermined"]


@pytest.mark.parametrize("thresholds", ["partial_credit", "rating_scale"])
def test_category_curves_follow_equation_1(thresholds, ax):
    fit = lpcm.fit(trial(4), thresholds=thresholds)
    report.plot_categories(fit, "q2", ax=ax)
    beta = [0, *fit.item_parameters.query("item == 'q2'")["beta"]]
    for visit, change in enumerate([0, fit.effects["estimate"].sum()]):
        lines = series(ax)[visit::2]
        odds = np.exp(np.outer(lines[0].get_xdata() + change, range(3)) + beta)
        drawn = np.column_stack([line.get_ydata() for line in lines])
        assert drawn == pytest.approx(odds / odds.sum(axis=1, keepdims=True))


def test_the_map_puts_each_threshold_in_its_items_row(analysis, ax):
    report.plot_person_item_map(analysis, ax=ax)
    table = analysis.main_fit.item_parameters.query("category == 2")
    names, line = [label.get_text() for label in ax.get_yticklabels()], series(ax)[1]
    drawn = {names[round(y)]: x for x, y in line.get_xydata()}
    assert drawn == pytest.approx(dict(zip(table["item"], table["threshold"], strict=True)))
    assert legend(ax)[0] == "120 persons at visit 0"


def test_every_persons_change_is_drawn(analysis, ax):
    report.plot_person_change(analysis, time=1, ax=ax)
    table = analysis.main_fit.person_change().query("time == 1")
    drawn = np.concatenate([line.get_ydata() for line in series(ax)])
    assert np.sort(drawn) == pytest.approx(np.sort(table["change"]))
    filled = [line for line in series(ax) if line.get_markerfacecolor() != "white"]
    assert sum(len(line.get_ydata()) for line in filled) == (table["p_exact"] < 0.05).sum()


def test_andersens_check_pairs_the_subgroups(analysis, ax):
    test = lpcm.checks.andersen(analysis.main_fit)
    report.plot_andersen(test, ax=ax)
    low, high = (part["estimate"] for _, part in test.table.groupby("subgroup", sort=False))
    drawn = {tuple(point) for line in series(ax) for point in line.get_xydata()}
    assert drawn == set(zip(low, high, strict=True))


def test_the_weight_array_is_written_out(ax):
    report.plot_weights(lpcm.Design({"a": 2, "b": 1}, ["pre", "post"]).weights(), ax=ax)
    trend = {t.get_position()[1]: t.get_text() for t in ax.texts if t.get_position()[0] == 2}
    assert trend == {3: "1", 4: "2", 5: "1"}
    assert [t.get_text() for t in ax.get_yticklabels()][2:4] == ["pre: b, 1", "post, all: a, 1"]


def test_convergence_admits_failure(ax):
    fit = lpcm.fit(trial(0), max_iter=2)
    report.plot_convergence(fit, ax=ax)
    assert series(ax)[0].get_ydata() == pytest.approx(fit.history["gradient"])
    assert legend(ax) == ["BFGS (did not converge)"]


def test_the_power_curve_passes_through_the_planned_trial(ax):
    design = lpcm.Design({f"q{i}": 2 for i in range(4)}, [0, 1], ["c", "t"])
    result = lpcm.planning.power(design, 100, change_sd=0.5, parameters={"treatment": 0.5})
    report.plot_power(result, n=[200, 50, 100], ax=ax)
    power = series(ax)[0].get_ydata()
    assert power[0] < power[1] == pytest.approx(result.power)


@pytest.mark.parametrize("plot", OF_A_FIT[:5])
def test_labels_stay_plain_text(plot, ax):
    frame = trial_frame(5, sizes=(30, 30, 30)).rename(columns={"q1": r"q$\frac$" + "\x01"})
    frame["group"] = frame["group"].map({0: "control", 1: "_a", 2: "$x$"})
    frame["time"] = frame["time"].map({0: "$^$", 1: "$y$"})
    data = read(frame, group="group", control="control", times=["$^$", "$y$"])
    text = " ".join(printed(plot(lpcm.analyze(data), ax=ax)))
    assert "$y$" in text
    if plot in (report.plot_change, report.plot_effects, report.plot_person_change):
        assert "_a" in text
        assert "$x$" in text


def test_forty_long_names_do_not_overlap():
    frame = trial_frame(6, items=40, top=1)
    frame.columns = [f"{c} {'long words ' * 9}" if c[0] == "q" else c for c in frame]
    ax = report.plot_effects(lpcm.fit(read(frame), trend="item"))
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    pyplot.close(ax.figure)
    assert len(boxes) == 40
    assert all(box.x0 >= 0 and box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize(
    "make",
    [
        lambda: lpcm.fit(case("symptom_gone_in_treated_arm"), trend="item", treatment="item"),
        lambda: lpcm.fit(case("other_items_at_follow_up"), trend="none"),
        lambda: lpcm.fit(case("unused_lowest_category")),
        lambda: lpcm.fit(case("own_dose_for_each_person"), treatment="item"),
        lambda: lpcm.fit(read(trial_frame(0))),
        lambda: lpcm.fit(read(trial_frame(0, times=1))),
        lambda: lpcm.fit(trial(0), traits=SUBSCALES, trend=SUBSCALES, treatment=SUBSCALES),
        lambda: lpcm.fit(trial(0), by_category="both", trend="item"),
        lambda: lpcm.fit(trial(0), free={"q1": "time"}, response_style=True),
        lambda: lpcm.fit(d := trial(0), weights=lpcm.Design.from_data(d).weights().values),
        lambda: lpcm.fit(trial(0), max_iter=1),
    ],
)
def test_every_kind_of_fit_is_drawn_or_refused(make, ax):
    fit, drawn = make(), 0
    for plot in OF_A_FIT:
        try:
            with warnings.catch_warnings(
                action="error", category=matplotlib.MatplotlibDeprecationWarning
            ):
                drawn += bool(series(plot(fit, ax=ax)))
        except lpcm.LpcmError:
            assert not ax.lines
        ax.clear()
    assert drawn >= 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: report.plot_change(a.data), "not this Responses"),
        (lambda a: report.plot_change(a.fits["item_effects"]), "item="),
        (lambda a: report.plot_change(a.fits["no_change"]), "no change to plot"),
        (lambda a: report.plot_categories(a, "q11"), "Did you mean 'q1'"),
        (lambda a: report.plot_effects(a, time=7), "time=7"),
        (lambda a: report.plot_effects(a.main_fit, term="drug"), "term='drug'"),
        (lambda a: report.plot_andersen(a), "lpcm.checks.andersen"),
        (lambda a: report.plot_weights(a.main_fit), "Design.weights"),
        (lambda a: report.plot_power(a), "lpcm.planning.power"),
    ],
)
def test_a_refusal_opens_no_figure(analysis, call, message):
    before = pyplot.get_fignums()
    with pytest.raises(lpcm.DesignError, match=message):
        call(analysis)
    assert pyplot.get_fignums() == before
