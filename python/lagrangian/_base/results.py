"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeVar

from lagrangian._base.inputs import Array
from lagrangian._base.stored import Record


class Status(StrEnum):
    """How a solve ended. Each member equals its own name as a string."""

    __module__ = "lagrangian"

    solved = "solved"
    primal_infeasible = "primal_infeasible"
    dual_infeasible = "dual_infeasible"
    iteration_limit = "iteration_limit"
    time_limit = "time_limit"
    stalled = "stalled"
    diverged = "diverged"
    stopped = "stopped"


MESSAGES = {
    Status.solved: "The optimality conditions hold to the tolerance.",
    Status.primal_infeasible: "No point meets the constraints. The nonzero entries of "
    "certificate.y and certificate.z mark rows and bounds that conflict.",
    Status.dual_infeasible: "The objective falls without limit along certificate.x. "
    "Look for a missing bound or a wrong sign.",
    Status.iteration_limit: "The iterations ran out; this is the best point found. "
    'Raise max_iter, loosen eps_abs and eps_rel, or try method="auto".',
    Status.time_limit: "The time ran out; this is the best point found. "
    "Raise time_limit, or loosen eps_abs and eps_rel.",
    Status.stalled: "Progress stopped short of the tolerance; this is the best point found. "
    "Loosen eps_abs and eps_rel, rescale the data, or try another method.",
    Status.diverged: "The iterates ran away; this is the best point found. "
    "Check that the problem is convex and bounded, or try another method.",
    Status.stopped: "The callback stopped the solve; this is the best point found. "
    "Pass it as x0, y0 and z0 to go on.",
}


@dataclass(slots=True)
class Progress(Record):
    """One step of a solve. A callback gets the iterate too; the history leaves it out."""

    __module__ = "lagrangian"

    iteration: int
    method: str
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    seconds: float
    x: Array | None = field(default=None, repr=False, compare=False)
    y: Array | None = field(default=None, repr=False, compare=False)
    z: Array | None = field(default=None, repr=False, compare=False)


class Explained:
    """The two methods of every result. Their code is imported when it is first needed."""

    __slots__ = ()

    def explain(self) -> str:
        """Say in words how the solve ended, and what to look at next.

        For a QP or LP this lists the binding constraints and their prices, a small set of
        constraints that conflict, the variables that run away, or the worst rows, as the status
        calls for. Finding a conflict takes further solves. A conic program gets the same lists,
        with cones among the constraints, and with the conflict that its certificate marks. The
        wording may change.

        Examples
        --------
        >>> result = lg.solve_lp([1, 1], [[1, 1], [1, -1]], u=[-1, 5], lb=0)
        >>> print(result.explain())
        primal_infeasible: No point meets the constraints.
        <BLANKLINE>
        These constraints conflict, and without any one of them the others can be met:
          row 0  x[0] + x[1] <= -1
          bound  x[0] >= 0
          bound  x[1] >= 0
        """
        from lagrangian._base.explain import explain

        return explain(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the residuals and the gap against the iteration. This needs the extra `plot`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure of pyplot's.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        ValueError
            If the solve was not given ``history=True``.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> result = lg.solve_lp([-3, -2], [[1, 1], [1, 3]], u=[4, 6], lb=0, history=True)
        >>> result.plot(Figure().subplots()).get_xlabel()
        'iteration'
        """
        from lagrangian._base.plot import plot

        return plot(self, ax)

    def _paragraphs(self: Any, summary: list[str]) -> list[str]:
        """The message, then the other paragraphs of `explain`. A subclass may add its own."""
        return [self.message, *summary]


@dataclass(slots=True, eq=False, repr=False)
class Result(Record, Explained):
    """The fields that every solve returns. Residuals are absolute, in the caller's units."""

    __module__ = "lagrangian"

    status: Status
    method: str
    objective: float
    iterations: int
    primal_residual: float
    dual_residual: float
    seconds: float
    history: list[Progress] | None

    @property
    def success(self) -> bool:
        """Whether the status is `solved`."""
        return self.status is Status.solved

    @property
    def message(self) -> str:
        """What the status means, and what to try next."""
        return MESSAGES[self.status]

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self.status}: objective {self.objective:.10g}, "
            f"residuals {self.primal_residual:.1e} and {self.dual_residual:.1e}, "
            f"{self.iterations} iterations of {self.method} in {self.seconds:.2g} s>"
        )


_R = TypeVar("_R", bound=Result)


def from_core(kind: type[_R], outcome: dict[str, Any], observer: Any, **own: Any) -> _R:
    """A result of this kind: its `own` fields, and the rest from a solver's outcome."""
    known = {**outcome, "status": Status(outcome["status"]), "history": None, **own}
    result = kind(*[known[name] for name in kind.__match_args__])
    if observer is not None:
        observer.finish(result)
    return result
