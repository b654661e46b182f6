"""The obstacles that came at run time, in a form on which several nodes can agree.

Each change has a stamp, and for each name the latest wins. So ledgers may be merged in any order,
any number of times, and no node need be the keeper.
"""

import json
from collections.abc import Collection, Mapping
from typing import NamedTuple

from robokin_ros.errors import RobokinError

# After this many nanoseconds a removal is forgotten. A node that was cut off for longer brings the
# obstacle back, which errs on the safe side.
_MEMORY = 600 * 10**9


class Record(NamedTuple):
    stamp: int  # ns
    entry: str  # empty: it was removed


Ledger = Mapping[str, Record]


def stamped(ledger: Ledger, entries: Mapping[str, str], now: int) -> Ledger:
    """Records that win over all in the ledger, even if another node's clock is ahead."""
    stamp = max(now, _latest(ledger) + 1)
    return {name: Record(stamp, entry) for name, entry in entries.items()}


def merged(ours: Ledger, theirs: Ledger, lasting: Collection[str] = ()) -> Ledger:
    """The removal of a name in `lasting` is never forgotten."""
    both = {**ours, **{name: max(new, ours.get(name, new)) for name, new in theirs.items()}}
    oldest = _latest(both) - _MEMORY
    return {n: r for n, r in both.items() if r.entry or r.stamp > oldest or n in lasting}


def write_ledger(ledger: Ledger) -> str:
    return json.dumps({"version": 1, "records": ledger})


def read_ledger(text: str) -> Ledger:
    try:
        whole = json.loads(text)
        ledger = {name: Record(*record) for name, record in whole["records"].items()}
        if whole["version"] == 1 and all(
            isinstance(stamp, int) and isinstance(entry, str) for stamp, entry in ledger.values()
        ):
            return ledger
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    raise RobokinError("A message is not from a node of this release. Publish nothing else there.")


def _latest(ledger: Ledger) -> int:
    return max((record.stamp for record in ledger.values()), default=0)
