"""What a caller sees of a run."""

from __future__ import annotations

import math
from enum import StrEnum
from functools import cached_property
from typing import Any, Generic, TypeVar

from explorer._arrays import Floats, Ints, Mask
from explorer.solvers import tables
from explorer.solvers.history import History
from explorer.solvers.step import Run, Step

_Value = TypeVar("_Value")


class Status(StrEnum):
    """How a run ended. Each member is also a string.

    Attributes
    ----------
    CONVERGED
        The arrays that are returned meet the optimality conditions to `tol`.
    OUT_OF_ITERATIONS
        The steps ran out first.
    BREAKDOWN
        The numbers overflowed, or rounding allows no more progress. The arrays are the last sound ones.
    CANCELLED
        The event `cancel` was set.

    Examples
    --------
    >>> import explorer as ex
    >>> ex.solve(ex.presets.two_routes()).status == ex.Status.CONVERGED == "converged"
    True
    """

    CONVERGED = "converged"
    OUT_OF_ITERATIONS = "out of iterations"
    BREAKDOWN = "numerical breakdown"
    CANCELLED = "cancelled"


class _Read(Generic[_Value]):
    """An attribute that comes from the state's answer, if that kind of problem has it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, state: Any, owner: type) -> _Value:
        if state is None:
            return self  # type: ignore[return-value]
        if not hasattr(type(state._answer), self._name) and self._name not in vars(state._answer):
            kind = type(state.problem).__name__
            raise AttributeError(f"A state of a {kind} has no {self._name}.")
        return getattr(state._answer, self._name)


class State:
    """Where a solver is after some steps. `iterate` yields these.

    It has every attribute that `Result` describes, but for `status`, `message`, `converged` and
    `history`. Arrays are worked out when first read, and later steps never change them.

    Attributes
    ----------
    n_iters : int
        The steps taken so far.
    residual : float
        The share of the mass that is still out of balance.
    flow, plan, barycenter, potentials
        The answer so far, as far as the kind of problem has them.

    See Also
    --------
    Result : The last state of a run.

    Examples
    --------
    >>> import explorer as ex
    >>> steps = ex.iterate(ex.presets.two_routes(), 0.5, "L2", method="active-set")
    >>> next(steps).flow
    array([0., 0., 0., 0.])
    """

    potentials = _Read[Any]()
    active = _Read[Any]()
    value = _Read[float]()
    value_linear = _Read[float]()
    value_dual = _Read[float]()
    residual = _Read[float]()
    unmoved = _Read[Any]()

    flow = _Read[Floats]()
    net_flow = _Read[Floats]()
    slack = _Read[Floats]()
    imbalance = _Read[Floats]()
    tolls = _Read[Floats]()
    saturated = _Read[Mask]()
    saturated_nodes = _Read[Mask]()
    entered = _Read[Ints]()
    left = _Read[Ints]()

    plan = _Read[Any]()
    marginals = _Read[tuple[Floats, Floats]]()
    displacement = _Read[Floats]()
    level = _Read[int]()
    kernel_size = _Read[int]()
    truncation_bound = _Read[float]()
    barycenter = _Read[Floats]()
    plans = _Read[list[Any]]()

    def __init__(self, run: Run, step: Step, n_iters: int, history: History) -> None:
        self.problem = run.problem
        self.method, self.backend = run.method, run.backend
        self.regulariser, self.reg_type = run.regulariser, run.regulariser._reg_type
        self.stages, self.stage, self.reg = run.stages, step.stage, step.reg
        self.n_iters, self.events = n_iters, step.events
        self._read, self._history = step.read, history
        self._is_default = run.is_default
        self._error, self._tol = max(step.residual, step.gap), run.tol

    @property
    def _done(self) -> float:
        """A rough share of the run that is over: stages passed, then digits gained."""
        digits = math.log(max(self._error, 1e-300)) / math.log(min(self._tol, 0.1))
        return (self.stage + min(max(digits, 0), 1)) / len(self.stages)

    @cached_property
    def _answer(self) -> Any:
        answer = self._read()
        self._read = lambda: answer  # Lets go of the solver's working arrays.
        return answer

    def to_pandas(self, part: str = "arcs") -> Any:
        """The arcs or the nodes, as a DataFrame.

        Parameters
        ----------
        part : {"arcs", "nodes"}, default "arcs"
            For a coupling, these are the pairs that the plan holds, and the bins of both sides.

        Returns
        -------
        pandas.DataFrame
            The problem's numbers beside the answer's. `FlowProblem.from_pandas` reads a flow's back.

        Examples
        --------
        >>> import explorer as ex
        >>> ex.solve(ex.presets.two_routes()).to_pandas().query("flow > 0")[["source", "target", "flow"]]
            source target  flow
        arc
        0        A      B   2.0
        1        B      C   2.0
        """
        return tables.to_pandas(self, part)

    def to_networkx(self) -> Any:
        """A flow on its graph, with the columns of `to_pandas` as attributes.

        Returns
        -------
        networkx.DiGraph
            Or a `MultiDiGraph`, if some arcs are parallel. A two-way edge is two arcs.

        Examples
        --------
        >>> import explorer as ex
        >>> ex.solve(ex.presets.two_routes()).to_networkx()["A"]["B"]["flow"]
        2.0
        """
        return tables.to_networkx(self)

    def __getstate__(self) -> dict[str, Any]:
        fields = {**vars(self), "_answer": self._answer}
        fields.pop("_read", None)
        return fields

    def __repr__(self) -> str:
        return f"State(step {self.n_iters}, reg={self.reg:g}, residual={self.residual:.2g})"


class Result(State):
    """The last state of a run: the answer, its potentials, and how the run ended.

    An attribute that the kind of problem does not have raises `AttributeError`.

    Attributes
    ----------
    converged : bool
        Whether the arrays that are returned meet the optimality conditions to `tol`.
    status : Status
        How the run ended.
    message : str
        The same in words, with what to try if it did not converge.
    value_linear : float
        The cost that is paid: ⟨cost, flow⟩ or ⟨cost, plan⟩.
    value : float
        The objective, which adds the regulariser and the price of any soft marginals.
    value_dual : float
        The dual objective at `potentials`: a lower bound on the optimal `value`, which meets it at the end.
    residual : float
        The L1 error of the balance, or of the marginals, as a share of the mass.
    potentials : ndarray, or tuple of two
        For a flow, the potential p of each node. It falls along the flow. For a coupling, (f, g) over the
        source and the target. For a barycenter, each of f and g has a row for each measure.
    active : array of bool
        The arcs that carry flow, even if it underflows, or the active set of a method that keeps one. For
        a coupling, the entries of `plan` above 0, and for a barycenter its bins that have mass.
    unmoved : ndarray, or tuple of two
        What a `partial` problem leaves of its larger side: supply that stays, or demand that goes unmet.
        For a flow it is over the nodes, and for a coupling over the source and the target. Otherwise 0.
    flow : ndarray
        Of a flow: the amount on each arc.
    net_flow : ndarray
        Of a flow: the same, once opposite arcs have cancelled.
    slack : ndarray
        Of a flow: p[tail] − p[head] − cost − tolls[tail] for each arc.
    imbalance : ndarray
        Of a flow: outflow − inflow − supply at each node.
    tolls : ndarray
        Of a flow: the price of passing each node, which is 0 unless the node is full.
    saturated, saturated_nodes : ndarray of bool
        Of a flow: the arcs, and the nodes, that are at their capacity.
    entered, left : ndarray of int
        Of a flow: the arcs that the last step added to the active set, and those that it took out.
    plan : ndarray or scipy.sparse.csr_array
        Of a coupling: the mass from each source bin to each target bin. It is sparse from "sparse",
        "multiscale", "quadratic" and "auction", and from "exact" on points or images.
    marginals : tuple of two ndarrays
        Of a coupling: the plan's row sums and column sums.
    displacement : ndarray
        Of a coupling of points or images: from each source point to the mean of where its mass goes.
    barycenter : ndarray
        Of a barycenter: its masses, in the shape of the images if there are any.
    plans : list
        Of a barycenter: the plan from each measure to it.
    level : int
        Of a coupling or a barycenter: how coarse the state is. 0 is the problem itself.
    kernel_size : int
        Of those: how many entries the solver stores.
    truncation_bound : float
        Of those: a bound on the mass that a truncated plan leaves out.
    problem : FlowProblem, CouplingProblem or BarycenterProblem
        What was solved.
    reg, reg_type : float, str or Regulariser
        The strength at this step, and "KL", "L2" or the instance that was given.
    regulariser : Regulariser
        The same as an instance, for "KL" and "L2" too.
    stages, stage : tuple of float, int
        The strength of each stage of the schedule, and which of them this is, from 0.
    method, backend : str
        The solver that ran, which "auto" has chosen if asked to, and "scipy" or "cupy".
    n_iters : int
        The steps taken.
    events : tuple of str
        What happened in the last step, such as "stage", "level" or "absorption".
    history : History
        The residual and the time at each step.

    Notes
    -----
    At the optimum the answer follows from the potentials. Within its bounds,

        "KL"   flow = z · exp(slack / reg)   plan = ρ · exp((f + g − cost) / reg)
        "L2"   flow = max(slack, 0) / reg    plan = max(f + g − cost, 0) / reg

    where z and ρ are the `reference` of `solve`. Under any other, it is `regulariser.response(slack / reg)`.

    Examples
    --------
    >>> import explorer as ex
    >>> result = ex.solve(ex.presets.two_routes(), 0.5, "L2")
    >>> result.converged, round(result.value_linear, 6)
    (True, 10.5)
    >>> result.flow.round(6), (result.slack / result.reg).round(6)
    (array([1.5, 1.5, 0.5, 0.5]), array([1.5, 1.5, 0.5, 0.5]))
    """

    def __init__(self, last: State, status: Status, message: str) -> None:
        vars(self).update(last.__getstate__())
        self.status, self.message = status, message

    def _renumbered(self, n_iters: int, history: History, ends: bool) -> State:
        """This result as step `n_iters` of a longer course, such as a gradient flow or a sweep."""
        history._add(
            (
                n_iters,
                self._history.seconds[-1] + history.seconds[-1:].sum(),
                self.residual,
                0.0,
                self.reg,
                0,
            ),
            (),
        )
        state = object.__new__(Result if ends else State)
        vars(state).update(
            vars(self), n_iters=n_iters, _history=history, stage=0, stages=(self.reg,)
        )
        return state

    @property
    def converged(self) -> bool:
        """Whether the returned arrays meet the optimality conditions to `tol`."""
        return self.status is Status.CONVERGED

    @property
    def history(self) -> History:
        return self._history

    def __repr__(self) -> str:
        return (
            f"Result({self.status}, method={self.method!r}, n_iters={self.n_iters}, "
            f"value_linear={self.value_linear:.6g}, residual={self.residual:.2g})"
        )
