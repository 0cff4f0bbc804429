"""From the text of a lesson's file to the lesson. `docs/lessons.md` describes the format."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from explorer.app.lessons import slips
from explorer.app.lessons.lesson import Lesson, Question, Setup, Step
from explorer.app.lessons.setups import NAMES, Line, Mistake, paths_in, setup_of, would_take
from explorer.errors import InputError
from explorer.io.source import Source
from explorer.views.render.prose import ProseError, as_html

_HEADING = re.compile(r" {0,3}(#{1,3})(?!#)\s*(.*?)(?:\s+#+)?\s*")
_SETTING = re.compile(r" {0,3}(read\.\S[^:]*\.\w+|[A-Za-z][\w.-]*)\s*:(\s*)(.*?)\s*")
_CHOICE = re.compile(r"\s*[-*+]\s*\[\s*([xX]?)\s*\]\s*(.*?)\s*")
_FENCE = re.compile(r" {0,3}(```+|~~~+)")
_PARTS = ("question", "answer")
_MOST_BYTES = 10**6
# Lessons that are older than these settings may start a sentence with one, as in "Q: Why?"
_LATER_NAMES = ("q", "gamma", "along")


@dataclass
class _Section:
    """`prose` has a row for each line under the heading, so that a mistake in it can be placed.
    `paragraphs` has the rows at which one starts. `slips` are found once its scene is known."""

    number: int
    level: int
    title: str
    settings: list[Line] = field(default_factory=list)
    choices: list[tuple[str, bool]] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)
    paragraphs: list[int] = field(default_factory=list)
    slips: list[Mistake] = field(default_factory=list)

    @property
    def html(self) -> str:
        return _html("\n".join(self.prose), self.number + 1)


def read_lesson(path: Path) -> Lesson:
    source = Source.open(path)
    if len(source.data) > _MOST_BYTES:
        raise source.error(f"a lesson may have {_MOST_BYTES // 10**6} MB")
    # A lesson has no place to name a code page, and a wrong guess would turn α into á.
    if not source.encoding.startswith(("utf_16", "utf_32")):
        try:
            source.data.decode()
        except UnicodeDecodeError as error:
            line = source.data.count(b"\n", 0, error.start) + 1
            raise source.error("this is not UTF-8. Save the file in that encoding", line) from None

    def placed(mistake: Mistake) -> str:
        return str(source.error(str(mistake), mistake.line)).replace("?.", "?")

    try:
        return _lesson(list(_sections(source.text.split("\n"))), path.parent, placed)
    except Mistake as mistake:
        raise InputError(placed(mistake)) from None


def outline(path: Path) -> tuple[bool, list[Path]]:
    """Whether a file has a step or a scene, and the data that it names, whatever mistakes it has."""
    try:
        with path.open("rb") as stream:
            start = stream.read(_MOST_BYTES)
    except OSError:
        return True, []  # Reading it as a lesson says why.
    try:
        text = Source(path.name, start).text
    except InputError:
        text = start.decode(errors="replace")
    rows = text.replace("\xa0", " ").split("\n")
    lines = list(filter(None, (_setting(row, 0) for row in rows)))
    has_step = any(re.match(r" {0,3}##\s*[^#\s]", row) for row in rows)
    data = [
        each for line in lines if line.name == "file" for each in paths_in(line.value, path.parent)
    ]
    return has_step or any(line.name == "preset" for line in lines), data


def _html(text: str, first: int, inline: bool = False) -> str:
    try:
        return as_html(text, inline)
    except ProseError as error:
        raise Mistake(str(error), first + error.line) from None


def _sections(lines: list[str]) -> Iterator[_Section]:
    section: _Section | None = None
    fence, opened, in_prose = "", 0, False
    for number, line in enumerate(lines, 1):
        plain = line.replace("\xa0", " ")
        heading = None if fence else _heading(plain, number, first=section is None)
        if heading:
            yield from [section] if section else []
            section, in_prose = heading, False
            continue
        if section is None:
            if plain.strip():
                raise Mistake("a lesson starts with its title, as in `# Bridges`", number)
            continue
        if marks := _FENCE.match(plain):
            fence, opened = (
                ("" if marks[1].startswith(fence) else fence, opened)
                if fence
                else (marks[1], number)
            )
        elif not fence and not in_prose and (setting := _setting(plain, number)):
            section.settings.append(setting)
            line = ""
        elif not fence and (choice := _CHOICE.fullmatch(plain)):
            if section.level < 3 or section.title != "question":
                raise Mistake("a choice belongs under `### Question`", number)
            if not choice[2]:
                raise Mistake("this choice has no text", number)
            section.choices.append((_html(choice[2], number, inline=True), bool(choice[1])))
            line = ""
        elif not fence and not in_prose and plain.strip():
            section.paragraphs.append(len(section.prose))
        section.prose.append(line)
        in_prose = bool(line.strip())
    if fence:
        raise Mistake(f"this {fence} is not closed", opened)
    if section is None:
        raise Mistake("a lesson starts with its title, as in `# Bridges`", 1)
    yield section


def _heading(line: str, number: int, first: bool) -> _Section | None:
    """A line such as "#1 is best" is prose, unless it comes `first`."""
    found = _HEADING.fullmatch(line)
    if not found or (re.match(r" *#[^#\s]", line) and not first):
        return None
    level, title = len(found[1]), found[2]
    if level > 1 and title.lower().rstrip(":") in _PARTS:
        return _Section(number, 3, title.lower().rstrip(":"))
    if level == 3:
        raise Mistake(f"after ### comes Question or Answer, and not {title[:60]!r}", number)
    return _Section(number, level, title)


def _setting(line: str, number: int) -> Line | None:
    """A sentence such as "Note: …" is prose. A name in small letters is a setting, known or not."""
    found = _SETTING.fullmatch(line)
    if not found:
        return None
    name = slips.name_of(found[1])
    if name.startswith("read.") and name.count(".") > 1:  # A file's name stays as it is written.
        name = f"read{found[1][4 : found[1].rindex('.')]}.{name.rpartition('.')[2]}"
    is_sentence = name in _LATER_NAMES and not re.fullmatch(r"[\d.,e+-]+|q|strength", found[3])
    known = (name in NAMES and not is_sentence) or name.startswith(("option.", "read."))
    if known or (found[1].islower() and (found[2] or not found[3])):
        return Line(number, name, found[3])
    return None


def _lesson(sections: list[_Section], folder: Path, placed: Callable[[Mistake], str]) -> Lesson:
    top, *rest = sections
    if top.level != 1 or not top.title:
        raise Mistake("a lesson starts with its title, as in `# Bridges`", top.number)
    if top.settings:
        raise Mistake("a scene belongs to a step. Start one with `##`", top.settings[0].number)
    groups: list[dict[str, _Section]] = []
    for section in rest:
        if section.level == 1:
            raise Mistake("a file has one title. A step starts with `##`", section.number)
        if section.level == 2:
            groups.append({"step": section})
        elif not groups:
            raise Mistake(
                f"this {section.title} is in no step. Start one with `##`", section.number
            )
        elif section.title in groups[-1]:
            raise Mistake(f"this step already has its {section.title}", section.number)
        elif section.title == "answer" and "question" not in groups[-1]:
            raise Mistake("this answer has no `### Question` before it", section.number)
        else:
            groups[-1][section.title] = section
    if not groups:
        raise Mistake("the lesson has no steps. Each starts with `##`", top.number)
    steps: list[Step] = []
    last: Setup | None = None
    for group in groups:
        own = group["step"]
        setup = _setup(own, last, folder)
        question = _question(group, setup, folder) if "question" in group else None
        found = tuple(placed(slip) for section in group.values() for slip in section.slips)
        steps.append(Step(own.title, own.html, setup, question, found))
        last = (question and question.setup) or setup
    return Lesson(top.title, top.html, tuple(steps))


def _question(group: dict[str, _Section], setup: Setup, folder: Path) -> Question:
    asked, answer = group["question"], group.get("answer")
    if asked.settings:
        cause = "a scene goes under the step's own heading, or under `### Answer`"
        raise Mistake(cause, asked.settings[0].number)
    if not (prompt := asked.html):
        raise Mistake("this question has no text", asked.number)
    if answer is None:
        raise Mistake("this question has no `### Answer` after it", asked.number)
    if asked.choices and not any(right for _, right in asked.choices):
        raise Mistake("no choice is marked as right, with `- [x]`", asked.number)
    revealed = _setup(answer, setup, folder)
    return Question(
        prompt, tuple(asked.choices), answer.html, revealed if answer.settings else None
    )


def _setup(section: _Section, before: Setup | None, folder: Path) -> Setup:
    """A mistyped line may be meant as text, so it stops nothing. But it is the likely cause of a mistake."""
    try:
        setup = setup_of(section.settings, before, folder, section.number)
    except Mistake as mistake:
        causes = _slips(section, lambda line: not before or would_take(line, before, folder))
        raise next(causes, mistake) from None
    section.slips = list(_slips(section, lambda line: would_take(line, setup, folder)))
    return setup


def _slips(section: _Section, takes: Callable[[Line], bool]) -> Iterator[Mistake]:
    # The whole of an answer may well be `alpha = 0.25`.
    is_reply = section.level == 3 and not section.settings and len(section.paragraphs) == 1
    scene = {line.number for line in section.settings}
    for k in section.paragraphs:
        rows = [row.replace("\xa0", " ") for row in takewhile(str.strip, section.prose[k:])]
        leads = (k == section.paragraphs[0] and not is_reply) or section.number + k in scene
        if slip := slips.slip_in(rows, section.number + 1 + k, leads, takes):
            yield slip
