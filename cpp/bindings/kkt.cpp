#include "bindings/bindings.hpp"
#include "core/errors.hpp"
#include "core/machine.hpp"
#include "kkt/saddle/solver.hpp"

namespace lagrangian {
namespace {

// The object behind `lagrangian.KKT`.
class Kkt {
 public:
  Kkt(const py::object& choice, const py::object& triangle, int threads)
      : choice_(read_member<SaddleChoice>(choice)), triangle_(read_member<Triangle>(triangle)) {
    limits_.threads = threads;
  }

  // H is a matrix. With `diagonal` it is a vector d, and the Hessian is diag(d) + UU', or diag(d)
  // if U is None. Ellipsis keeps H or A unchanged.
  void update(py::handle H, bool diagonal, py::handle U, py::handle A) {
    const Exclusive use(busy_, "KKT");
    Arguments arguments;
    SaddleMatrices given = solver_ ? solver_->given() : SaddleMatrices{};
    Index n = solver_ ? given.n() : -1;
    if (!H.is(py::ellipsis())) {
      given.H = make_shared_matrix(diagonal ? read_diagonal(U.is_none() ? "H" : "d", H, n)
                                            : validated_symmetric("H", arguments.square("H", H, n),
                                                                  triangle_, limits_.threads));
      n = given.H->rows();
      if (n == 0) throw InputError("H is empty: there are no variables");
      given.V = make_shared_matrix(
          U.is_none() ? DataMatrix::zero(0, n, false)
                      : validated_matrix("U", arguments.matrix("U", U, n, -1)).transpose());
    }
    if (!A.is(py::ellipsis()))
      given.A = make_shared_matrix(validated_matrix(
          "A", A.is_none() ? zero_matrix(0, n) : arguments.matrix("A", A, -1, n), limits_.threads));
    Monitor monitor(limits_, poll_signals);
    py::gil_scoped_release release;
    solver_ = std::make_unique<SaddleSolver>(given, choice_, solver_.get(), monitor);
  }

  py::tuple solve(py::handle q, py::handle b) {
    const Exclusive use(busy_, "KKT");
    Arguments arguments;
    const Index n = solver_->given().n(), p = solver_->given().p();
    Vector data(n + p), solution;
    copy_finite("q", q.is_none() ? constant_vector(0, n) : arguments.vector("q", q, n),
                data.data());
    copy_finite("b", b.is_none() ? constant_vector(0, p) : arguments.vector("b", b, p),
                data.data() + n);
    {
      Monitor monitor(limits_, poll_signals);
      py::gil_scoped_release release;
      solver_->solve(data, solution, monitor);
    }
    return py::make_tuple(to_array(solution.data(), n), to_array(solution.data() + n, p));
  }

  // Solves for each column of q and b. Returns x and y, flat in row-major order.
  py::tuple solve_columns(py::handle q, py::handle b) {
    const Exclusive use(busy_, "KKT");
    Arguments arguments;
    const Index n = solver_->given().n(), p = solver_->given().p();
    Matrix q_copy, b_copy;
    const StridedMatrix qs = finite_view("q", arguments.matrix("q", q, n, -1), q_copy);
    const Index count = qs.cols;
    const StridedMatrix bs = finite_view("b", arguments.matrix("b", b, p, count), b_copy);
    require_memory(8.0 * count * (n + p), "the solutions");
    py::array_t<double> x(count * n), y(count * p);
    const Block xs{x.mutable_data(), count, n, count}, ys{y.mutable_data(), count, p, count};
    {
      Monitor monitor(limits_, poll_signals);
      py::gil_scoped_release release;
      solver_->solve_columns(qs, bs, xs, ys, monitor);
    }
    return py::make_tuple(x, y);
  }

  // Whether the factor in use is in single precision.
  bool is_single() {
    const Exclusive use(busy_, "KKT");
    return solver_->is_single();
  }

  // Flat, in column-major order.
  py::object basis() {
    const Exclusive use(busy_, "KKT");
    const Matrix F = solver_->basis();
    return to_array(F.data(), F.size());
  }

  py::tuple describe() {
    const Exclusive use(busy_, "KKT");
    return py::make_tuple(solver_->given().n(), solver_->given().p(), name_of(solver_->choice()));
  }

  py::tuple stored() {
    const Exclusive use(busy_, "KKT");
    const SaddleMatrices& given = solver_->given();
    return py::make_tuple(to_stored(*given.H), to_stored(*given.V), to_stored(*given.A));
  }

 private:
  static DataMatrix read_diagonal(const char* name, py::handle value, Index n) {
    Arguments arguments;
    const StridedVector source = arguments.vector(name, value, n);
    Vector diagonal(source.size);
    copy_finite(name, source, diagonal.data());
    return DataMatrix::diagonal_of(diagonal);
  }

  SaddleChoice choice_;
  Triangle triangle_;
  Limits limits_;
  std::unique_ptr<SaddleSolver> solver_;
  bool busy_ = false;
};

}  // namespace

void bind_kkt(py::module_& module) {
  py::class_<Kkt>(module, "Kkt", py::module_local())
      .def("update", &Kkt::update)
      .def("solve", &Kkt::solve)
      .def("solve_columns", &Kkt::solve_columns)
      .def("is_single", &Kkt::is_single)
      .def("basis", &Kkt::basis)
      .def("describe", &Kkt::describe)
      .def("stored", &Kkt::stored);
  module.def("make_kkt", [](const py::object& choice, const py::object& triangle, int threads,
                            py::handle H, bool diagonal, py::handle U, py::handle A) {
    auto kkt = std::make_unique<Kkt>(choice, triangle, threads);
    kkt->update(H, diagonal, U, A);
    return kkt;
  });
}

}  // namespace lagrangian
