"""Small smooth problems with known answers."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import lagrangian as lg

INF = np.inf
GENERAL = ("auto", "interior", "alm", "lagrangian", "penalty", "exact_penalty")  # fit any problem
METHODS = (*GENERAL, "newton", "dual_newton", "projected_gradient")
ROBUST = ("auto", "interior", "alm")


@dataclass
class Problem:
    fun: object
    jac: object
    hess: object
    x0: object
    constraints: list = field(default_factory=list)
    bounds: object = None
    x: object = None  # the answer, with y and z where they are unique
    y: object = None
    z: object = None
    conjugate: object = None

    def solve(self, method="auto", *, order=2, tol=None, callback=None, **options):
        """Solve with the derivatives up to `order`."""
        if method == "dual_newton" and self.conjugate:
            options["conjugate"] = self.conjugate
        return lg.minimize(
            self.fun,
            self.x0,
            method=method,
            jac=self.jac if order > 0 else None,
            hess=self.hess if order > 1 else None,
            bounds=self.bounds,
            constraints=[_up_to(order, rows) for rows in self.constraints],
            tol=tol,
            callback=callback,
            options=options,
        )

    def rows(self, x):
        """The values of all rows, and their lower and upper bounds."""
        blocks = [np.empty((3, 0))]
        for c in self.constraints:
            values = c.A @ x if isinstance(c, LinearConstraint) else np.atleast_1d(c.fun(x))
            blocks.append(np.broadcast_arrays(values, c.lb, c.ub))
        return np.hstack(blocks)

    def jacobians(self, x):
        return [c.A if isinstance(c, LinearConstraint) else c.jac(x) for c in self.constraints]


def _up_to(order, rows):
    if isinstance(rows, LinearConstraint) or order == 2:
        return rows
    return NonlinearConstraint(rows.fun, rows.lb, rows.ub, rows.jac if order else "2-point")


def equalities(A, b):
    return LinearConstraint(A, b, b)


def ball(centre, lower, upper):
    """Bounds on the squared distance from a point."""
    return NonlinearConstraint(
        lambda x: np.sum((x - centre) ** 2),
        lower,
        upper,
        lambda x: 2 * (x - centre)[None],
        lambda x, y: 2 * y[0] * np.eye(len(x)),
    )


def quadratic(P, q, x0, *constraints, constant=0, **fields):
    P, q = np.array(P, float), np.array(q, float)
    conjugate = (
        lambda v: (v - q) @ np.linalg.solve(P, v - q) / 2 - constant,
        lambda v: np.linalg.solve(P, v - q),
        lambda v: np.linalg.inv(P),
    )
    functions = (lambda x: x @ P @ x / 2 + q @ x + constant, lambda x: P @ x + q, lambda x: P)
    return Problem(*functions, np.array(x0, float), [*constraints], conjugate=conjugate, **fields)


def log_sum(weights, U, x0, *constraints, **fields):
    """The objective -Σ weights log(Ux), infinite outside its domain."""
    w, U = np.array(weights, float), np.array(U, float)
    return Problem(
        lambda x: -w @ np.log(U @ x) if (U @ x).min() > 0 else INF,
        lambda x: -(w / (U @ x)) @ U,
        lambda x: U.T * (w / (U @ x) ** 2) @ U,
        np.array(x0, float),
        [*constraints],
        **fields,
    )


def cross_term():
    row = equalities([[1, 1]], 1)
    return quadratic([[2, -2], [-2, 4]], [-0.5, -0.5], [2, 3], row, x=[0.6, 0.4], y=[0.1])


def two_blocks():
    row = equalities([[1, 1]], 1)
    return quadratic([[2, 0], [0, 4]], [-0.5, -0.5], [0, 0], row, x=[2 / 3, 1 / 3], y=[-5 / 6])


def nearest():
    return quadratic(np.eye(2), [0, 0], [3, 2], equalities([[1, 0]], 1), x=[1, 0], y=[-1])


def saddle():
    return quadratic([[-1, 0], [0, 1]], [0, 0], [3, 2], equalities([[1, 0]], 1), x=[1, 0], y=[1])


def ramp():
    return quadratic([[0]], [-3], [0.2], LinearConstraint([[1]], 0, 1), constant=5, x=[1], y=[3])


def bounded_ramp():
    return quadratic([[0]], [-3], [0.2], constant=5, bounds=Bounds(0, 1), x=[1], z=[3])


def rates():
    links = LinearConstraint([[1, 1, 0], [1, 0, 1]], -INF, 1)
    return log_sum([1, 1, 1], np.eye(3), [0.1] * 3, links, x=[1 / 3, 2 / 3, 2 / 3], y=[1.5, 1.5])


def market():
    goods = equalities([[1, 0, 1, 0], [0, 1, 0, 1]], 1)
    answer = {"x": [1 / 13, 1, 12 / 13, 0], "y": [26 / 3, 13 / 3], "z": [0, 0, 0, -13 / 9]}
    utilities = [[2, 1, 0, 0], [0, 0, 3, 1]]
    return log_sum([5, 8], utilities, [0.5] * 4, goods, bounds=Bounds(0, INF), **answer)


def centre():
    """An analytic centre, from an infeasible start."""
    A, y = np.array([[1, 1, 1, 1, 1], [2, -1, 0, 1, -2]]), np.array([1, 0.25])
    x = 1 / (y @ A)
    p = log_sum(np.ones(5), np.eye(5), np.ones(5), equalities(A, A @ x), x=x, y=y)
    p.conjugate = (lambda v: p.fun(-v) - 5, lambda v: -1 / v, lambda v: 1 / v**2)
    return p


def sphere():
    """A linear objective, so that all curvature is the constraint's."""
    answer = {"x": [-2 / 3, -4 / 3, -4 / 3], "y": [0.75]}
    return quadratic(np.zeros((3, 3)), [1, 2, 2], [1, -1, -0.5], ball(0, 4, 4), **answer)


def keep_out():
    """The nearest point outside a disc: a feasible set that is not convex."""
    return quadratic(np.eye(2), [-0.3, -0.4], [2, 0.5], ball(0, 1, INF), x=[0.6, 0.8], y=[-0.25])


def planted(x, constraints=(), y=(), bounds=None, z=0):
    """Σ (x²/2 + √(1 + x²)) + q'x, with the q that makes (x, y, z) optimal."""
    x, y = np.array(x, float), np.array(y, float)
    p = Problem(
        lambda x: x @ x / 2 + np.hypot(1, x).sum() + q @ x,
        lambda x: x + x / np.hypot(1, x) + q,
        lambda x: np.diag(1 + np.hypot(1, x) ** -3),
        x + 0.4 * np.cos(1 + np.arange(len(x))),
        [*constraints],
        bounds,
        x,
        y,
        z + np.zeros(len(x)),
    )
    q = -(x + x / np.hypot(1, x) + y @ np.vstack([np.empty((0, len(x))), *p.jacobians(x)]) + z)
    return p


def free():
    return planted([1, -2, 0.5])


def flat():
    A, x = np.array([[1, 2, 0, -1], [0, 1, 1, 1]]), [1, -1, 0.5, 2]
    return planted(x, [equalities(A, A @ x)], [0.5, -1])


def box():
    bounds = Bounds([0, -1, -INF, 0.4, -3], [1, 2, INF, 0.5, INF])
    return planted([1, -1, 0.3, 0.5, 2], bounds=bounds, z=[2, -0.5, 0, 1, 0])


def mixed():
    """A convex problem with each kind of row and bound, nonlinear rows first and last."""
    concave = NonlinearConstraint(
        lambda x: [x[3] - x[2] ** 2, x[0] - x[4] ** 2],
        [0.25, -5],
        INF,
        lambda x: np.array([[0, 0, -2 * x[2], 1, 0, 0], [1, 0, 0, 0, -2 * x[4], 0]]),
        lambda x, y: np.diag([0, 0, -2 * y[0], 0, -2 * y[1], 0]),
    )
    linear = LinearConstraint([[1, 1, 0, 0, 1, 0], [0, 1, 1, 0, 0, 1]], [-1, -4], [-1, 4])
    bounds = Bounds([-2, -1, -INF, -INF, -3, -INF], [1, INF, INF, 3, INF, INF])
    x, y, z = [1, -1, 0.5, 0.5, -1, 1], [0.3, -0.7, 0, -0.6, 0], [0.8, -0.5, 0, 0, 0, 0]
    return planted(x, [ball(0, -INF, 4.5), linear, concave], y, bounds, z)


def fitting(method):
    """The richest of these problems that the method takes."""
    return mixed() if method in GENERAL else centre()
