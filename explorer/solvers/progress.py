"""A progress bar for long solves."""

import sys
from collections.abc import Iterator

from explorer.solvers.state import State

_DELAY = 1.0  # Seconds before a bar appears by itself.


def with_progress(states: Iterator[State], wanted: bool | None) -> Iterator[State]:
    """Pass the states on. By default a bar shows only where a person is watching."""
    watched = sys.modules.get("ipykernel") or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if wanted is None else wanted):
        yield from states
        return
    from tqdm import tqdm

    # The number of steps is not known beforehand, so the bar fills as the error falls to tol.
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    delay = 0 if wanted else _DELAY
    with tqdm(total=1.0, delay=delay, bar_format=layout, leave=False, miniters=0) as bar:
        for state in states:
            bar.set_description_str(state.method, refresh=False)
            bar.set_postfix_str(f"step {state.n_iters:,}, error {state._error:.1e}", refresh=False)
            bar.update(max(state._done - bar.n, 0))
            yield state
