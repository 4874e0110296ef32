import numpy as np
import pandas as pd
import pytest

import lpcm
from lpcm import Design, DesignError


def items(number, highest=3):
    return {f"q{i + 1}": highest for i in range(number)}


def names(w):
    return w.parameter.values.tolist()


TABLE_2 = {
    "items": items(20, 4),
    "times": ["T1", "T2"],
    "groups": ["G1", "G2", "G3"],
    "items_at": {"T1": list(items(10)), "T2": list(items(20))[10:]},
}
SMALL = Design(items(3, 2), [0, 2, 6], ["placebo", "drug"])


def test_table_1():
    design = Design(items(15), ["T1", "T2", "T3"], ["G1", "G2"])
    table = design.virtual_items
    assert len(table) == 75
    assert table.loc[15].tolist() == ["q15", "T1", None, 3]
    assert table.loc[31].tolist() == ["q1", "T3", "G1", 3]
    assert table.loc[46].tolist() == ["q1", "T2", "G2", 3]
    assert str(design).splitlines()[-1].split() == ["G2", "1-15", "46-60", "61-75"]


def test_table_2():
    design = Design(**TABLE_2)
    assert len(design.virtual_items) == 40
    assert design.virtual_items.loc[21].tolist() == ["q11", "T2", "G2", 4]
    assert design.weights(trend="none").sizes["parameter"] == 79 + 2
    with pytest.raises(
        DesignError, match=r"trend\[T2\] cannot be told apart from beta\[q11.*'none'"
    ):
        design.weights()


def test_anchoring_makes_the_trend_of_table_2_estimable():
    w = Design(**TABLE_2).weights(fixed={"beta[q1, 1]": 0.5, "beta[q11, 1]": -1})
    assert "trend[T2]" in names(w)
    assert w.offset.sel(virtual_item=21, category=1) == -1


@pytest.mark.parametrize(
    ("trend", "treatment", "count"),
    [("item", "item", 119), ("common", "common", 73), ("item", "none", 95), ("none", "none", 71)],
)
def test_table_3(trend, treatment, count):
    w = Design(items(24), ["T1", "T2"], ["control", "RT"]).weights(trend=trend, treatment=treatment)
    assert dict(w.sizes) == {"virtual_item": 72, "category": 4, "parameter": count}


def test_equation_5():
    doses = {"a": {"both": [0, 2], "one": [0, 3]}, "b": {"both": [0, 0.5]}}
    design = Design({"x": 2, "y": 1}, [0, 1], ["none", "one", "both"], doses=doses)
    w = design.weights()
    alpha = {"beta[x, 2]": 0.7, "beta[y, 1]": -0.2, "trend[1]": 10, "treatment[a]": 100}
    delta = w.values @ [(alpha | {"treatment[b]": 1000})[name] for name in names(w)]
    for row, found in zip(design.virtual_items.itertuples(), delta, strict=True):
        beta = np.array({"x": [0, 0, 0.7], "y": [0, -0.2]}[row.item])
        change = {None: 0, "none": 10, "one": 310, "both": 710}[row.group]
        np.testing.assert_allclose(found[: len(beta)], beta + np.arange(len(beta)) * change)
        assert not found[len(beta) :].any()


def test_doses_by_person_make_v_items_for_each_distinct_dose():
    design = Design(items(2), [0, 1], doses={"d": [[0, 1], [0, 2.5], [0, 1], [0, 0]]})
    assert design.virtual_items.d.tolist() == [0, 0, 0, 0, 1, 1, 2.5, 2.5]


def weights_on_top_category(w, name):
    return w.sel(parameter=name, category=2).values[w["item"].values == "q2"].tolist()


def test_shapes_over_time():
    w = SMALL.weights(trend_shape="linear", treatment_shape="constant")
    assert weights_on_top_category(w, "trend[linear]") == [0, 4, 12, 4, 12]
    assert weights_on_top_category(w, "treatment[drug]") == [0, 0, 0, 2, 2]
    w = SMALL.weights(treatment_shape="linear", time_values={0: 10, 2: 11, 6: 13})
    assert weights_on_top_category(w, "treatment[drug, linear]") == [0, 0, 0, 2, 6]


def test_effects_by_subscale_and_by_category_sum_to_the_common_one():
    common = SMALL.weights().sel(parameter="trend[2]").values
    parts = SMALL.weights(trend={"a": ["q1", "q3"], "b": ["q2"]}, by_category="trend")
    own = [name for name in names(parts) if name.startswith("trend[2")]
    assert own == [f"trend[2, {scale}, step {h}]" for scale in "ab" for h in (1, 2)]
    np.testing.assert_array_equal(parts.sel(parameter=own).sum("parameter"), common)


def test_each_trait_has_its_own_origin():
    counts = [
        SMALL.weights(traits=traits).sizes["parameter"]
        for traits in ("common", {"a": ["q1", "q3"], "b": ["q2"]}, "item")
    ]
    assert counts == [9, 8, 7]


def test_a_rating_scale_is_shared_among_items_of_equal_length():
    w = Design({"a": 3, "b": 3, "c": 2, "d": 1}).weights(thresholds="rating_scale")
    assert names(w)[3:] == ["omega[0-2, 1]", "omega[0-3, 1]", "omega[0-3, 2]"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trend": "items"}, "not an option"),
        ({"trend": {"a": ["q1", "q2"]}}, "q3 in no subscale"),
        ({"traits": {"a": ["q1", "q2"], "b": ["q2", "q3"]}}, "q2 in both"),
        ({"treatment": {"a": ["q1", "q2", "q33"]}}, "Did you mean 'q3'"),
        ({"fixed": {"trend[3]": 0}}, "no parameter"),
        ({"fixed": {"trend[2]": np.nan}}, "finite"),
        ({"trend_shape": "linear", "time_values": [0, 1]}, "a value for each of the 3 visits"),
        ({"features": pd.DataFrame({"f": [1, 2]}, ["q1", "q2"])}, "no row for q3"),
        ({"features": pd.DataFrame({"f": 1}, ["q1", "q2", "q3"])}, r"feature\[f\] cannot be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(DesignError, match=message):
        SMALL.weights(**options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"items": ["q1"]}, "highest category"),
        ({"items": {"q1": 0}}, "whole number from 1"),
        ({"times": [0, 0]}, "more than once"),
        ({"items_at": {2: ["q1"]}}, "no visit 2"),
        ({"doses": {"d": {"b": [1]}}}, "needs 2 numbers"),
        ({"doses": {"d": {"c": [0, 1]}}}, "has no group"),
        ({"items": items(3000), "times": range(3)}, "9,000 V-items"),
    ],
)
def test_bad_designs_are_refused(arguments, message):
    with pytest.raises(DesignError, match=message):
        Design(**({"items": items(2), "times": [0, 1], "groups": ["a", "b"]} | arguments))


def test_confounded_doses_are_refused_by_name():
    doses = {"x": {"b": [0, 1]}, "y": {"b": [0, 2]}}
    with pytest.raises(
        DesignError, match=r"treatment\[y\] cannot be told apart from treatment\[x\]"
    ):
        Design(items(2), [0, 1], ["a", "b"], doses=doses).weights()


def test_too_many_parameters_are_refused_at_once():
    with pytest.raises(DesignError, match="limit is 10,000"):
        Design(items(100), range(20), range(20)).weights(treatment="item")


def test_a_frame_is_sent_to_read_first():
    with pytest.raises(lpcm.DataError, match=r"lpcm\.read"):
        Design.from_data(pd.DataFrame())
