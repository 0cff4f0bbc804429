"""A preset may bring settings that show it best. They do not outstay it."""

from typing import Any

from explorer.app.workspace.session import Session


class Picker:
    def __init__(self, session: Session) -> None:
        self._session = session
        # For each setting that a preset has changed, the visitor's own value and the preset's.
        self._lent: dict[str, tuple[Any, Any]] = {}

    def preset(self, name: str, **settings: Any) -> None:
        """The mode is the exception: who has compared on one preset will want to on the next."""
        session, brought = self._session, dict(self._session.presets[name].settings)
        mode, own = self._lent.pop("mode", None), self._returned()
        self._lent = {"mode": mode} if mode else {}
        for key, value in brought.items():
            before = (
                mode[0] if key == "mode" and mode else own.get(key, getattr(session.settings, key))
            )
            self._lent[key] = before, value
        session.open_preset(name, **(own | brought | settings))
        session.suit_view()

    def draft(self, draft: Any) -> None:
        self._session.open_draft(draft, **self._returned())
        self._session.suit_view()

    def _returned(self) -> dict[str, Any]:
        lent, self._lent, settings = self._lent, {}, self._session.settings
        return {key: own for key, (own, given) in lent.items() if getattr(settings, key) == given}
