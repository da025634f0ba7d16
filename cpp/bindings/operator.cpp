#include "bindings/operator.hpp"

namespace lagrangian {
namespace {

// It may be used and destroyed without the GIL.
class PythonOperator final : public LinearOperator {
 public:
  explicit PythonOperator(py::object products)
      : LinearOperator(products.attr("rows").cast<Index>(), products.attr("cols").cast<Index>()),
        products_(std::move(products)) {}
  ~PythonOperator() override {
    const py::gil_scoped_acquire gil;
    products_ = py::object();
  }

  void apply(const double* x, double* out, bool transposed) const override {
    const Index from = transposed ? rows() : cols(), to = transposed ? cols() : rows();
    // A method that has overflowed must see that, and not blame the operator.
    if (!all_finite(ConstVectorView(x, from))) return void(std::fill_n(out, to, kNaN));
    const py::gil_scoped_acquire gil;
    Arguments arguments;
    const py::object product = products_.attr("apply")(to_array(x, from), transposed);
    const StridedVector entries = arguments.vector("the product", product, to);
    for (Index i = 0; i < to; ++i) out[i] = entries[i];
  }

  py::object source() const { return products_.attr("source"); }

 private:
  py::object products_;
};

SharedOperator low_rank_operator(const py::tuple& parts) {
  const py::object d = parts[0], Ut = parts[1];
  Arguments arguments;
  const StridedVector given = arguments.vector("d", d, -1);
  Vector diagonal(given.size);
  copy_finite("P.d", given, diagonal.data());
  return std::make_shared<LowRankOperator>(
      std::move(diagonal),
      validated_matrix("P.U.T", arguments.matrix("P.U.T", Ut, -1, given.size)).to_transposed());
}

}  // namespace

OperatorArgument::OperatorArgument(const char* name, py::handle given, Index cols, bool symmetric,
                                   bool allowed)
    : value(py::reinterpret_borrow<py::object>(given)) {
  if (!allowed || !given || given.is_none() ||
      Py_TYPE(given.ptr()) == py::detail::npy_api::get().PyArray_Type_)
    return;
  static const py::handle nnz = PyUnicode_InternFromString("nnz");
  if (py::hasattr(py::type::handle_of(given), nnz)) return;  // a sparse matrix
  const py::tuple read =
      py::module_::import("lagrangian._base.operators").attr("read")(name, given, cols, symmetric);
  const auto kind = read[0].cast<std::string>();
  value = read[1];
  if (kind == "matrix") return;
  SharedOperator products =
      kind == "low_rank" ? low_rank_operator(value) : std::make_shared<PythonOperator>(value);
  matrix = make_shared_matrix(DataMatrix::from_operator(std::move(products), symmetric));
}

py::object operator_to_stored(const LinearOperator& products) {
  py::dict stored;
  if (const auto* low_rank = dynamic_cast<const LowRankOperator*>(&products)) {
    stored["d"] = to_array(low_rank->d);
    stored["columns"] = to_array(low_rank->U.data(), low_rank->U.size());
  } else {
    stored["operator"] = dynamic_cast<const PythonOperator&>(products).source();
  }
  return stored;
}

}  // namespace lagrangian
