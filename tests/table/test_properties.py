"""Whatever the layout, the result is the right table or a message that leads to it."""

import warnings

import numpy as np
import pytest

from skcensor._advice import message_of
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import life_table
from tests.table.helpers import read
from tests.table.layouts import LAYOUTS, WORDS, make_case, units_of


def outcome(case, keywords, as_file):
    """Return the units, or None after an error; and the messages."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SkcensorWarning)
        try:
            if as_file:
                table = read(case.frame.to_csv(index=False, sep=";"), **keywords)
            else:
                table = life_table(case.frame, **keywords)
        except DataError as error:
            return None, [message_of(error)]
    return units_of(table), [message_of(warning.message) for warning in caught]


def offers(message):
    """Return each reading in a message as keywords. "with" joins those of one reading."""
    found, joined = [], False
    for text, advice in getattr(message, "pieces", ()):
        if advice and advice.keyword not in ("", "text"):
            found += [] if joined else [{}]
            found[-1][advice.keyword] = advice.value
        joined = text == " with "
    return found


def is_true(case, keyword, value):
    """Answer as a user who knows the data would, on reading what a setting means."""
    truth = case.keywords.get(keyword)
    if keyword == "failure" and truth is not None:
        return {str(v).lower() for v in np.ravel(value)} == {v.lower() for v in np.ravel(truth)}
    return truth is not None and value == truth


def cases(layout, n_cases):
    rng = np.random.default_rng(LAYOUTS.index(layout))
    return [(make_case(layout, rng), bool(number % 2)) for number in range(n_cases)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_right_table_or_a_message_that_names_the_column(layout, n_cases=8):
    for case, as_file in cases(layout, n_cases):
        assert outcome(case, case.keywords, as_file) == (case.units, []), case.frame
        for forgotten in (None, *case.keywords):
            keywords = {k: v for k, v in case.keywords.items() if forgotten not in (None, k)}
            units, messages = outcome(case, keywords, as_file)
            text = " ".join(messages)
            if units != case.units:
                wanted = case.keywords.get(forgotten)
                names = [wanted] if forgotten in WORDS else list(case.frame.columns)
                named = any(repr(name) in text for name in names)
                assert named or (units is None and f"{forgotten}=" in text), (case.frame, keywords)
            assert all(len(message) <= 600 for message in messages)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_advice_leads_to_the_right_table_and_never_to_silence(layout, n_cases=6):
    for case, as_file in cases(layout, n_cases):
        keywords = {}
        for _ in range(7):
            units, messages = outcome(case, keywords, as_file)
            if not messages:
                break
            offered = [settings for message in messages for settings in offers(message)]
            true = [s for s in offered if all(is_true(case, *item) for item in s.items())]
            asked = [
                {keyword: case.keywords[keyword]}
                for settings in offered
                for keyword, value in settings.items()
                if value is ... and keyword in case.keywords
            ]
            new = [s for s in true + asked if not s.keys() <= keywords.keys()]
            assert new, (case.frame, keywords, messages)
            for settings in true:
                after, said = outcome(case, keywords | settings, as_file)
                assert said or after == case.units, (case.frame, keywords | settings)
            keywords |= new[0]
        assert (units, messages) == (case.units, []), (case.frame, keywords)
