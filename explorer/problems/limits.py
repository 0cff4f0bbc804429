"""The largest problems that are read or generated."""

from explorer.errors import InputError

MOST = {"arcs": 10**7, "nodes": 10**7, "pixels": 80 * 10**6}
# No array over all pairs is built past this size: 1.6 GB.
MOST_PAIRS = 2 * 10**8


def within_limit(count: int, items: str, where: str) -> int:
    """Call it before the memory for that many is spent."""
    if count > MOST[items]:
        raise InputError(f"{where}: {count:,} {items} is past the limit of {MOST[items]:,}.")
    return count
