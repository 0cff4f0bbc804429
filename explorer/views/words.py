"""What a state is doing, in plain words."""

import re
from typing import Any

import numpy as np

from explorer.analysis.support import carriers, has_no_zeros, support
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.porous import PorousStep
from explorer.problems.regularisers import is_ours
from explorer.problems.surplus import totals_differ
from explorer.solvers.given import is_given
from explorer.solvers.state import Result, State
from explorer.views.canvas.picture import number


def typeset(message: str) -> str:
    """The library's messages keep to what any terminal prints. A page has the symbols."""
    return re.sub(r"\bepsilon\b", "ε", message).replace(" -> ", " → ")


def percent(share: float) -> str:
    return f"{number(100 * share, 2)}%"


def noun(state: State) -> str:
    return "arcs" if isinstance(state.problem, FlowProblem) else "pairs"


def strength(state: State) -> str:
    """ε, α and q say which regulariser it is. Any other is named."""
    phi: Any = state.regulariser
    name = f"q = {phi.q:g}, " if is_ours(phi) else f"{phi._name}, "
    return f"{name * (not isinstance(state.reg_type, str))}{phi._symbol} = {number(state.reg)}"


def regularisation(state: State) -> str:
    if is_given(state):
        return f"As given, for {strength(state)}" if state.reg else "As given"
    if not state.reg:
        return "Exact"
    stage = f", stage {state.stage + 1} of {len(state.stages)}" * (len(state.stages) > 1)
    shape, pixels = getattr(state.problem, "shape", None), ""
    if shape and state.regulariser._order(1.0) == 0 and state.problem._ground.metric != "euclidean":
        pixels = f" ({number(state.reg * max(shape) ** 2, 2)} h²)"
    return f"{strength(state)}{pixels}{stage}"


def cost(state: State, optimum: float | None) -> str:
    """An excess over the optimum means something only once the mass is where it should be."""
    if state.residual > 0.01:
        return f"{percent(state.residual) if state.residual < 1.001 else 'all'} of the mass is out of balance"
    text = f"cost {number(state.value_linear, 5)}"
    if optimum and (state.reg or is_given(state)):
        excess = (state.value_linear - optimum) / abs(optimum)
        unresolved = abs(excess) < max(1e-7, min(state.residual, 1e-5))
        if unresolved and not has_no_zeros(state):
            return f"{text}, which is the optimum"
        if unresolved or 0 < -excess < state.residual:
            return f"{text}, too near the optimum to tell"
        text += f", {percent(abs(excess))} {'above' if excess > 0 else 'below'} the optimum"
    return text


def unmoved_verb(of_sources: bool) -> str:
    return "stays behind" if of_sources else "goes unmet"


def unmoved(state: State) -> str:
    """The surplus of a partial problem, as a sentence to append."""
    problem = state.problem
    if not getattr(problem, "partial", False):
        return ""
    signed = problem.supply if isinstance(problem, FlowProblem) else np.r_[problem.a, -problem.b]
    gives, takes = np.maximum(signed, 0).sum(), np.maximum(-signed, 0).sum()
    moved = min(gives, takes) if isinstance(problem, FlowProblem) else problem._moved
    return "".join(
        f" Of the {name}’ {number(total, 5)}, {number(total - moved, 5)} {unmoved_verb(is_source)}."
        for name, total, is_source in (("sources", gives, True), ("sinks", takes, False))
        if totals_differ(total, moved)
    )


def made_or_destroyed(state: State) -> str:
    """What soft marginals do to the mass, as a sentence to append.

    Mass is destroyed where a source sends less than it has, or a target gets more, and made where it is
    the other way round. So the source's total, less the one and plus the other, is the target's.
    """
    problem = state.problem
    if not isinstance(problem, CouplingProblem) or not problem.unbalanced:
        return ""
    (sent, received), (a, b) = state.marginals, (problem.a, problem.b)
    sides = zip((sent - a, b - received), problem._softness, strict=True)
    gains = np.concatenate([gain for gain, price in sides if price < np.inf])
    made, destroyed = (number(np.maximum(sign * gains, 0).sum(), 3) for sign in (1, -1))
    return (
        f" From a mass of {number(a.sum(), 3)} to one of {number(b.sum(), 3)}, the plan moves "
        f"{number(sent.sum(), 3)}: {destroyed} is destroyed and {made} is made."
    )


def ending(state: State) -> str:
    if not isinstance(state, Result):
        return ""
    return " Converged." if state.converged else f" {typeset(state.message)}"


def flow_sentence(state: State, optimum: float | None) -> str:
    facts = f"{regularisation(state)}, {in_use(state)} arcs carry flow, {cost(state, optimum)}"
    return f"{facts}.{unmoved(state)}{ending(state)}"


def coupling_sentence(state: State, optimum: float | None) -> str:
    problem = state.problem
    if isinstance(problem, PorousStep):
        filled = np.count_nonzero(problem.mass > 1e-3 * problem.mass.max()) / problem.mass.size
        failure = ending(state) if isinstance(state, Result) and not state.converged else ""
        when = f"t = {state.n_iters * problem.tau:.4f}, {strength(state)}"
        return f"{when}, the mass covers {percent(filled)} of the square.{failure}"
    parts = [regularisation(state)]
    if state.level:
        parts.append("on a coarse level")
    parts.append(f"{in_use(state)} pairs carry mass")
    rest = unmoved(state) + made_or_destroyed(state) + ending(state)
    return f"{', '.join(parts)}, {cost(state, optimum)}.{rest}"


def sentence(state: State, optimum: float | None) -> str:
    return (flow_sentence if isinstance(state.problem, FlowProblem) else coupling_sentence)(
        state, optimum
    )


def in_use(state: State) -> str:
    used, total = support(state), carriers(state.problem)
    return f"all {total:,}" if used == total else f"{used:,} of {total:,}"


def brief(state: State, optimum: float | None) -> str:
    """For the title of one pane among several."""
    excess = cost(state, optimum).split(", ")[-1].replace("which is ", "")
    return f"{in_use(state)} {noun(state)}, {excess}"
