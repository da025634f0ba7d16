"""Optimality conditions from a problem's own functions, and a record of where they are called."""

from collections import defaultdict
from copy import copy

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint

FUNCTIONS = ("fun", "jac", "hess")


def violation(p, x):
    values, l, u = p.rows(x)
    return abs(values - values.clip(l, u)).max(initial=0)


def lagrangian_gradient(p, result):
    pulls = (J.T @ y for J, y in zip(p.jacobians(result.x), result.v, strict=True))
    return p.jac(result.x) + sum(pulls) + result.z


def assert_optimal(p, result, tol=1e-8):
    """Feasible, stationary and complementary, to `tol` times the size of the terms."""
    assert result.success, result.message
    assert result.status == "solved"
    x, bounds = result.x, p.bounds or Bounds()
    allowed = 10 * tol * (1 + abs(p.jac(x)).max())
    assert (bounds.lb <= x).all() and (x <= bounds.ub).all()
    assert violation(p, x) <= 10 * tol
    assert abs(lagrangian_gradient(p, result)).max() <= allowed
    for w, (value, l, u) in ((result.y, p.rows(x)), (result.z, (x, bounds.lb, bounds.ub))):
        distance = np.where(w > 0, u - value, value - l)
        assert abs(w * distance.clip(max=1)).max(initial=0) <= allowed


def assert_answer(p, result, tol=1e-8):
    """Optimal, and at the known answer."""
    assert_optimal(p, result, tol)
    for name in "xyz":
        if getattr(p, name) is not None:
            np.testing.assert_allclose(result[name], getattr(p, name), 0, 300 * tol, err_msg=name)


def wrapped(p, wrap):
    """A copy of p with each function f replaced by wrap(name, f)."""
    p = copy(p)
    p.constraints = [copy(rows) for rows in p.constraints]
    owners = {"": p} | {
        f"constraints[{i}].": rows
        for i, rows in enumerate(p.constraints)
        if isinstance(rows, NonlinearConstraint)
    }
    for prefix, owner in owners.items():
        for name in FUNCTIONS:
            setattr(owner, name, wrap(prefix + name, getattr(owner, name)))
    return p


def altered(p, name, replacement):
    """A copy of p in which the named function f is replacement(f, *arguments)."""
    return wrapped(p, lambda at, f: (lambda *a: replacement(f, *a)) if at == name else f)


def recorded(p):
    """A copy of p, and for each function the list of its calls' arguments, each laid end to end."""
    calls = defaultdict(list)

    def wrap(name, f):
        def record(*arguments):
            calls[name].append(tuple(np.concatenate(arguments)))
            return f(*arguments)

        return record

    return wrapped(p, wrap), calls


def iterates(p, method, count, **options):
    """The first points that a callback sees."""
    seen = []
    p.solve(method, tol=1e-13, callback=seen.append, max_iter=count, **options)
    return np.array(seen)
