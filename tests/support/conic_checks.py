"""The geometry of each cone, and checks of a conic result, without the library's core."""

import numpy as np

from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero
from support.checks import _assert_within, _checked_descent_ray, _product, _wide

ROUNDING = 16 * np.finfo(float).eps
DEFECT = 1e-9  # the relative residual allowed in a certificate


def centre(cone):
    """A point that has a ball of radius 1 around it, within both the cone and its dual."""
    if isinstance(cone, Semidefinite):
        return cone.pack(np.eye(cone.side))
    if isinstance(cone, SecondOrder):
        return np.r_[np.sqrt(2), np.zeros(cone.size - 1)]
    if isinstance(cone, Exponential):
        return np.array([-1.5, 1.0, 1.5])
    if isinstance(cone, Power):
        return np.array([1.5, 1.5, 0])
    return np.full(cone.size, float(isinstance(cone, NonNegative)))


def contains(cone, v, room=0, dual=False):
    """Whether v is in the cone, or its dual, after a move of `room` times the centre.

    That holds for every point within the distance `room` of it.
    """
    if isinstance(cone, Zero):
        return dual or bool((abs(v) <= room).all())
    v = _wide(v) + room * _wide(centre(cone))
    if isinstance(cone, NonNegative) or not v.any():
        return bool((v >= 0).all())
    v /= abs(v).max()
    if isinstance(cone, Semidefinite):
        return np.linalg.eigvalsh(cone.unpack(v.astype(float)))[0] >= 0
    if isinstance(cone, SecondOrder):
        return v[0] >= np.sqrt(v[1:] @ v[1:])
    x, y, z = v
    if isinstance(cone, Power):
        a, b = cone.alpha, 1 - cone.alpha
        x, y = (x / a, y / b) if dual else (x, y)
        return x >= 0 and y >= 0 and x**a * y**b >= abs(z)
    if dual:  # -x exp(y / x - 1) ≤ z
        if x < 0 and z > 0:
            return y - x >= x * (np.log(z) - np.log(-x))
        return x == 0 and y >= 0 and z >= 0
    if y > 0 and z > 0:
        return x <= y * (np.log(z) - np.log(y))
    return y == 0 and x <= 0 and z >= 0


def blocks(cones):
    """Each curved cone with its rows, and each linear row as a cone of its own."""
    first = 0
    for cone in cones:
        is_linear = isinstance(cone, Zero | NonNegative)
        for part in [type(cone)(1)] * cone.size if is_linear else [cone]:
            yield part, slice(first, first := first + part.size)


def _norm(v):
    return np.sqrt(_wide(v) @ v)


def _support_terms(p, y, z):
    w = _wide(np.r_[y, z])
    active = np.where(w != 0, np.r_[p.b, np.where(z > 0, p.ub, p.lb)], 0)
    assert np.isfinite(active).all(), "a multiplier is active at an absent bound"
    return w * active


def assert_optimal(p, result, eps_abs=1e-8, eps_rel=1e-8):
    """The status is `solved`, and each residual is within eps_abs + eps_rel × its terms."""
    assert result.status == "solved", result
    x, y, z = _wide(result.x), _wide(result.y), _wide(result.z)
    assert (x.shape, y.shape, z.shape) == (p.q.shape, p.b.shape, p.q.shape)
    (Ax, Ax_size), (Px, Px_size) = _product(p.A, x), _product(p.P, x)
    Aty, Aty_size = _product(p.A.T, y)

    def allowed(size):
        return eps_abs + (eps_rel + ROUNDING) * size

    for cone, rows in blocks(p.cones):
        if np.isfinite(p.b[rows]).all():
            terms = np.maximum(Ax_size[rows], abs(p.b[rows])).max()
            assert contains(cone, p.b[rows] - Ax[rows], allowed(terms)), f"s[{rows}] in {cone}"
        room = allowed(abs(y[rows]).max())
        assert contains(cone, y[rows], room, dual=True), f"y[{rows}] in the dual of {cone}"
    _assert_within("bound", abs(x - np.clip(x, p.lb, p.ub)), allowed(abs(x)))
    terms = np.max([abs(Px), abs(p.q), Aty_size + abs(z)], axis=0)
    room = allowed(terms) + ROUNDING * Px_size
    _assert_within("dual residual", abs(Px + p.q + Aty + z), room)
    support = _support_terms(p, y, z)
    terms, objective_size = (
        np.array([x @ Px, x @ p.q, support.sum()]),
        abs(x) @ (Px_size + abs(p.q)),
    )
    rounding = ROUNDING * (objective_size + abs(support).sum())
    _assert_within("gap", abs(terms.sum()), allowed(abs(terms).max()) + rounding)
    error = abs(result.objective - (x @ Px / 2 + x @ p.q))
    _assert_within("objective", error, 1e-12 * objective_size + np.finfo(float).tiny)


def assert_solves(p, result, within=1e-5):
    """The result is optimal, and its x is the planted one."""
    assert result.status == "solved", result
    assert p.error(result) <= within, result
    assert_optimal(p, result)


def assert_infeasible(p, result):
    """The certificate has y in the dual cones, A'y + z = 0 and a negative support."""
    assert result.status == "primal_infeasible", result
    y, z = result.certificate.y, result.certificate.z
    assert result.certificate.x is None
    Aty, size = _product(p.A.T, y)
    _assert_within("A'y + z", abs(Aty + z), DEFECT * (size + abs(z)))
    for cone, rows in blocks(p.cones):
        assert contains(cone, y[rows], DEFECT * _norm(y[rows]), dual=True), f"y[{rows}], {cone}"
    assert _support_terms(p, y, z).sum() < 0


def assert_unbounded(p, result):
    """The certificate is a ray of descent without curvature, which no cone or bound stops."""
    ray = _checked_descent_ray(p, result)
    move, size = _product(p.A, ray)
    for cone, rows in blocks(p.cones):
        if np.isfinite(p.b[rows]).all():
            assert contains(cone, -move[rows], DEFECT * _norm(size[rows])), f"Ad[{rows}], {cone}"
    assert not ray[np.isfinite(np.where(ray > 0, p.ub, p.lb))].any(), "a bound stops the ray"
