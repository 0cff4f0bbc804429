"""The entry point for `panel serve`."""

from explorer.app.shell import TITLE, App

App().servable(title=TITLE)
