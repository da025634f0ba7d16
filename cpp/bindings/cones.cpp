#include "bindings/cones.hpp"

#include "bindings/outcome.hpp"
#include "conic/cones/product.hpp"
#include "conic/cones/projection.hpp"
#include "core/errors.hpp"

namespace lagrangian {
namespace {

using ConeCode = std::tuple<int, int, double>;

// Python has checked the code, unless it was changed since or comes from a damaged pickle.
Cone cone_of(const ConeCode& code, Index first = 0) {
  const auto [kind, rows, exponent] = code;
  const Cone cone{static_cast<ConeKind>(kind), static_cast<int>(first), rows, exponent};
  const bool is_valid = cone.kind == ConeKind::exponential ? rows == 3
                        : cone.kind == ConeKind::power ? rows == 3 && exponent > 0 && exponent < 1
                        : cone.kind == ConeKind::semidefinite
                            ? rows >= 0 && packed_place(0, cone.side()) == rows
                            : kind >= 0 && cone.kind < ConeKind::exponential && rows >= 0;
  if (!is_valid) throw InputError("a cone is damaged");
  return cone;
}

py::object project_on_cone(const ConeCode& code, py::handle value) {
  const Cone cone = cone_of(code);
  const Vector v = read_vector("v", value, cone.rows);
  if (v.size() != cone.rows) throw InputError("v is missing");
  Vector nearest(cone.rows);
  Monitor monitor({}, poll_signals);
  if (cone.rows > 0)
    without_gil([&] { Projector(monitor).project(cone, v.data(), nearest.data()); });
  return to_array(nearest);
}

// For the tests of cone.hpp's interface. `point` and `step` each hold s and then z. Returns None if
// the point is not inside.
py::object probe_cone(const ConeCode& code, py::handle point, py::handle step, double target,
                      double limit) {
  const Cone cone = cone_of(code);
  const Index m = cone.rows;
  if (m == 0 || cone.kind == ConeKind::zero || point.is_none() || step.is_none())
    throw InputError("there is nothing to probe");
  Monitor monitor;
  ConeProduct product({0, cone.is_linear() ? m : 0}, std::vector<Cone>(!cone.is_linear(), cone),
                      monitor);
  Matrix at = read_vector("point", point, 2 * m).reshaped(m, 2).replicate(1, 2);
  Matrix along = read_vector("step", step, 2 * m).reshaped(m, 2).replicate(1, 2);
  if (!product.rescale(ConeVectors::of(at))) return py::none();
  const Matrix identity = Matrix::Identity(m, m);
  Matrix G(m, m), Gt(m, m);
  for (Index j = 0; j < m; ++j) {
    product.scale(&identity(0, j), &G(0, j));
    product.scale_transposed(&identity(0, j), &Gt(0, j));
  }
  // The step's dz is given scaled, since no cone needs the inverse of its scaling.
  product.scale(&along(0, 0), &along(0, 2));
  product.scale_transposed(&along(0, 3), &along(0, 1));
  Vector unit(m), correction(m);
  product.unit(unit.data());
  product.correction(ConeVectors::of(at), ConeVectors::of(along), target, correction.data());
  py::dict found;
  found["degree"] = product.degree();
  found["unit"] = to_array(unit);
  found["scaling"] = to_array(G.data(), m * m).attr("reshape")(m, m).attr("T");
  found["transposed"] = to_array(Gt.data(), m * m).attr("reshape")(m, m).attr("T");
  found["scaled"] = to_array(&at(0, 2), m);
  found["correction"] = to_array(correction);
  found["max_step"] = product.max_step(ConeVectors::of(at), ConeVectors::of(along), limit);
  return found;
}

}  // namespace

std::vector<Cone> read_cones(const py::tuple& given, Index m) {
  const py::str key("_code");
  std::vector<Cone> cones;
  cones.reserve(given.size());
  Index rows = 0;
  for (const py::handle item : given) {
    const py::object code = py::getattr(item, key, py::none());
    if (!PyTuple_Check(code.ptr()))
      throw py::type_error(py::str("cones[{}] must be a cone from lagrangian.cones, not {!r:.80}")
                               .format(cones.size(), item));
    rows += cones.emplace_back(cone_of(code.cast<ConeCode>(), rows)).rows;
  }
  if (rows != m)
    throw InputError("the cones have " + std::to_string(rows) + " rows in all, but A has " +
                     std::to_string(m));
  return cones;
}

py::object to_table(const std::vector<Cone>& cones) {
  py::array_t<double> table({length(cones), Index{3}});
  double* next = table.mutable_data();
  for (const Cone& cone : cones)
    for (const double entry : {1.0 * static_cast<int>(cone.kind), 1.0 * cone.rows, cone.exponent})
      *next++ = entry;
  return table;
}

void bind_cones(py::module_& module) {
  module.def("project_on_cone", project_on_cone);
  module.def("probe_cone", probe_cone);
}

}  // namespace lagrangian
