"""What the columns of a table of stops may be called."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from tdmip.formats.tables.delimited import column_name
from tdmip.problem.errors import InputError

_WORDS = {
    "name": "name stop stop_name customer customer_name location place site label",
    "id": "id stop_id customer_id no nr #",
    "x": "x x_coord x_coordinate xcoord easting",
    "y": "y y_coord y_coordinate ycoord northing",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "service": "service service_time service_min service_minutes service_duration duration stop_time visit_time",
    "open": "open opens opening opening_time open_time from earliest ready ready_time start start_time "
    "window_start window_open tw_start tw_open",
    "close": "close closes closing closing_time close_time to until latest due due_time due_date deadline end "
    "end_time window_end window_close tw_end tw_close",
    "windows": "windows window time_window time_windows hours opening_hours",
    "after": "after",
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_REPEATABLE = ("open", "close", "windows")
_OTHER_UNITS = re.compile(r"[(\[]\s*(s|secs?|seconds|h|hrs?|hours)\s*[)\]]", re.IGNORECASE)
_TIMELY = re.compile(r"lunch|break|closed|window|open|clos|servic|deadline")


def meaning(title: object) -> tuple[str, str] | None:
    """A column's meaning, and for a further window its number: `Open 2` is ('open', '2')."""
    word = column_name(str(title)).strip("_.")
    number = "".join(re.findall(r"\d", word))
    bare = re.sub(r"_?\d+", "", word).strip("_")
    if word in _MEANING:
        return _MEANING[word], ""
    return (_MEANING[bare], number.removeprefix("1")) if _MEANING.get(bare) in _REPEATABLE else None


def is_stop_header(cells: list[str]) -> bool:
    known = {found[0] for found in map(meaning, cells) if found is not None}
    return len(known) >= 2 or (len(cells) == 1 and known == {"name"})


def sort_columns(titles: Iterable[object]) -> tuple[dict[tuple[str, str], object], list[str]]:
    """The title for each meaning, and the titles that are ignored. One that may be a mistake is refused."""
    known: dict[tuple[str, str], object] = {}
    ignored = []
    for title in titles:
        found, word = meaning(title), column_name(str(title))
        if found is None:
            near = get_close_matches(word, _MEANING, n=1, cutoff=0.84) if len(word) > 3 else []
            if near or _TIMELY.search(word):
                guess = (
                    f"Did you mean {near[0]!r}? If not, rename"
                    if near
                    else "Give times as open, close, open2 and close2, or rename"
                )
                raise InputError(f"the column {title!r} is not understood. {guess} it to something such as 'note'.")
            ignored += [str(title)] if word else []
        elif found in known and found[0] not in ("name", "id"):
            raise InputError(f"the columns {known[found]!r} and {title!r} mean the same. Keep one.")
        elif found[0] in ("service", *_REPEATABLE) and _OTHER_UNITS.search(str(title)):
            raise InputError(f"the column {title!r} is not in minutes. Give minutes or clock times, and drop the unit.")
        elif found in known and "name" not in word:
            ignored.append(str(title))
        else:
            ignored += [str(known[found])] if found in known else []
            known[found] = title
    return known, ignored
