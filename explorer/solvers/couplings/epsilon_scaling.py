"""From a large ε down to the one asked for, and from coarse cells to fine (Schmitzer, section 3).

A step of Sinkhorn's algorithm moves a potential by about ε. So early stages at a large ε cover most of
the way in a few steps, and each starts the next from its potentials: those hardly depend on ε, while
the scalings exp(potential / ε) do.

Algorithm 4, the search that finds a truncated kernel's entries, is in `backends/couplings/tree.py`.
"""

from collections.abc import Callable, Iterator

from explorer.solvers.couplings.kernels import Variant
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.plans import Plan
from explorer.solvers.couplings.refining import coarsest_level, refined_rows
from explorer.solvers.couplings.stage import Stage
from explorer.solvers.couplings.task import Iterate, Task

MakeStage = Callable[[Task, Variant, int, Level], Stage]


def epsilon_scaling(task: Task, variant: Variant, make_stage: MakeStage) -> Iterator[Iterate]:
    """Algorithm 3. With a single stage, it is just Algorithm 1 or 2."""
    plans: list[Plan] = []
    for number in range(len(task.stages)):
        stage = make_stage(task, variant, number, task.finest)
        log_v = stage.scaling_from(plans)
        plans = yield from stage.run(log_v)


def multiscale(task: Task, variant: Variant, make_stage: MakeStage) -> Iterator[Iterate]:
    """Algorithm 5. A large ε blurs away the detail within a cell, so its stage needs only the cells."""
    plans: list[Plan] = []
    for number, reg in enumerate(task.stages):
        is_last = number + 1 == len(task.stages)
        level = task.finest if is_last else coarsest_level(task, variant, reg, plans)
        stage = make_stage(task, variant, number, level)
        if plans and plans[0].level is not level:
            log_u = refined_rows(task, variant, plans, level, reg)
            log_v = stage.target.proxdiv(stage.Kt(log_u))
            plans = yield from stage.run(log_v, "level")
        else:
            plans = yield from stage.run(stage.scaling_from(plans))
