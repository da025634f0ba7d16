"""What the solve of a conic program returns."""

from dataclasses import dataclass
from typing import Any

from lagrangian._base.inputs import Array
from lagrangian._base.results import MESSAGES, Result, Status
from lagrangian._qp.result import Certificate

_MESSAGES = MESSAGES | {
    Status.stopped: "The callback stopped the solve; this is the best point found. "
    "Pass it as x0 and y0 to go on."
}


@dataclass(slots=True, eq=False, repr=False)
class ConicResult(Result):
    """The result of `solve_conic`.

    ``s`` is ``b - A @ x``. ``y`` lies in the dual cones and ``z`` holds the multipliers of the
    bounds, positive at an upper one, with ``P @ x + q + A.T @ y + z = 0``.
    """

    __module__ = "lagrangian"

    gap: float
    x: Array
    y: Array
    z: Array
    s: Array
    certificate: Certificate | None
    _context: dict[str, Any] | None = None  # what `explain` needs of the problem

    @property
    def message(self) -> str:
        """What the status means, and what to try next."""
        return _MESSAGES[self.status]

    def _paragraphs(self, summary: list[str]) -> list[str]:
        from lagrangian._conic.explain import paragraphs

        return paragraphs(self, summary)
