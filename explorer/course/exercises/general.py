"""The exercises on any convex penalty, from notebook 9."""

import re
from itertools import islice
from typing import Any

import numpy as np

from explorer.course.exercises.judging import NotYet, incidence, judge, numbers, same
from explorer.errors import InputError
from explorer.problems import generators
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import Tsallis, is_ours
from explorer.solvers.loop import solve_quietly

# The notebook's penalties: whether each is sparse, and where to look if one gets it wrong.
_PENALTIES = {
    "A": (True, "The curvature is infinite at 0, but only the slope matters."),
    "B": (False, "The value at 0 is finite, but only the slope matters."),
    "C": (True, "It looks like the entropy, but the logarithm is never taken of 0."),
    "D": (False, "The slope of a sum is the sum of the slopes."),
    "E": (True, "The slope at 0 need not be 0. It need only be finite."),
}
# The notebook's Newton method takes about half as many.
_MOST_STEPS = 20


@judge("Set the slope equal to s, and solve for x^(q − 1). That power cannot be negative.")
def response(answer: Any) -> str:
    for q in (1.5, 2.0, 1.2):
        ours = Tsallis(q)
        rising, flat = ours._slope_at_zero + np.linspace([0.1, -3], [5, -0.1], 9).T
        same(answer(rising, q), ours.response(rising), f"At q = {q:g}, the amount")
        if np.any(answer(flat, q)):
            raise NotYet(
                f"At q = {q:g}, the amount is not 0 where s is below the slope at 0.",
                "No amount has such a slope. Clip at 0 before you take the power.",
            )
    return "It is 0 up to s = −q (2 − q) / (q − 1), which is the slope at 0."


@judge("Differentiate each penalty, and let x fall to 0. Does the slope stay finite?")
def which_sparse(answer: Any) -> str:
    text = " ".join(map(str, answer)) if isinstance(answer, (list, tuple, set)) else answer
    chosen = set(re.sub(r"\W|AND", "", text.upper())) if isinstance(text, str) else set()
    if not chosen or not chosen <= _PENALTIES.keys():
        raise NotYet('The answer should be some of the letters A to E, as in "AB".')
    for letter, (is_sparse, hint) in _PENALTIES.items():
        if (letter in chosen) != is_sparse:
            raise NotYet(f"Look again at {letter}.", hint)
    return "Their slopes at 0 are 0, 1 + log 0.01 and −2. The other two fall to −∞."


@judge("Each method is the derivative of the one before, and the curvature must be above 0.")
def own_penalty(answer: Any) -> str:
    if not isinstance(answer, Regulariser) or is_ours(answer):
        raise NotYet(
            "The answer should be an instance of your own subclass of ex.Regulariser.",
            "An instance has brackets, as in Mine().",
        )
    try:
        answer._check(1.0)
    except InputError as error:
        raise NotYet(str(error)) from None
    if not answer.exact_zeros:
        return "Its slope at 0 is −∞, so its answers use every arc."
    return f"Its slope at 0 is {answer._slope_at_zero + 0:.3g}, so it allows exact zeros."


@judge("Steps 1 and 2 have the gradient and the weights. The weights have a factor γ.")
def dual_newton(answer: Any) -> str:
    problem, gamma = generators.delaunay(12, seed=0), 0.2
    D, counts = incidence(problem), []
    for phi in map(Tsallis, (1, 1.5, 2)):
        best = solve_quietly(problem, gamma, phi, tol=1e-11).flow
        steps = islice(answer(D, problem.cost, problem.supply, gamma, phi), _MOST_STEPS)
        slacks = (D @ numbers(p, (problem.n_nodes,), "p") - problem.cost for p in steps)
        errors = [np.abs(phi.response(slack / gamma) - best).max() for slack in slacks]
        if not errors:
            raise NotYet("The function should yield once a step.")
        if not errors[-1] < 1e-7:
            raise NotYet(
                f"At q = {phi.q:g}, the flow is still off by {errors[-1]:.2g} after {len(errors)} steps."
            )
        counts.append(1 + int(np.argmax(np.less(errors, 1e-7))))
    return "It reaches our flow in {}, {} and {} steps, at q = 1, 1.5 and 2.".format(*counts)
