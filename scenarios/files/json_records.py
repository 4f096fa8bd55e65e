"""JSON as rows of text: a list of objects, alone or under one key, or the features of GeoJSON."""

import re
from collections.abc import Iterator
from typing import Any

import orjson

from scenarios import limits
from scenarios.files.problems import quoted, unreadable
from scenarios.files.text import tidy

_START = re.compile(r'\s*(?:(?:```|//).*\n\s*)?(\[\s*)?\{\s*["}]')
_DEGREES = re.compile(r"CRS84|\b(4326|4258|4269)\b")  # The last two are within 2 m of WGS 84.


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def json_records(text: str, file: str) -> Iterator[list[str]]:
    """The header, and a row for each object. A feature's point is in ``point_lon`` and ``point_lat``."""
    limits.refuse_above(limits.JSON_CHARACTERS, len(text), "characters of JSON", file)
    try:
        items = [_flat(_feature(item)) for item in _items(orjson.loads(text), file)]
    except orjson.JSONDecodeError as error:
        place = f"line {error.lineno:,}, character {error.colno:,}"
        advice = "; is the file cut short?" * (error.pos >= len(text.rstrip()) - 1)
        raise unreadable(file, f"this is not valid JSON at {place}: {error.msg}{advice}") from None
    except (RecursionError, orjson.JSONEncodeError):
        raise unreadable(file, "brackets are nested too deeply") from None
    header = list(dict.fromkeys(key for item in items for key in item))
    limits.refuse_above(limits.CELLS, len(header) * len(items), "cells", file)
    yield [_text(key) for key in header]
    yield from ([item.get(key, "") for key in header] for item in items)


def _items(top: Any, file: str) -> list[dict[str, Any]]:
    if isinstance(top, dict) and top.get("crs") and not _DEGREES.search(str(top["crs"])):
        system = quoted(next(reversed(_flat({"crs": top["crs"]}).values()), ""))
        raise unreadable(
            file, f"the points are in {system}; export them as longitude and latitude, EPSG:4326"
        )
    if isinstance(top, dict) and top.get("type") == "Feature":
        return [top]
    lists = [
        each
        for each in (top.values() if isinstance(top, dict) else [top])
        if isinstance(each, list) and each and all(isinstance(item, dict) for item in each)
    ]
    if len(lists) != 1:
        raise unreadable(file, f"this JSON has {len(lists) or 'no'} lists of records; it needs exactly one")
    return lists[0]


def _feature(item: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON feature as one record. What is no point has no place."""
    match item:
        case {"geometry": {"coordinates": [[lon, lat, *_]] | [lon, lat, *_]}} if not isinstance(lon, list):
            place = {"point_lon": lon, "point_lat": lat}
        case {"type": "Feature"}:
            place = {"point_lon": "no point", "point_lat": "no point"}
        case _:
            return item
    properties = item["properties"] if isinstance(item.get("properties"), dict) else {}
    own_id = {"feature_id": item["id"]} if "id" in item else {}
    return properties | own_id | place


def _flat(item: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """An inner object's keys become columns like ``address.city``."""
    flat: dict[str, str] = {}
    for key, value in item.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: _text(value)}
    return flat


def _text(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        value = "|".join(value)
    if isinstance(value, str):
        return tidy(value.replace("\0", ""))
    return "" if value is None else orjson.dumps(value).decode()
