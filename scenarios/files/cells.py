"""What one cell means, however a person or a spreadsheet spelt it.

Each parser takes trimmed text, and raises `ValueError` with the words that follow that text in a message.
"""

import math
import re

# What statistics packages and databases write for an empty cell.
_BLANKS = frozenset(("", "na", "n/a", "null", "none"))
_TRUE = frozenset(("true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero", "waar", "ja", "oui"))
_FALSE = frozenset(("false", "f", "no", "n", "0", "falsch", "faux", "falso", "onwaar", "nein", "non"))

# The minus sign, and the full-width forms of East Asian keyboards.
_TO_ASCII = {ord("−"): ord("-"), **{code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}}

_PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.ASCII | re.I)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([ '’.,\xa0\u202f\u2009])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WHOLE_WITH_DECIMALS = re.compile(r"(-?(?:0|[1-9]\d*))[.,]00?", re.ASCII)
_CLOCK = re.compile(r"(\d\d?)(?:\s*[:h]\s*(\d\d)(?::(\d\d))?)?\s*(?:h|uhr|([ap])\.?m\.?)?", re.ASCII | re.I)
# Spreadsheets run text with such a start as a formula. A negative whole number is harmless.
_FORMULA = re.compile(r"(?!-\d+\Z)'*\s*[=+\-@＝＋－＠]", re.ASCII)
_ROUNDED_ID = re.compile(r"[1-9](?:[.,]\d+)?E\+\d\d", re.ASCII)
ROUNDED = (
    "looks like a long id that a spreadsheet has rounded, so several may have become one; save ids as text"
)


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def parse_number(text: str, decimal: str | None = ".") -> float:
    """Read ``1234.5``, ``1234,5``, ``1,234.5``, ``1.234,5`` or ``1 234,5``.

    `decimal` is the file's decimal mark, or None if it is unknown. It only decides forms like ``1,234``.
    """
    text = text.translate(_TO_ASCII)
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        mark = ambiguous[1]
        if decimal is None:
            whole = text.replace(mark, "")
            raise ValueError(f"could be {whole} or a fraction; write {whole} or {text}0")
        text = text.replace(mark, "." if mark == decimal else "")
    elif grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    text = text.replace(",", ".")
    if not _PLAIN_NUMBER.fullmatch(text):
        raise ValueError("is not a number")
    return float(text)


def shows_decimal_mark(lines: str, mark: str) -> bool:
    """Whether any line is a number in which `mark` can only be the decimal mark."""
    number = rf"^[+-]?(?![1-9]\d{{0,2}}[{mark}]\d{{3}}$)\d+(?:[^\w\n{mark}]\d{{3}})*[{mark}]\d+$"
    return mark in lines and re.search(number, lines, re.MULTILINE) is not None


def parse_id(text: str) -> str:
    """Ids are text, so ``007`` and ``NA`` stay as they are. Only ``7.0`` becomes ``7``."""
    if text.endswith("0") and (whole := _WHOLE_WITH_DECIMALS.fullmatch(text)):
        return whole[1]
    return unescape_formula(text)


def is_rounded(text: str) -> bool:
    """Whether an id is like ``1.23457E+11``."""
    return _ROUNDED_ID.fullmatch(text) is not None


def is_flag(text: str) -> bool:
    return parse_id(text).casefold() in _TRUE | _FALSE


def parse_flag(text: str) -> bool:
    if not is_flag(text):
        raise ValueError("is neither true nor false")
    return parse_id(text).casefold() in _TRUE


def parse_clock(text: str) -> float:
    """Hours since midnight, from ``17:30``, ``17:30:00``, ``5:30 PM``, ``17h30`` or ``17.5``."""
    wrong = ValueError("is not a time of day like 20 or 20:00")
    clock = _CLOCK.fullmatch(" ".join(text.translate(_TO_ASCII).split()))
    if clock is None:
        try:
            hours = parse_number(text)
        except ValueError:
            raise wrong from None
        if not math.isfinite(hours):
            raise wrong
        return hours
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if minute > 59 or second > 59 or (clock[4] and not 1 <= hour <= 12):
        raise wrong
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].lower() == "p" else 0)
    return hour + minute / 60 + second / 3600


def parse_hour(text: str) -> int:
    hours = parse_clock(text)
    if hours not in range(24):
        raise ValueError("is not a full hour from 0 to 23")
    return int(hours)


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    """The inverse of `escape_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def column_name(heading: str) -> str:
    """``Free-flow (min)`` and ``free_flow_min`` name the same column."""
    return "_".join(re.findall(r"[^\W_]+", heading.translate(_TO_ASCII).casefold()))
