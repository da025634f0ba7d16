"""Projections, scalings and steps to the boundary: the same properties for every cone."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lagrangian._base.native import core
from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero
from support.conic import complementary_pair
from support.conic_checks import centre, contains

SYMMETRIC = [
    *map(NonNegative, (1, 5)),
    *map(SecondOrder, (1, 2, 3, 4, 5, 30)),
    *map(Semidefinite, (1, 2, 3, 6, 13)),
]
NONSYMMETRIC = [Exponential(), *map(Power, (1e-3, 0.1, 0.5, 0.75, 0.999))]
WITH_INTERIOR = SYMMETRIC + NONSYMMETRIC
CONES = [Zero(3), *WITH_INTERIOR]
ACCURACY = 1e-12  # of a projection, relative to the length of its argument


def each(cones):
    return pytest.mark.parametrize("cone", cones, ids=repr)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def project(cone, v):
    return core.project_on_cone(cone._code, v)


def face_pair(rng, cone):
    """s in the cone and y in its dual, orthogonal. They reach the ends of each curved face."""
    if isinstance(cone, Exponential):
        t = rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 2.2)
        s, y = np.array([t, 1, np.exp(t)]), np.array([-1, t - 1, np.exp(-t)])
    elif isinstance(cone, Power):
        (u, v), a, sign = 10 ** rng.uniform(-12, 12, 2), cone.alpha, rng.choice([-1, 1])
        mean = u**a * v ** (1 - a)
        s, y = np.array([u, v, sign * mean]), np.array([a * mean / u, (1 - a) * mean / v, -sign])
    else:
        return complementary_pair(rng, cone if cone.size > 1 else NonNegative(1))[:2]
    return s / np.linalg.norm(s), y / np.linalg.norm(y)


def ordinary(rng, cone):
    return rng.normal(size=(60, cone.size))


def graded(rng, cone):
    decades = np.repeat([3, 10, 30, 150], 40)[:, None]
    shape = (decades.size, cone.size)
    return rng.normal(size=shape) * 10 ** (decades * rng.uniform(-1, 0, shape))


def near_boundaries(rng, cone):
    for distance in np.repeat([0, 1e-16, 1e-13, 1e-10, 1e-6], 8):
        s, y = face_pair(rng, cone)
        yield from (v + distance * rng.normal(size=cone.size) for v in (s, -y))


def near_axes(rng, cone):
    values = [0.0, 1, -1, 1e-17, -1e-17, 1e-100, -1e-100]
    if cone.size <= 3:
        return map(np.array, itertools.product(values, repeat=cone.size))
    return rng.choice(values, (60, cone.size))


def assert_projects(cone, v, magnitude=1.0):
    """Moreau's conditions, which only the projection meets, and idempotence."""
    size = np.linalg.norm(v) or 1
    v = v / size
    nearest = project(cone, magnitude * v) / magnitude
    where = f"{v.tolist()} × {magnitude} ↦ {nearest.tolist()}"
    assert contains(cone, nearest, ACCURACY), f"outside the cone: {where}"
    assert contains(cone, nearest - v, ACCURACY, dual=True), f"not normal to it: {where}"
    assert abs(nearest @ (nearest - v)) <= ACCURACY, f"not orthogonal: {where}"
    again = project(cone, magnitude * nearest) / magnitude
    assert abs(again - nearest).max() <= ACCURACY, f"not idempotent: {where}"


@each(CONES)
@pytest.mark.parametrize("points", [ordinary, graded, near_boundaries, near_axes])
def test_projection(cone, points, rng):
    for v in points(rng, cone):
        assert_projects(cone, v / (abs(v).max() or 1))


@each(CONES)
def test_projection_at_any_magnitude(cone, rng):
    for magnitude in (1e-150, 1e-80, 1e-20, 1e20, 1e80, 1e150):
        for v in [*ordinary(rng, cone)[:8], *graded(rng, cone)[::16]]:
            assert_projects(cone, v / abs(v).max(), magnitude)


@each(CONES)
def test_projection_recovers_a_planted_decomposition(cone, rng):
    for decades in np.repeat([1, 6, 16], 60):
        s, y = (10 ** rng.uniform(-decades, 0) * part for part in face_pair(rng, cone))
        assert_allclose(project(cone, s - y), s, rtol=0, atol=ACCURACY * np.linalg.norm(s - y))


@each(SYMMETRIC)
def test_moreau_identity_of_a_self_dual_cone(cone, rng):
    for v in [*ordinary(rng, cone), *graded(rng, cone)]:
        whole = project(cone, v) - project(cone, -v)
        assert_allclose(whole, v, rtol=0, atol=ACCURACY * np.linalg.norm(v))


def inner_point(rng, cone, dual=False, depth=0.3):
    return face_pair(rng, cone)[dual] + depth * rng.uniform(0.5, 2) * centre(cone)


def probe(cone, s, z, ds=None, scaled_dz=None, target=0.0, limit=1.0):
    step = np.zeros(2 * cone.size) if ds is None else np.r_[ds, scaled_dz]
    return core.probe_cone(cone._code, np.r_[s, z], step, target, limit)


def barrier(cone, s):
    """Chares's barrier of a nonsymmetric cone."""
    x, y, z = s
    if isinstance(cone, Exponential):
        return -np.log(y * np.log(z / y) - x) - np.log(y) - np.log(z)
    a, b = cone.alpha, 1 - cone.alpha
    return -np.log(x ** (2 * a) * y ** (2 * b) - z * z) - b * np.log(x) - a * np.log(y)


def gradient(cone, s):
    """By complex steps, so exact to rounding."""
    return np.array([barrier(cone, s + 1e-40j * e).imag for e in np.eye(3)]) * 1e40


def derivative(function, s, direction):
    """A central difference of the fourth order."""
    size = np.linalg.norm(direction) / 3e-4
    at = [function(s + k * direction / size) for k in (-2, -1, 1, 2)]
    return size * (at[0] - 8 * at[1] + 8 * at[2] - at[3]) / 12


def jordan_product(cone, u, v):
    if isinstance(cone, Semidefinite):
        return cone.pack(cone.unpack(u) @ cone.unpack(v))
    if isinstance(cone, SecondOrder):
        return np.r_[u @ v, u[0] * v[1:] + v[0] * u[1:]]
    return u * v


def assert_close(found, expected, accuracy):
    assert_allclose(found, expected, rtol=0, atol=accuracy * abs(expected).max())


@each(WITH_INTERIOR)
@pytest.mark.parametrize("depth", [1, 1e-3, 1e-6])
def test_scaling_takes_s_and_z_to_the_same_point(cone, depth, rng):
    for s_size, z_size in [(1, 1), (1e-8, 1e8), (1e30, 1e30), (1e-30, 1e-30), (1e30, 1)] * 4:
        s = s_size * inner_point(rng, cone, depth=depth)
        z = z_size * inner_point(rng, cone, dual=True, depth=depth)
        found = probe(cone, s, z)
        G, scaled, accuracy = found["scaling"], found["scaled"], 1e-12 / depth
        assert_close(found["transposed"], G.T, 1e-13)
        assert_close(G @ s, scaled, accuracy)
        assert_close(G.T @ scaled, z, accuracy)
        assert scaled @ scaled == pytest.approx(s @ z, rel=accuracy, abs=0)


@each([cone for cone in WITH_INTERIOR if cone.size > 1])
@pytest.mark.parametrize("mu", [1e-3, 1e-6, 1e-9])
def test_scaling_near_a_complementary_pair(cone, mu, rng):
    for _ in range(20):
        s, z = (v + mu * centre(cone) for v in complementary_pair(rng, cone)[:2])
        found = probe(cone, s, z)
        assert_close(found["scaling"] @ s, found["scaled"], 1e-12 / mu)
        assert_close(found["transposed"] @ found["scaled"], z, 1e-12 / mu)


@each(SYMMETRIC)
def test_a_symmetric_scaling_maps_the_cone_onto_itself(cone, rng):
    for _ in range(10):
        G = probe(cone, inner_point(rng, cone), inner_point(rng, cone))["scaling"]
        v = face_pair(rng, cone)[0]
        assert contains(cone, G @ v, 1e-12) and contains(cone, np.linalg.solve(G, v), 1e-12)


@each(NONSYMMETRIC)
def test_a_nonsymmetric_scaling_meets_the_second_secant_condition(cone, rng):
    """If z = -∇f(t), then G'G t = -∇f(s)."""
    for _ in range(20):
        s, t = inner_point(rng, cone), inner_point(rng, cone)
        G = probe(cone, s, -gradient(cone, t))["scaling"]
        assert_close(G.T @ G @ t, -gradient(cone, s), 1e-6)


@each(NONSYMMETRIC)
def test_a_nonsymmetric_scaling_is_the_hessian_on_the_central_path(cone, rng):
    for mu in (1e-6, 1, 1e6):
        s = inner_point(rng, cone)
        G = probe(cone, s, -mu * gradient(cone, s))["scaling"]
        hessian = np.array([derivative(lambda v: gradient(cone, v), s, e) for e in np.eye(3)])
        assert_close(G.T @ G, mu * hessian, 1e-7)


@each(WITH_INTERIOR)
def test_the_unit_point_is_central(cone, rng):
    found = probe(cone, centre(cone), centre(cone))
    unit, v = found["unit"], rng.normal(size=cone.size)
    degree = 1 if isinstance(cone, SecondOrder) else getattr(cone, "side", cone.size)
    assert found["degree"] == degree == pytest.approx(unit @ unit, rel=1e-12)
    if cone in SYMMETRIC:
        assert_close(jordan_product(cone, unit, v), v, 1e-14)
    else:
        assert_close(-gradient(cone, unit), unit, 1e-12)
    found = probe(cone, unit, unit, target=1.0)
    assert_close(found["correction"], -found["scaled"], 1e-12)


@each(WITH_INTERIOR)
def test_a_point_outside_has_no_scaling(cone, rng):
    inside = centre(cone)
    for depth in np.repeat([1, 1e-8], 10):
        for dual in (False, True):
            v = inner_point(rng, cone, dual, -depth)
            if not contains(cone, v, dual=dual):
                assert (probe(cone, inside, v) if dual else probe(cone, v, inside)) is None
    for v in (0 * inside, -inside):
        assert probe(cone, v, inside) is probe(cone, inside, v) is probe(cone, v, v) is None


def longest_step(cone, s, z, ds, dz, limit):
    def is_inside(t):
        return contains(cone, s + t * ds) and contains(cone, z + t * dz, dual=True)

    if is_inside(limit):
        return limit
    while not is_inside(limit / 2):
        limit /= 2
    low, high = limit / 2, limit
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if is_inside(middle) else (low, middle)
    return low


@each(WITH_INTERIOR)
def test_step_to_the_boundary(cone, rng):
    shortfall = 1e-7 if cone in SYMMETRIC else 1.001e-3
    lengths = [(1, 1), (1, 0), (0, 1), (1e4, 1e4), (1e-3, 1e-3), (0, 0)]
    for depth, limit, length in itertools.product([1, 1e-5], [1, 50], lengths):
        s, z = inner_point(rng, cone, False, depth), inner_point(rng, cone, True, depth)
        ds, scaled_dz = (size * rng.normal(size=cone.size) for size in length)
        found = probe(cone, s, z, ds, scaled_dz, limit=limit)
        exact = longest_step(cone, s, z, ds, found["scaling"].T @ scaled_dz, limit)
        assert 1 - shortfall <= found["max_step"] / exact <= 1 + 1e-7
        assert found["max_step"] <= limit


@each(WITH_INTERIOR)
def test_steps_along_the_ray_of_the_point(cone, rng):
    s, z = inner_point(rng, cone), inner_point(rng, cone, dual=True)
    scaled = probe(cone, s, z)["scaled"]
    assert probe(cone, s, z, s, scaled, limit=1e6)["max_step"] == 1e6
    for step in [(-4 * s, scaled), (s, -4 * scaled)]:
        assert 0.25 * (1 - 1.001e-3) <= probe(cone, s, z, *step)["max_step"] <= 0.25 * (1 + 1e-12)


@each(WITH_INTERIOR)
def test_correction(cone, rng):
    for target in (0, 0.01, 1, 30) * 3:
        s, z = inner_point(rng, cone), inner_point(rng, cone, dual=True)
        ds, scaled_dz = rng.normal(size=(2, cone.size))
        found = probe(cone, s, z, ds, scaled_dz, target)
        G, c = found["scaling"], found["correction"]
        if cone in SYMMETRIC:
            expected = jordan_product(cone, G @ ds, scaled_dz) - target * found["unit"]
            assert_close(jordan_product(cone, found["scaled"], c), expected, 1e-11)
            continue

        def hessian_times(v, at=s):
            return derivative(lambda point: gradient(cone, point), at, v)

        w = np.linalg.solve([hessian_times(e) for e in np.eye(3)], G.T @ scaled_dz)
        third = derivative(lambda at, w=w: hessian_times(w, at), s, ds)
        assert_close(G.T @ c, target * gradient(cone, s) - third / 2, 1e-6)
