import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bnc.inputs.tables.written_numbers import evident_decimal, parse_number


@given(
    cents=st.integers(-(10**13), 10**13),
    style=st.sampled_from([",.", ".,", " ,", "\u00a0,", "'.", "’."]),
    money=st.sampled_from(["{}", "${}", "{} €", "CHF {}", "£ {}"]),
    negative=st.sampled_from(["-{}", "({})", "{}-", "−{}"]),
)
def test_a_formatted_amount_reads_back_exactly(cents, style, money, negative):
    digits = f"{abs(cents) // 100:,}.{abs(cents) % 100:02}".translate(str.maketrans(",.", style))
    text = (negative if cents < 0 else "{}").format(money.format(digits))
    assert parse_number(text, style[1]) == parse_number(text, None) == cents / 100
    assert evident_decimal([text]) == style[1]


@given(st.floats(allow_nan=False))
def test_any_float_reads_back_exactly(value):
    assert parse_number(repr(value), ".") == value


@pytest.mark.parametrize(
    ("text", "value"),
    [("7.1%", 0.071), ("(5%)", -0.05), ("-", 0), ("$ -", 0), ("–", 0), ("12,34,567", 1234567)],
)
def test_percentages_dashes_and_lakhs(text, value):
    assert parse_number(text, ".") == value


@pytest.mark.parametrize(
    "text",
    ["#N/A", "nan", "", "1,23", "1.2.3", "(5", "-(5)", "5m", "1_000", "10²", "1$234", "1 2", "."],
)
def test_what_is_no_number(text):
    assert math.isnan(parse_number(text, "."))


def test_three_digits_after_a_mark_show_nothing():
    assert evident_decimal(["1,234", "5.678", "12"]) is None
    assert math.isnan(parse_number("1,234", None))
