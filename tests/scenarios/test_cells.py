import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.files import cells


@pytest.mark.parametrize(
    "text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1,2345E+03", "１２３４．５"]
)
@pytest.mark.parametrize("decimal", [".", ",", None])
def test_a_number_with_one_meaning_needs_no_known_decimal_mark(text, decimal):
    assert cells.parse_number(text, decimal) == 1234.5


def test_three_digits_after_a_mark_follow_the_file():
    assert [cells.parse_number("1.400", mark) for mark in ".,"] == [1.4, 1400]
    assert [cells.parse_number("1,400", mark) for mark in ".,"] == [1400, 1.4]
    assert cells.parse_number("0,400", None) == 0.4
    with pytest.raises(ValueError, match=r"write 1400 or 1\.4000"):
        cells.parse_number("1.400", None)


@pytest.mark.parametrize("text", ["", "nan", "1_0", "1.2.3", "12 34", "10²", "5%", "0x10", "#N/A", "1,23,4"])
def test_other_text_is_no_number(text):
    with pytest.raises(ValueError, match="not a number"):
        cells.parse_number(text)


@pytest.mark.parametrize(
    "text", ["20", "20.0", "20,0", "20:00", "20:00:00", "8 PM", "8:00 p.m.", "20h", "20 Uhr"]
)
def test_hours(text):
    assert cells.parse_hour(text) == 20


def test_twelve_o_clock():
    assert [cells.parse_hour(text) for text in ("12 AM", "12:00 PM", "00:00")] == [0, 12, 0]


@pytest.mark.parametrize("text", ["24", "-1", "20:30", "20.5", "13 PM", "20:61", "inf", "evening", ""])
def test_other_text_is_no_hour(text):
    with pytest.raises(ValueError, match="is not a"):
        cells.parse_hour(text)


def test_only_a_spreadsheets_decimals_leave_an_id():
    assert [cells.parse_id(text) for text in ("7.0", "7,00", "-7.0")] == ["7", "7", "-7"]
    for text in ("007", "07.0", "7.10", "1e3", "NA", "1.000", "'s-Hertogenbosch"):
        assert cells.parse_id(text) == text


@settings(derandomize=True, max_examples=200)
@given(st.text("'=+-@ 1a\t", max_size=5))
def test_escaped_text_is_no_formula_and_comes_back(text):
    escaped = cells.escape_formula(text)
    assert cells.unescape_formula(escaped) == text
    assert not escaped.lstrip().startswith(tuple("=+-@")) or escaped[1:].isdigit()
