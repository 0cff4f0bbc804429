"""The verdict on a student's answer."""

from __future__ import annotations

import dis
import traceback
import warnings
from itertools import pairwise
from types import CodeType
from typing import Any

import numpy as np

from explorer.course.exercises.judging import Judge, NotYet
from explorer.course.exercises.registry import EXERCISES
from explorer.errors import InputError
from explorer.problems.regulariser import Regulariser

# What follows a `...` that stands for a value, and does not index an array.
_AFTER_A_BLANK = ("STORE_FAST", "STORE_DEREF", "RETURN_VALUE", "YIELD_VALUE", "UNPACK_SEQUENCE")


def check(name: str, answer: Any) -> None:
    """Print whether an exercise is waiting, right, or wrong, and then with a hint.

    A wrong answer raises nothing, so a notebook always runs to its end.

    Parameters
    ----------
    name : str
        The exercise's, as its notebook gives it.
    answer : object
        A value, a function or a regulariser. It is waiting while it is `...` or None, or has a `...`
        left to fill in.

    Examples
    --------
    >>> from explorer import course
    >>> course.check("two-by-two", ...)
    Waiting for your answer.
    >>> course.check("two-by-two", 2.5)
    Not yet. ...
    """
    if name not in EXERCISES:
        raise InputError(f"There is no exercise {name!r}. The exercises: {', '.join(EXERCISES)}.")
    print(_verdict(EXERCISES[name], answer))


def _verdict(judge: Judge, answer: Any) -> str:
    parts = answer if isinstance(answer, (tuple, list)) else [answer]
    if any(part is None or part is ... for part in parts):
        return "Waiting for your answer."
    codes = _codes(answer)
    if any(map(_has_blanks, codes)):
        what = "function" if hasattr(answer, "__code__") else "class"
        return f"Waiting for your answer: replace each ... in the {what}."
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return f"Right. {judge.test(answer)}".strip()
    except NotYet as error:
        return f"Not yet. {error}\nHint: {error.hint or judge.hint}"
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        files = {code.co_filename for code in codes}
        own = [frame.line for frame in frames if frame.filename in files]
        where = f", at `{own[-1]}`" if own and own[-1] else ""
        cause = f"{type(error).__name__}{where}: {str(error).strip()}"
        return f"Not yet. Trying your answer gave {cause}\nHint: {judge.hint}"


def _codes(answer: Any) -> list[CodeType]:
    """What the student wrote: a function, or a regulariser's methods."""
    parts = vars(type(answer)).values() if isinstance(answer, Regulariser) else [answer]
    return [part.__code__ for part in parts if hasattr(part, "__code__")]


def _has_blanks(code: CodeType) -> bool:
    steps = list(dis.get_instructions(code))
    return any(step.opname == "RETURN_CONST" and step.argval is ... for step in steps) or any(
        step.argval is ... and following.opname.startswith(_AFTER_A_BLANK)
        for step, following in pairwise(steps)
    )
