"""For each exercise, a part of its solution, and a mistake that a student might make there."""

SLIPS = {
    "two-by-two": ("8", "9"),
    "c-transform": ("(cost - g).min(axis=1)", "(cost - g).max(axis=1)"),
    "chain": ("np.cumsum(a - b)[:-1]", "np.cumsum(b - a)[:-1]"),
    "auction": ("(cost[free] - g).argmin(axis=1)", "cost[free].argmin(axis=1)"),
    "marginal-cost": (
        "best.potentials[source] - best.potentials[sink]",
        "best.potentials[sink] - best.potentials[source]",
    ),
    "scaled-bound": ("1 / (fall / problem.cost).max()", "1.0"),
    "last-kink": (
        "3 + (with_toll(6).value - with_toll(3).value) / 2",
        "(with_toll(6).value - with_toll(3).value) / 2",
    ),
    "shortest-paths": ("np.where(undo, -cost.T, cost)", "cost"),
    "threshold": ("3 / 5", "6 / 5"),
    "sparsemax": ("(np.cumsum(ranked) - 1) / k", "np.cumsum(ranked) / k"),
    "collapse": ("2 * 0.08**2", "2 * 0.08"),
    "sinkhorn": ("softmin(cost - g, b)", "softmin(cost - g, 1)"),
    "one-arc": ("3", "5"),
    "flow-sinkhorn": (
        "(b + np.sqrt(b**2 + 4 * out * into)) / (2 * out)",
        "(-b + np.sqrt(b**2 + 4 * out * into)) / (2 * out)",
    ),
    "first-move": ("1.5", "3"),
    "schedule": (
        "ex.Schedule.geometric(start=0.5, factor=0.3, stage_tol=0.01)",
        "ex.Schedule.constant()",
    ),
    "triangle": ("2 / 3", "1 / 2"),
    "oracle": (
        "np.linalg.pinv(D_A.T @ D_A) @ (alpha * b + D_A.T @ c_A)",
        "np.linalg.pinv(D_A.T @ D_A) @ (alpha * b)",
    ),
    "active-set": ("alpha * b - D[active].T @ slack[active]", "b - D[active].T @ slack[active]"),
    "detour-closes": ("11", "22 / 7"),
    "worth": ("best.slack[middle]", "best.slack[middle] + problem.cost[middle]"),
    "full-slack": ("0.5 * np.log(0.1)", "0"),
    "oft-sinkhorn": ("np.minimum(gibbs, capacity / np.outer(u, v))", "np.minimum(gibbs, capacity)"),
    "six-digits": ("np.log(1e-6) / np.log(0.99)", "600"),
    "underflow": ("np.sqrt(745 * 0.1)", "74.5"),
    "absorption": (
        "f + epsilon * np.log(u), g + epsilon * np.log(v)",
        "f + np.log(u), g + np.log(v)",
    ),
    "kept-entries": ("np.pi * 2 * np.log(1e10)", "np.pi * 2 * 10"),
    "shift": ("1 / 16", "1 / 4"),
    "one-point": ("2", "1"),
    "unbalanced": ("price / (price + epsilon)", "epsilon / (price + epsilon)"),
    "shared-marginal": ("np.exp(weights @ np.log(sums))", "weights @ sums"),
    "half-carried": ("np.sqrt(2 * np.log(2))", "np.sqrt(np.log(2))"),
    "least-cure": ("2", "6"),
    "wasteful": ("split(2.5)", "split(3)"),
    "own-judge": (
        "np.abs(divergence - b).sum() / np.abs(b).sum()",
        "np.abs((divergence - b).sum()) / np.abs(b).sum()",
    ),
    "stable-rate": (
        "2 / np.linalg.eigvalsh(D.T @ D).max()",
        "1 / np.linalg.eigvalsh(D.T @ D).max()",
    ),
}
