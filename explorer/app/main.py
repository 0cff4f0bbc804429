"""The entry point for `panel serve`. After `--args` it takes `--lessons FOLDER`."""

import argparse
from pathlib import Path

from explorer.app.serving.shell import TITLE, App

parser = argparse.ArgumentParser(add_help=False)
parser.add_argument("--lessons", type=Path)
App(lessons=parser.parse_known_args()[0].lessons).servable(title=TITLE)
