"""What can go wrong, by name."""

from __future__ import annotations

from collections.abc import Iterable


class InputError(ValueError):
    """A value that cannot be used. The message names it. It is a `ValueError`.

    Examples
    --------
    >>> import explorer as ex
    >>> try:
    ...     ex.FlowProblem([0], [1], cost=1, supply=[2, -1])
    ... except ex.InputError as error:
    ...     print(error)
    The supplies sum to 1, not 0: sources give 2 and sinks take 1. To move only the smaller total, say
    partial=True.
    """


class InfeasibleError(ValueError):
    """No flow meets the supplies within the bounds. It is a `ValueError`.

    By the max-flow min-cut theorem some set of nodes then has more to send than its arcs can carry.

    Attributes
    ----------
    cut : list of int
        Such a set of nodes. For a coupling, the sources are numbered first, and then the targets.
    required, available : float
        How much must leave the set, and how much can.
    bottlenecks : list of int
        The nodes whose own capacity is part of that limit.

    Examples
    --------
    >>> import explorer as ex
    >>> narrow = ex.FlowProblem([0], [1], cost=1, supply=[2, -2], capacity=1)
    >>> try:
    ...     ex.solve(narrow)
    ... except ex.InfeasibleError as error:
    ...     print(error.cut, error.required, error.available)
    [0] 2.0 1.0
    """

    def __init__(
        self,
        message: str,
        cut: Iterable[int] = (),
        required: float = 0.0,
        available: float = 0.0,
        bottlenecks: Iterable[int] = (),
    ) -> None:
        super().__init__(message)
        self.cut = [int(node) for node in cut]
        self.required = float(required)
        self.available = float(available)
        self.bottlenecks = [int(node) for node in bottlenecks]


class UnsupportedError(ValueError):
    """This method, back end or function cannot take this problem. It is a `ValueError`.

    Attributes
    ----------
    methods : tuple of str
        The methods that can, if the fault is the method's.

    Examples
    --------
    >>> import explorer as ex
    >>> try:
    ...     ex.solve(ex.presets.bottleneck(), 0.1, method="flow-sinkhorn")
    ... except ex.UnsupportedError as error:
    ...     print(error.methods)
    ('interior-point', 'oft-sinkhorn')
    """

    def __init__(self, message: str, methods: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.methods = tuple(methods)


class ConvergenceWarning(UserWarning):
    """A solve ended in some way other than convergence. Its result is still returned.

    Examples
    --------
    >>> import explorer as ex
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=ex.ConvergenceWarning):
    ...     print(ex.solve(ex.presets.town(), 0.1, max_iter=1).status)
    out of iterations
    """


class InputWarning(UserWarning):
    """Input could be read, but something in it that looks as if it matters went unused or was guessed.

    Examples
    --------
    >>> import explorer as ex
    >>> import networkx as nx
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always", category=ex.InputWarning) as said:
    ...     _ = ex.FlowProblem.from_networkx(nx.DiGraph([("a", "b", {"minutes": 4})]))
    >>> print(said[0].message)
    The graph: every edge costs 1, though 'minutes' has numbers. To use it, say cost='minutes'.
    """
