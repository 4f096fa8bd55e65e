"""Data on their way into the page. common.js unpacks them."""

from base64 import b64encode
from typing import Any, Literal

import numpy as np
import orjson
from markupsafe import Markup
from numpy.typing import ArrayLike

_LARGEST_HALF = 2.0**15


def packed(values: ArrayLike, kind: Literal["i4", "f4", "f2"]) -> dict[str, Any]:
    """An array as the bytes of its flat form. "f2" keeps three digits, and is scaled to fit its range."""
    array, scale = np.asarray(values), 1.0
    if kind == "f2":
        largest = np.abs(array[np.isfinite(array)]).max(initial=0.0) or 1.0
        scale = float(2.0 ** np.ceil(np.log2(largest / _LARGEST_HALF)))
        array = array / scale
    return {"packed": kind, "scale": scale, "bytes": b64encode(array.astype(f"<{kind}").tobytes()).decode()}


def script_json(data: object) -> Markup:
    """JSON that cannot end its script element, whatever its strings hold. NaN becomes null."""
    return Markup(orjson.dumps(data, default=_numbers).decode().replace("<", "\\u003c"))


def _numbers(value: Any) -> orjson.Fragment:
    """Seven digits are more than any chart shows."""
    array = np.asarray(value, float).clip(-1e38, 1e38).astype(np.float32, order="C")
    return orjson.Fragment(
        orjson.dumps(array if array.ndim else array[()], option=orjson.OPT_SERIALIZE_NUMPY)
    )
