"""Checks of a result against a `Problem`, in extended precision and without the library."""

import numpy as np
import scipy.sparse as sp

CANCELLING = 1e-4  # the share of its terms' magnitudes that counts towards a residual's size


def _wide(vector):
    return np.asarray(vector, dtype=np.longdouble)


def _product(matrix, vector):
    """The product, and the sum of the magnitudes of each entry's terms."""
    matrix = sp.csr_array(matrix).astype(np.longdouble)
    return matrix @ _wide(vector), abs(matrix) @ abs(_wide(vector))


def _support_terms(p, y, z):
    """Each multiplier times the bound at which it is active."""
    w = _wide(np.concatenate([y, z]))
    lower, upper = np.concatenate([p.l, p.lb]), np.concatenate([p.u, p.ub])
    active = np.where(w > 0, upper, np.where(w < 0, lower, 0))
    assert np.isfinite(active).all(), "a multiplier is active at an absent bound"
    return w * active


def _assert_within(what, residual, allowed):
    residual, allowed = np.broadcast_arrays(np.atleast_1d(residual), allowed)
    for k in np.flatnonzero(~(residual <= allowed))[:1]:
        raise AssertionError(f"{what}[{k}] is off by {residual[k]:.3e}, above {allowed[k]:.3e}")


def residuals(p, x, y, z):
    """The largest violation, the largest entry of the dual residual, and the duality gap."""
    Ax, Px, Aty = _product(p.A, x)[0], _product(p.P, x)[0], _product(p.A.T, y)[0]
    primal = np.concatenate([p.l - Ax, Ax - p.u, p.lb - x, x - p.ub]).max(initial=0)
    gap = (Px + p.q) @ x + _support_terms(p, y, z).sum()
    return float(primal), float(abs(Px + p.q + Aty + z).max()), float(abs(gap))


def assert_optimal(p, result, eps_abs=None, eps_rel=None):
    """The status is `solved`, and the residual test of docs/statuses.md holds."""
    by_default = eps_abs is None and eps_rel is None
    eps_abs, eps_rel = (1e-8 if eps is None else eps for eps in (eps_abs, eps_rel))
    assert result.status == "solved", result
    x, y, z = _wide(result.x), _wide(result.y), _wide(result.z)
    assert (x.shape, y.shape, z.shape) == (p.q.shape, p.l.shape, p.q.shape)
    (Ax, Ax_size), (Px, Px_size) = _product(p.A, x), _product(p.P, x)
    Aty, Aty_size = _product(p.A.T, y)

    def check(what, residual, firm, terms, least=0):
        allowed = eps_abs + eps_rel * np.maximum(firm, CANCELLING * terms)
        _assert_within(what, abs(residual), np.maximum(allowed, least))

    for what, values, size, lower, upper in (
        ("row", Ax, Ax_size, p.l, p.u),
        ("bound", x, abs(x), p.lb, p.ub),
    ):
        nearest = np.clip(values, lower, upper)
        check(what, values - nearest, abs(nearest), size)
    terms = Px_size + abs(p.q) + Aty_size + abs(z)
    check("dual residual", Px + p.q + Aty + z, np.maximum(abs(p.q), abs(Px)), terms)
    terms = np.concatenate([x * Px, x * p.q, _support_terms(p, y, z)])
    last_bits = np.finfo(float).eps * (abs(x) @ Px_size) if by_default else 0
    check("gap", terms.sum(), max(abs(x @ Px), abs(x @ p.q)), abs(terms).sum(), last_bits)
    objective = x @ Px / 2 + x @ p.q
    rounding = 1e-12 * abs(x) @ (Px_size + abs(p.q))
    _assert_within("objective", abs(result.objective - objective), rounding)


def assert_infeasible(p, result):
    """The certificate has A'y + z = 0 and a negative support."""
    assert result.status == "primal_infeasible", result
    y, z = result.certificate.y, result.certificate.z
    assert result.certificate.x is None
    Aty, size = _product(p.A.T, y)
    _assert_within("A'y + z", abs(Aty + z), 1e-9 * size)
    assert _support_terms(p, y, z).sum() < 0


def _checked_descent_ray(p, result):
    """The certificate's x, which must be a ray of descent without curvature."""
    assert result.status == "dual_infeasible", result
    ray = result.certificate.x
    assert result.certificate.y is None and result.certificate.z is None
    assert _wide(p.q) @ ray < 0
    curvature, size = _product(p.P, ray)
    _assert_within("Pd", abs(curvature), 1e-12 * size)
    return ray


def assert_unbounded(p, result):
    """The certificate is a ray of descent without curvature, which no bound stops."""
    ray = _checked_descent_ray(p, result)
    for what, (move, size), lower, upper in (
        ("Ad", _product(p.A, ray), p.l, p.u),
        ("d", (ray, 0), p.lb, p.ub),
    ):
        blocked = np.isfinite(np.where(move > 0, upper, lower))
        _assert_within(what, abs(move) * blocked, 1e-9 * size)


def assert_same_bits(first, second):
    """Two results agree in everything but the time that they took."""
    for name in ("status", "method", "iterations"):
        assert getattr(first, name) == getattr(second, name), name
    for name in ("x", "y", "z", "objective", "primal_residual", "dual_residual", "gap"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), err_msg=name)
