"""From a step's lines of `name: value` to its scene, checked against the problem that they name."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from explorer.app.couplings import instance as couplings
from explorer.app.graphs import instance as graphs
from explorer.app.lessons.lesson import Setup
from explorer.app.sharing.drafts import PRESETS
from explorer.app.sharing.saving import opening
from explorer.app.workspace.commons import shared_instance
from explorer.app.workspace.instance import Instance
from explorer.app.workspace.scene import Scene
from explorer.app.workspace.settings import BOUNDS, CHOICES, Settings, requirement
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import InputError
from explorer.io.source import Source
from explorer.io.typed_options import YES_OR_NO, options_from
from explorer.problems.numerals import finite, is_ambiguous
from explorer.problems.tabular.notes import note_of
from explorer.views.flows.view import LAYERS

_SETTINGS = tuple(name for name in Settings().values() if name != "options")
NAMES = ("preset", "file", "view", "layers", "chart", "controls", "slider", *_SETTINGS)
_SHARED_CONTROLS = (
    *("mode", "regulariser", "dial", "strength", "match"),
    *("schedule", "solver", "expert", "check"),
)
CONTROLS = {"Graphs": _SHARED_CONTROLS, "Couplings": (*_SHARED_CONTROLS, "model")}
_BUILD: dict[str, Callable[..., Instance]] = {"Graphs": graphs.build, "Couplings": couplings.build}
# What a slider can run through without being given values.
_RANGES = ("none", "step", "time", "epsilon", "alpha", "gamma", "q", "excess")
# The settings that name a solver, and the control of a mode under which each applies.
_SOLVERS = {"method": "solver", "rival": "rival"}


class Line(NamedTuple):
    number: int
    name: str
    value: str


class Mistake(InputError):
    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause.rstrip("."))
        self.line = line


def setup_of(lines: Sequence[Line], before: Setup | None, folder: Path, heading: int) -> Setup:
    """Lines that name no problem change the scene `before`. `heading` is the line that they are under."""
    given: dict[str, Line] = {}
    for line in lines:
        if not line.name.startswith(("option.", "read.")):
            _one_of(line._replace(name="name", value=line.name), NAMES)
        if line.name in given:
            raise Mistake(f"{line.name} was set on line {given[line.name].number}", line.number)
        if not line.value and not line.name.startswith(("controls", "layers", "read.")):
            raise Mistake(f"{line.name} has no value", line.number)
        given[line.name] = line
    setup = _start(given, before, folder, heading)
    instance = _instance(setup)
    if instance.fault:
        raise Mistake(instance.fault.text, given["file"].number if "file" in given else heading)
    settings = dict(setup.settings)
    for name, line in given.items():
        if name in _SETTINGS or name.startswith("option."):
            settings = changed(settings, name, _value(line, instance))
    setup = replace(setup, settings=settings, **_display(given, setup.page, instance))
    _check_runs(setup, instance, given, heading)
    return setup


def would_take(line: Line, setup: Setup, folder: Path) -> bool:
    """Whether the value is one that this name can have in that scene."""
    try:
        if line.name in ("preset", "file"):
            _start({line.name: line}, None, folder, line.number)
        elif line.name == "stages":  # Any text is kept, until the schedule is a list.
            return setup.settings.get("schedule") == "list"
        elif line.name in _SETTINGS:
            _value(line, _instance(setup))
        else:
            _display({line.name: line}, setup.page, _instance(setup))
    except Mistake:
        return False
    return True


def changed(settings: dict[str, Any], name: str, value: Any) -> dict[str, Any]:
    if name.startswith("option."):
        options = settings.get("options", {}) | {name.removeprefix("option."): value}
        return settings | {"options": options}
    return settings | {name: value}


def _instance(setup: Setup) -> Instance:
    build = _BUILD[setup.page]
    return shared_instance(build, setup.draft) if setup.preset else build(setup.draft)


def _start(given: dict[str, Line], before: Setup | None, folder: Path, heading: int) -> Setup:
    reading = [line for name, line in given.items() if name.startswith("read.")]
    if "file" in given and "preset" in given:
        raise Mistake("a step has a preset or a file, and not both", given["file"].number)
    if "file" in given:
        return _from_files(given["file"], reading, folder)
    if reading:
        raise Mistake("this says how to read a file, but the step has none", reading[0].number)
    if "preset" in given:
        name = _one_of(given["preset"], PRESETS)
        return Setup(PRESETS[name].untouched, name)
    if before is None:
        raise Mistake("the first step needs a scene, such as `preset: town`", heading)
    return before


def paths_in(names: str, folder: Path) -> list[Path]:
    """Those of a `file:` line. Commas separate them, unless one file has that whole name."""
    whole = os.path.isfile(folder / names)
    return [folder / name.strip() for name in ([names] if whole else names.split(","))]


def _from_files(line: Line, reading: list[Line], folder: Path) -> Setup:
    try:
        paths = paths_in(line.value, folder)
        for path in paths:
            if not path.resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{path.name} is outside the folder of the lessons")
            if not path.is_file():
                name = Path(os.path.relpath(path, folder)).as_posix()
                raise InputError(f"there is no file {name!r} beside the lesson")
        typed = ((each.name.removeprefix("read."), each.value) for each in reading)
        options = options_from(typed, nothing=("false", "no", "off"))
        found = opening([Source.open(path) for path in paths], options, "lesson")
    except (InputError, OSError) as error:
        raise Mistake(
            getattr(error, "strerror", None) or note_of(error).worded("lesson"), line.number
        ) from None
    if not isinstance(found, Scene):
        return Setup(found.draft)
    shown = found.display
    return Setup(found.draft, "", found.settings.values(), shown.view, shown.layers, shown.chart)


def _display(given: dict[str, Line], page: str, instance: Instance) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, choices in (("view", instance.views.names), ("chart", instance.charts)):
        if name in given:
            found[name] = _one_of(given[name], choices)
    for name, parts in (("layers", LAYERS), ("controls", CONTROLS[page])):
        if name in given:
            items = [item for item in _items(given[name]) if item.value.lower() != "none"]
            found[name] = tuple(dict.fromkeys(_one_of(item, parts) for item in items))
    if line := given.get("slider"):
        first, *rest = _items(line) or [line]
        name = first.value.lower()
        if not name.startswith("option."):
            name = _one_of(first, dict.fromkeys((*_RANGES, *_SETTINGS)))
        if rest and name in ("none", "step", "time"):
            raise Mistake(f"`slider: {name}` takes no values", line.number)
        if not rest and name not in _RANGES:
            raise Mistake(f"list the values of {name} after its name", line.number)
        found["slider"] = name, tuple(_value(item._replace(name=name), instance) for item in rest)
    return found


def _items(line: Line) -> list[Line]:
    return [line._replace(value=word) for word in re.split(r"[,;\s]+", line.value) if word]


def _one_of(line: Line, choices: Iterable[str]) -> str:
    """Whatever its case."""
    known = {choice.lower(): choice for choice in choices}
    if (word := line.value.lower()) in known:
        return known[word]
    near = get_close_matches(word, known, 1)
    advice = (
        f"Did you mean {known[near[0]]}" if near else f"Choose from {', '.join(known.values())}"
    )
    what = line.name.removesuffix("s")
    raise Mistake(
        f"there is no {what} {line.value[:60]!r} here. {advice}{'?' * len(near)}", line.number
    )


def _number(line: Line) -> float:
    try:
        return finite(line.value.removesuffix("%") if line.name == "excess" else line.value)
    except InputError as error:
        cause = f"{line.name} is {line.value[:60]!r}, which is not a number"
        raise Mistake(str(error) if is_ambiguous(line.value) else cause, line.number) from None


def _value(line: Line, instance: Instance) -> Any:
    if line.name.startswith("option."):
        return _option(line, instance)
    if line.name in ("method", "rival"):
        return _one_of(line, ["auto", *(method.name for method in instance.methods)])
    if choices := CHOICES.get(line.name):
        labels = {label.lower(): value for label, value in choices.items()}
        return labels.get(line.value.lower()) or _one_of(line, choices.values())
    if line.name == "matched":
        return YES_OR_NO[_one_of(line._replace(name="value"), YES_OR_NO)]
    if line.name not in BOUNDS:
        return line.value
    if wanted := requirement(line.name, value := _number(line)):
        raise Mistake(f"{line.name} is {line.value}: it must be {wanted}", line.number)
    return value


def _option(line: Line, instance: Instance) -> Any:
    options = {option.name: option for method in instance.methods for option in method.options}
    option = options[_one_of(Line(line.number, "option", line.name.partition(".")[2]), options)]
    if option.choices == (False, True):
        return YES_OR_NO[_one_of(line._replace(name="value"), YES_OR_NO)]
    if option.choices:
        return _one_of(line._replace(name=option.name), option.choices)
    if (value := _number(line)) <= 0:
        raise Mistake(f"{option.name} is {line.value}: it must be above 0", line.number)
    return value


def _check_runs(setup: Setup, instance: Instance, given: dict[str, Line], heading: int) -> None:
    """The app would fall back on another solver, and the text would then describe the wrong run."""
    solvers = SolverMenu(Settings(**setup.settings), instance)
    kind = solvers.settings.regulariser
    offered = [method.name for method in solvers.offered(kind)]
    for name in [name for name, part in _SOLVERS.items() if part in solvers.mode.controls]:
        if (method := setup.settings.get(name, "auto")) not in ("auto", *offered):
            line = given.get(name) or given.get("regulariser")
            cause = f"{method} does not solve this with the regulariser {kind}"
            raise Mistake(
                f"{cause}. Choose from {', '.join(offered)}", line.number if line else heading
            )
    try:
        solvers.runs()
    except InputError as error:
        blamed = [given[name] for name in ("stages", "mode", "regulariser") if name in given]
        raise Mistake(str(error), blamed[0].number if blamed else heading) from None
