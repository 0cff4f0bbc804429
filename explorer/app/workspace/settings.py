"""The values that a visitor has set in the sidebar. Links and scenes save them."""

import re
from typing import Any

import param

from explorer.app.workspace.modes.registry import MODES
from explorer.errors import InputError
from explorer.problems.numerals import typed
from explorer.solvers.schedule import Schedule

REGULARISERS = {"Exact": "exact", "Entropic": "KL", "Quadratic": "L2"}
# The setting that holds each regulariser's strength. They have different units.
STRENGTH = {"KL": "epsilon", "L2": "alpha"}

# Commas separate stages, but no stage is 0, so in 0,5 the comma is a decimal mark.
_STAGE = re.compile(r"0,\d+(?![.\d])|[^,;\s]+")


class Settings(param.Parameterized):
    mode = param.Selector(objects={mode.label: mode.name for mode in MODES.values()})
    rival = param.String("auto")
    # In Compare, ε and α are kept at the strengths that cost `excess` percent above the optimum.
    matched = param.Boolean(False)
    excess = param.Number(2.0, bounds=(1e-3, 1e3))
    regulariser = param.Selector(default="KL", objects=REGULARISERS)
    epsilon = param.Number(0.1, bounds=(1e-300, 1e300))
    alpha = param.Number(0.1, bounds=(1e-300, 1e300))
    schedule = param.Selector(
        objects={"Constant": "constant", "Geometric": "geometric", "A list of my own": "list"}
    )
    start = param.Number(None, bounds=(0, None), allow_None=True)
    factor = param.Number(0.7, bounds=(0.05, 0.95), step=0.05)
    stage_tol = param.Number(1e-3, bounds=(1e-300, 1))
    stages = param.String("")
    method = param.String("auto")
    backend = param.Selector(
        objects={"Automatic": "auto", "SciPy, on the CPU": "scipy", "CuPy, on the GPU": "cupy"}
    )
    options = param.Dict({})
    tol = param.Number(None, bounds=(1e-300, 1), allow_None=True)
    max_iter = param.Integer(None, bounds=(0, None), allow_None=True)

    def values(self) -> dict[str, Any]:
        return {name: value for name, value in self.param.values().items() if name != "name"}

    def reg(self, regulariser: str) -> float:
        return 0.0 if regulariser == "exact" else float(getattr(self, STRENGTH[regulariser]))

    def arguments(self, regulariser: str, *, scheduled: bool) -> dict[str, Any]:
        """For `iterate`, but for the method and its options."""
        reg = self.reg(regulariser)
        return {
            "reg": reg,
            "reg_type": regulariser if reg else "KL",
            "schedule": self._schedule(reg) if scheduled else None,
            "backend": self.backend,
            "tol": self.tol,
            "max_iter": self.max_iter,
        }

    def _schedule(self, reg: float) -> Schedule:
        if self.schedule == "geometric":
            return Schedule.geometric(self.start or None, self.factor, stage_tol=self.stage_tol)
        if self.schedule == "constant":
            return Schedule.constant()
        try:
            earlier = [typed(word) for word in _STAGE.findall(self.stages)]
        except InputError as error:
            raise InputError(f"In the list of stages, {error}") from None
        # The slider has the last word, so the stages that it has passed are left out.
        return Schedule.explicit([*(v for v in earlier if not 0 < v <= reg), reg], self.stage_tol)
