"""JSON parsing with messages that name the place, shared by the JSON formats."""

import json
from collections.abc import Collection
from typing import Any

from tdmip.problem import checks
from tdmip.problem.errors import InputError, unknown


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "Look for a missing or extra comma, quote or bracket."
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply. Check its brackets.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits. Check the file.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"the key {key!r} stands twice in one object. Keep one.")
        data[key] = value
    return data


def fields(data: Any, place: str, required: Collection[str], optional: Collection[str] | None = ()) -> dict[str, Any]:
    """An object that has the `required` keys. It may have the `optional` ones, or any if that is None."""
    if not isinstance(data, dict):
        raise InputError(f"{place} is {checks.shown(data)}. Give an object, in braces.")
    if optional is not None:
        for key in data:
            if key not in required and key not in optional:
                raise unknown(f"key in {place}:", key, [*required, *optional])
    for key in required:
        if key not in data:
            raise InputError(f"{place} has no {key!r}. Add that key.")
    return data
