#include "bindings/bindings.hpp"
#include "conic/cones/cone.hpp"
#include "conic/settings.hpp"
#include "core/errors.hpp"
#include "core/machine.hpp"
#include "fit/query.hpp"
#include "nonlinear/methods.hpp"
#include "qp/settings.hpp"
#include "splitting/term.hpp"

namespace lagrangian {
namespace {

void raise(const char* module, const char* type, const std::exception& error) {
  PyErr_SetString(py::module_::import(module).attr(type).ptr(), error.what());
}

void translate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (const NonConvexError& error) {
    raise("lagrangian._base.errors", "NonConvexError", error);
  } catch (const SingularError& error) {
    raise("numpy.linalg", "LinAlgError", error);
  } catch (const MemoryError& error) {
    raise("builtins", "MemoryError", error);
  }
}

// Validates a sparse argument where a dense one is needed, and returns it flat in row-major order.
py::object to_dense(const char* name, py::handle value) {
  Arguments arguments;
  const Matrix transposed =
      validated_matrix(name, arguments.matrix(name, value, -1, -1)).to_transposed();
  return to_array(transposed.data(), transposed.size());
}

// The names of the members of each enumeration that Python passes or receives.
py::dict enumerations() {
  py::dict all;
  const auto add = [&](const char* key, auto member) {
    py::list names;
    for (const std::string& name : names_of(member)) names.append(name);
    all[key] = py::tuple(names);
  };
  add("status", Status{});
  add("qp_method", Method{});
  add("conic_method", ConicMethod{});
  add("cone", ConeKind{});
  add("linear_solver", LinearSolver{});
  add("minimize_method", SmoothMethod{});
  add("kkt_method", SaddleChoice{});
  add("order", Order{});
  add("rule", Rule{});
  return all;
}

py::dict build_info() {
  py::dict info;
#ifdef EIGEN_PATCH_VERSION  // From Eigen 5.0 on, WORLD stays at 3 and is not part of the version.
  const int version[] = {EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION, EIGEN_PATCH_VERSION};
#else
  const int version[] = {EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION};
#endif
  info["eigen"] = py::str("{}.{}.{}").format(version[0], version[1], version[2]);
  info["simd"] = Eigen::SimdInstructionSetsInUse();
  info["compiler"] = LAGRANGIAN_COMPILER;
  return info;
}

}  // namespace
}  // namespace lagrangian

PYBIND11_MODULE(LAGRANGIAN_MODULE, module) {
  lagrangian::warm_allocator();
  lagrangian::prepare_to_throw();
  pybind11::register_local_exception_translator(lagrangian::translate);
  module.attr("NAMES") = lagrangian::enumerations();
  module.def("build_info", lagrangian::build_info);
  module.def("to_dense", lagrangian::to_dense);
  lagrangian::bind_qp(module);
  lagrangian::bind_batch(module);
  lagrangian::bind_conic(module);
  lagrangian::bind_kernels(module);
  lagrangian::bind_kkt(module);
  lagrangian::bind_minimize(module);
  lagrangian::bind_prox(module);
  lagrangian::bind_splitting(module);
  lagrangian::bind_models(module);
  lagrangian::bind_mps(module);
}
