"""How terms are read, ordered and refused."""

import numpy as np
import pandas as pd
import pytest
import trials

import lpcm
from lpcm import loglinear

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")


@pytest.fixture(scope="module")
def data():
    return trials.trial(1, sizes=(100, 100))


def binary(k, n=300):
    answers = np.random.default_rng(k).integers(0, 2, (n, k))
    return lpcm.read(pd.DataFrame(answers).add_prefix("q"), items="q*")


def test_lower_terms_are_added_once(data):
    fit = loglinear.fit(data, ["q1:q2:group", "q2 : q1", "q[45]:previous"])
    assert fit.terms == (
        "q1:group",
        "q2:group",
        "q1:q2",
        "q1:q2:group",
        "q4:previous",
        "q5:previous",
    )
    assert list(fit.interactions["term"].unique()) == list(fit.terms)
    assert "q1:q2:group[2, 1, 1]" in repr(fit)


def test_awkward_names():
    frame = trials.trial_frame(2).rename(columns={"q1": "q: <b>", "q2": "q@1", "group": "arm"})
    fit = loglinear.fit(trials.read(frame, group="arm"), [("q: <b>", "q@1"), "q3:arm"])
    assert fit.terms == ("q: <b>:q@1", "q3:group")
    assert "<b>" not in fit._repr_html_()
    frame["score"] = frame["person"] % 2
    data = trials.read(frame, covariates=["score"])
    assert loglinear.fit(data, ["q3:score", "linear(q4:score_)"]).terms == (
        "q3:score",
        "linear(q4:score_)",
    )
    with pytest.raises(lpcm.DesignError, match="two meanings"):
        loglinear.fit(data, ["q3:score"], scores={"score": [0, 1, 2]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terms": ["q1:grop"]}, "Did you mean 'group'"),
        ({"terms": ["q1:q1"]}, "q1:previous"),
        ({"terms": ["q1@7:q2@0"]}, "no visit"),
        ({"terms": ["q1@0:q2"]}, "mixes"),
        ({"terms": ["q1:q2:previous"]}, "one item"),
        ({"terms": ["group:score"]}, "holds no item"),
        ({"terms": [3]}, "not a term"),
        ({"terms": None}, "list"),
        ({"terms": ["*:time"]}, r"trend\[1\] cannot be told apart from the term q5:time"),
        ({"terms": ["q1:time"], "trend": "item"}, "cannot be told apart"),
        ({"scores": {"s": [0, 1]}}, "3 whole numbers"),
        ({"scores": {"s": [0, 0.5, 1]}}, "3 whole numbers"),
        ({"scores": {"s": {"q9": [0, 1, 2]}}}, "no item 'q9'"),
        ({"scores": {"s": [1, 1, 1]}}, "alike"),
        ({"scores": "none", "traits": "item"}, "only one"),
        ({"scores": None}, "not an option"),
        ({"method": "bfgs"}, "not an option"),
        ({"background": ["site"]}, "covariates="),
    ],
)
def test_refusals(data, arguments, message):
    with pytest.raises(lpcm.LpcmError, match=message):
        loglinear.fit(data, **arguments)


@pytest.mark.parametrize("term", ["q1:previous", "q1:group", "q1:time"])
def test_a_variable_that_the_data_lack(term):
    with pytest.raises(lpcm.DesignError, match="needs several"):
        loglinear.fit(binary(4), [term])


def test_too_large_a_model_is_refused_with_its_terms():
    with pytest.raises(lpcm.DesignError, match=r"too large.*the terms q1\d:q") as error:
        loglinear.fit(binary(60), ["q1:q2", "q[1-3]?:q[1-3]?"])
    assert "q1:q2," not in str(error.value)


def test_the_order_of_elimination_does_not_follow_the_items():
    """In the items' order, these pairs would hold 20 answers at once."""
    fit = loglinear.fit(binary(40), [f"q{i}:q{39 - i}" for i in range(20)])
    assert fit.converged
    assert max(map(len, fit._problem.trellis.parts[0].waiting)) == 1


@pytest.mark.parametrize("k", [5, 10, 20, 40])
def test_the_work_is_within_keldermans_count(k):
    """His equation (36), which Table 1 lists."""
    assert loglinear.fit(binary(k))._problem.trellis.graph.edge_start[-1] <= k * (k + 3)


def test_a_term_that_adds_nothing_is_reported():
    with pytest.warns(lpcm.EstimationWarning, match="add nothing.*q0:q1"):
        fit = loglinear.fit(binary(2), ["q0:q1"])
    assert (fit.n_params, fit.df_resid) == (1, 0)
    assert "adds nothing" in loglinear.screen(loglinear.fit(fit.data))["note"][0]


@pytest.mark.parametrize("method", ["newton", "ipf"])
def test_a_fit_that_stops_early_gives_no_tests(data, method):
    with pytest.warns(lpcm.EstimationWarning, match="did not converge in 1 iteration"):
        fit = loglinear.fit(data, ["q1:q2"], method=method, max_iter=1)
    assert fit.effects["p_robust"].isna().all()
    with pytest.raises(lpcm.ConvergenceError):
        fit.goodness_of_fit()


def test_frequency_weights_are_repeated_persons():
    frame = trials.trial_frame(3).assign(n=lambda f: f["person"] % 3)
    copies = pd.concat(
        frame[frame["n"] > c].assign(person=lambda f, c=c: f["person"] + 100 * c) for c in range(2)
    )
    one = loglinear.fit(trials.read(frame, group="group", weights="n"), ["q1:previous"])
    other = loglinear.fit(trials.read(copies, group="group"), ["q1:previous"])
    pd.testing.assert_frame_equal(one.interactions, other.interactions)
    pd.testing.assert_frame_equal(one.score_parameters, other.score_parameters)
    assert (one.df_resid, one.deviance) == (other.df_resid, pytest.approx(other.deviance))
