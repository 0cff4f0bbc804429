"""The registry of modes. The menu, links, scenes and `show` all read it."""

from explorer.app.workspace.modes.compare import COMPARE
from explorer.app.workspace.modes.one import ONE
from explorer.app.workspace.modes.path import PATH
from explorer.app.workspace.modes.race import RACE

MODES = {mode.name: mode for mode in (ONE, COMPARE, RACE, PATH)}
