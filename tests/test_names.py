import itertools

import pytest

from sigfast._names import near_names, numbered, word_names


def names(channels, m, *, time=False, lead_lag=False, log=False):
    return word_names(channels, m, time=time, lead_lag=lead_lag, log=log)


def test_the_stored_form():
    assert names("ab", 2) == ["S(a)", "S(b)", "S(a*a)", "S(a*b)", "S(b*a)", "S(b*b)"]
    assert names("a", 2, time=True, log=True) == ["logS(a)", "logS(time)", "logS(a*time)"]
    assert names("ab", 1, time="t", lead_lag=True) == [
        "S(lag(a))",
        "S(lag(b))",
        "S(lead(a))",
        "S(lead(b))",
        "S(t)",
    ]
    assert names(["time", "a*b", 7], 1, time=True) == ["S(time)", r"S(a\*b)", "S(7)", "S(time#2)"]
    assert names("ab", 0) == []


@pytest.mark.parametrize("lead_lag", [False, True])
@pytest.mark.parametrize("time", [False, True, "", "lag(a)"])
def test_names_are_unique_whatever_the_channels_are_called(time, lead_lag):
    awkward = ["a", "a*a", "a\\", "*a", "", "*", "a#2", "time", "a)", "=1"]
    for channels in itertools.product(awkward, repeat=3):
        found = names(channels, 2, time=time, lead_lag=lead_lag)
        assert len(set(found)) == len(found), channels
        assert all(name[0].isalpha() for name in found)


def test_numbering_leaves_first_uses_alone():
    assert numbered(["a", "a", "a#2", "a"]) == ["a", "a#3", "a#2", "a#4"]


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("temq", ["Temp", "TEMP"]),
        ("no2", ["NO2(GT)", "PT08.S4(NO2)"]),
        ("r h", ["RH"]),
        ("2024", [2024]),
        ("pressure", []),
        ("", []),
    ],
)
def test_near_names(wanted, expected):
    assert near_names(wanted, ["Temp", "PT08.S4(NO2)", "NO2(GT)", "RH", "TEMP", 2024]) == expected
