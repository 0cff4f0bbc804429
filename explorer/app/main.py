"""The entry point for `panel serve`."""

from explorer.app.serving.shell import TITLE, App

App().servable(title=TITLE)
