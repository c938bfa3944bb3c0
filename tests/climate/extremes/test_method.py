"""The choices of a method: their ranges, and the combinations that are refused."""

import pytest

from station.climate import ClimateError, Method, classes, given_gumbel


@pytest.mark.parametrize(
    ("sample", "choices", "words"),
    [
        ("all", {"censored": True}, "only maxima and peaks can be lower bounds"),
        ("annual", {"censored": True, "fit": "lsq"}, "only a likelihood can take lower bounds"),
        ("annual", {"seasons": "compound"}, "--seasons needs monthly maxima"),
        ("monthly", {"seasons": "sinusoidal", "distribution": "gev"}, "is a Gumbel likelihood"),
        ("monthly", {"one_scale": True}, "--one-scale needs"),
        ("annual", {"tail": 0.5}, "--tail is for least squares"),
        ("annual", {"threshold_m": 4}, "--threshold needs"),
        ("annual", {"balance": True}, "--balance weights records"),
        ("all", {"storm_records": True}, "storm records would bias"),
        ("all", {"limits": "pivotal"}, "pivotal limits need independent values"),
        ("annual", {"limits": "asymptotic", "fit": "lsq"}, "asymptotic limits need --fit mle"),
    ],
)
def test_each_conflict_has_its_own_message(sample, choices, words):
    with pytest.raises(ClimateError, match=words):
        Method(**choices).settled(sample, ledger=False, threshold=False)


def test_a_method_needs_at_least_one_month():
    with pytest.raises(ClimateError, match="a month is 0"):
        Method(months=())


@pytest.mark.parametrize("interval_h", [0, 169, float("nan")])
def test_classes_and_a_given_distribution_refuse_the_same_intervals(interval_h):
    with pytest.raises(ClimateError, match="the interval in hours"):
        classes([0], [1], [10], interval_h)
    with pytest.raises(ClimateError, match="the interval in hours"):
        given_gumbel(2, 1, interval_h)
