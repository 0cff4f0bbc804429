"""The entry point for `panel serve`. After `--args` it takes `--lessons FOLDER` and `--memory GB`."""

import argparse
from pathlib import Path

from explorer.app.playback.budget import BUDGET, gigabytes
from explorer.app.serving.shell import TITLE, App

parser = argparse.ArgumentParser(add_help=False)
parser.add_argument("--lessons", type=Path)
parser.add_argument("--memory", type=gigabytes)
arguments = parser.parse_known_args()[0]
BUDGET.limit = arguments.memory or BUDGET.limit
App(lessons=arguments.lessons).servable(title=TITLE, location=False)
