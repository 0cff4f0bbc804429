"""How often each page may draw."""

import time

# A page waits this long between frames for each other page that is also asking for them.
_TURN = 0.025


class FramePacer:
    """Lowers the frame rate as more pages play, or drawing would leave no time for solving."""

    def __init__(self) -> None:
        self._counted_until: dict[str, float] = {}

    def pace(self, page: str, wait: float | None) -> float | None:
        """The seconds that `page` should wait, given those that it would wait alone."""
        now, known = time.monotonic(), self._counted_until
        others = {name: end for name, end in known.items() if end > now and name != page}
        if wait is not None:
            wait = max(wait, _TURN * len(others))
            others[page] = now + wait + 0.5
        self._counted_until = others
        return wait
