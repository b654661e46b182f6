"""The package's exceptions, and wording that their messages share."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 12
_MOST_COMPARED = 100  # characters: comparing is quadratic


class RobokinError(Exception):
    """A bad argument, file or setting. The message names the cause and the fix."""


class UnknownFrameError(RobokinError):
    """A frame whose pose does not follow from the chain's joints."""


def listing(names: Iterable[str]) -> str:
    """Names separated by commas, cut short if there are many."""
    names = list(names)
    if (rest := len(names) - _MOST_LISTED) <= 1:
        return ", ".join(names)
    return f"{', '.join(names[:_MOST_LISTED])} and {rest} more"


def near_matches(name: str, valid: Iterable[str]) -> list[str]:
    """Up to three of the valid names that `name` could be a slip for, the likeliest first."""
    by_folded = {candidate.casefold()[:_MOST_COMPARED]: candidate for candidate in valid}
    near = difflib.get_close_matches(name.casefold()[:_MOST_COMPARED], by_folded, cutoff=0.65)
    return [by_folded[key] for key in near]


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence offering the valid names that are near `name`, or else all of them."""
    valid = list(valid)
    if near := near_matches(name, valid):
        return "Did you mean " + " or ".join(f"'{match}'" for match in near) + "?"
    return f"Use one of: {listing(valid)}."


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Raise unless `value` is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise RobokinError(f"Unknown {what} {value!r}. {suggestion(str(value), choices)}")
