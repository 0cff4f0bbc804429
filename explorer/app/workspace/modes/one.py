"""One run of one solver."""

from explorer.app.workspace.modes.mode import Mode
from explorer.views import words

ONE = Mode(
    name="one",
    label="One run",
    controls=("regulariser", "strength", "solver", "chart"),
    runs=lambda selection: {"": selection.run},
    sentence=lambda states, optimum: words.sentence(states[0], optimum),
    warm_starts=True,
)
