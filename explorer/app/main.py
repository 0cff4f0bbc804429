"""The entry point for `panel serve`."""

from explorer.app.shell import TITLE, app

app().servable(title=TITLE)
