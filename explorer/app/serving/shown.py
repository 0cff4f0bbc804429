"""What `show` returns: a page as a Panel layout, with what is on screen as its parameters."""

from functools import partial
from typing import Any, ClassVar

import panel as pn

from explorer.app.serving import notebook, steering, still
from explorer.app.serving.parameters import Answering, Asking, AskingNumber, Awaited, is_same
from explorer.app.serving.shell import new_page
from explorer.app.sharing.drafts import draft_of, kind_of
from explorer.app.ui.internals import ONE_AT_A_TIME, Root, is_watched
from explorer.app.ui.page import Page
from explorer.app.ui.widgets import LINE
from explorer.app.workspace import actions
from explorer.app.workspace.session import Session
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import InputError
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import KL, is_ours
from explorer.solvers.state import State

_OWN = ("problem", "reg", "reg_type", "method", "result", "_asked")
# Panel lets children that stretch override their parent's height, but not its style.
_STYLES = dict.fromkeys(("height", "min-height", "max-height"), "640px") | {"border": LINE}


class Explorer(Answering, Root):
    """The live explorer. `explorer.show` makes one, and describes its parameters."""

    problem = Asking(doc="The problem on screen, or None while a drawing is unfinished.")
    reg = AskingNumber(0.0, bounds=(0, None), doc="The strength. 0 is the linear program.")
    reg_type = Asking(doc='"KL", "L2" or a Regulariser.')
    method = Asking(doc="The solver's name, or your own function.")
    result = Awaited(
        doc="The run's result, the state that it is paused at, or None if it has none."
    )

    _page: Page
    _rename: ClassVar[dict[str, None]] = dict.fromkeys(_OWN)

    def __init__(
        self, subject: Any, reg: Any, reg_type: Any, method: Any, settings: dict[str, Any]
    ) -> None:
        super().__init__(sizing_mode="stretch_both", margin=0, styles=_STYLES)
        self._pages: dict[str, Page] = {}
        self._phi: Regulariser = KL
        # The user's own objects, each after the draft or the state that stands for it on screen.
        self._problem: tuple[Any, Any] = None, None
        self._state: tuple[Any, Any] = None, None
        # The strength that was picked to suit the problem, if the user has given none.
        self._suited: float | None = None
        self._telling_reg, self._changing_scene = False, True
        self._token = notebook.new_token()
        if isinstance(subject, State):
            reg, reg_type = subject.reg if reg is None else reg, reg_type or subject.reg_type
            settings, subject = {"method": subject.method} | settings, subject.problem
        self._open(subject, reg, reg_type or "KL", method or None, settings)
        self._changing_scene = False
        self._tell(self._now())

    @property
    def _session(self) -> Session:
        return self._page.session

    # From the screen to the parameters

    def _now(self) -> dict[str, Any]:
        session, state = self._session, steering.state_of(self._session)
        if point := steering.point_along_q(session):
            self._phi = point.regulariser
        elif (kind := session.settings.regulariser) != "exact":
            self._phi = session.solvers.regulariser(kind)
        problem = self._problem[1] if session.scene.draft is self._problem[0] else session.problem
        if state is not self._state[0] and steering.at_rest(session):
            self._state = state, state and steering.of_problem(state, problem)
        return {
            "problem": problem,
            "reg": steering.reg_of(session),
            "reg_type": self._phi._reg_type,
            "method": steering.method_of(session),
            "result": self._state[1] if state is self._state[0] else state,
        }

    def _report(self) -> None:
        """The result is told once it is there, and not at each step on the way."""
        if self._changing_scene or self._page.stage.answering:
            return
        now, was_telling = self._now(), self._telling_reg
        if not steering.at_rest(self._session):
            del now["result"]
        self._telling_reg |= now["reg"] != self._told.get("reg")
        try:
            self._tell(now)
        finally:
            self._telling_reg = was_telling

    def _await(self) -> State | None:
        steering.finish(self._session)
        with ONE_AT_A_TIME:
            result = self._now()["result"]
            self._session.screen.touch()
            self._report()
        return result

    def _follow_session(self, session: Session) -> None:
        if not self._changing_scene and session is self._session:
            session.screen.touch()  # A watcher that fails must not hold up the picture.
            self._report()

    # From the parameters to the screen

    def _ask(self, name: str, value: Any) -> None:
        """A slider that is told a strength beyond its ends or between its steps answers with another."""
        with ONE_AT_A_TIME:
            if not (name == "reg" and self._telling_reg):
                super()._ask(name, value)

    def _change(self, **asked: Any) -> None:
        now = self._now()
        if all(is_same(value, now[name]) for name, value in asked.items()):
            return
        if empty := [name for name in asked if asked[name] is None and now[name] is not None]:
            raise InputError(f"{empty[0]} cannot be set to None.")
        state = asked.pop("problem" if isinstance(asked.get("problem"), State) else "result", None)
        wanted, settings = now | {"method": None}, {"mode": self._session.scene.settings.mode}
        if isinstance(state, State):
            wanted |= {"problem": state.problem, "reg": state.reg, "reg_type": state.reg_type}
            settings = {"mode": "one", "method": state.method}
        elif state is not None:
            raise InputError(f"result must be a State or a Result, but got {type(state).__name__}.")
        elif "problem" in asked and now["reg"] == self._suited:
            wanted["reg"] = None
        del wanted["result"]
        self._changing_scene = True
        try:
            self._open(**(wanted | asked), settings=settings, asked=set(asked))
            if state and not asked:
                self._state = steering.hold(self._session, state), state
        finally:
            self._changing_scene = False
        self._report()
        if is_watched(self, "result") and not self._page.stage.answered:
            self._await()  # No browser is there to drive the run.

    def _open(
        self,
        problem: Any,
        reg: Any,
        reg_type: Any,
        method: Any,
        settings: dict[str, Any],
        asked: set[str] | None = None,
    ) -> None:
        """Nothing changes until all is checked. A `reg` of None suits the problem, and a `method` of None
        stays. `asked` names what the user has just set, if anything is on screen yet."""
        phi = steering.checked_regulariser(reg_type)
        stays = asked is not None and any(
            problem is own for own in (self._now()["problem"], self._session.problem)
        )
        page = self._page if stays else self._page_for(kind_of(draft := draft_of(problem)))
        session = page.session
        if stays:
            scene = session.scene.setting(**settings)
        else:
            scene = actions.suited(session, actions.with_draft(session, draft, **settings))
        instance = session.instance_of(scene.draft, scene.preset)
        if asked and not asked & {"reg", "reg_type"}:
            if not instance.methods_under("exact" if reg == 0 else phi):
                reg, phi = None, KL
        if asked and session.player.tapes and session.view in instance.views.names:
            scene = scene.showing(view=session.view)
        custom = method if callable(method) else session.custom_solver
        own = session.own_regulariser if is_ours(phi) else phi
        menu = SolverMenu(scene.settings, instance, custom, None, own)
        scene = steering.configured(scene, menu, reg, phi, method, asked or set())

        afresh = custom is not session.custom_solver or own is not session.own_regulariser
        session.custom_solver, session.own_regulariser = custom, own
        if asked is None:
            self.objects = list(page.layout)
        elif page is not self._page:
            self.objects = [page.layout[0] if own is self._page.layout[0] else own for own in self]
        self._page, self._phi = page, phi
        self._problem = self._problem if stays else (scene.draft, problem)
        session.act(scene, afresh=afresh)
        # A slider's problems and strengths should go straight to their answers.
        session.player.hurried |= page.stage.answered and not stays
        if reg is None or "reg" in (asked or ()):
            self._suited = steering.reg_of(session) if reg is None else None

    def _page_for(self, kind: str) -> Page:
        """The other page keeps its work, for Undo."""
        if kind not in self._pages:
            page = self._pages[kind] = new_page(kind)
            page.compact()
            page.stage.output, page.stage.on_answered = self._token, self._report
            page.session.watch(partial(self._follow_session, page.session))
        return self._pages[kind]

    # As a layout

    @property
    def _synced_params(self) -> list[str]:
        return [name for name in super()._synced_params if name not in _OWN]

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        """A layout of the user's may be saved, or shown in a notebook, with this inside it."""
        if root is not None and not doc.session_context:
            self._page.stage.still = still.taken(self._page).parts()
        return super()._get_model(doc, root, parent, comm)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        return notebook.bundle(self, self._page, self._token, super()._repr_mimebundle_)

    def __repr__(self, *_: Any, **__: Any) -> str:
        return f"Explorer({self.problem!r}, reg={self.reg:g}, reg_type={self.reg_type!r})"

    def clone(self, *objects: Any, **params: Any) -> Any:
        """A plain Column with the same contents."""
        own = {name: value for name, value in self.param.values(True).items() if name not in _OWN}
        return pn.Column(**own).clone(*objects, **params)

    def save(self, filename: Any, title: str | None = None, *more: Any, **options: Any) -> None:
        """Write a still of the picture with its sentence, once the run has ended or if it is paused.

        Parameters
        ----------
        filename : path or file
            A page that needs no network and no scripts; or a picture, if it ends in .png, .svg or .pdf.
        title : str, optional
            The page's.
        *more, **options
            Panel's. They apply only to a `template`, which Panel then fills.
        """
        self._await()
        if options.get("template"):
            return pn.Column(self).save(filename, title, *more, **options)
        still.save(self._page, filename, title, bool(options.get("as_png")))
