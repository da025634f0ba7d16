// The built-in functions. Each one's file opens with its formula. Weights must be nonnegative.
#pragma once

#include "fit/local_samples.hpp"
#include "prox/function.hpp"

namespace lagrangian {

FunctionPointer make_linear(PerEntry c);
FunctionPointer make_quadratic(SharedMatrix P, Vector q);
FunctionPointer make_least_squares(SharedMatrix X, Vector y, Monitor& monitor);
FunctionPointer make_l1(PerEntry weight, PerEntry center);
FunctionPointer make_l2(double weight, PerEntry center);
FunctionPointer make_squared_l2(PerEntry weight, PerEntry center);
// Entry i is in the group labels[i], or in none if that is -1.
FunctionPointer make_group_l2(const Vector& labels, PerEntry weight);
FunctionPointer make_huber(PerEntry delta, PerEntry weight, PerEntry center);
FunctionPointer make_hinge(PerEntry labels, PerEntry weight);
FunctionPointer make_logistic(PerEntry labels, PerEntry weight);
FunctionPointer make_sample_loss(std::shared_ptr<const SampleData> data);
FunctionPointer make_negative_log(PerEntry weight);
FunctionPointer make_nuclear(Index rows, Index cols, double weight);
FunctionPointer make_log_det(Index side, double weight);
FunctionPointer make_semidefinite(Index side);
FunctionPointer make_second_order_cone();
FunctionPointer make_box(PerEntry lower, PerEntry upper);
FunctionPointer make_simplex(double total);
FunctionPointer make_ball(double radius, PerEntry center);
// These two throw `InputError` if their set is empty.
FunctionPointer make_affine(SharedMatrix A, Vector b, Monitor& monitor);
FunctionPointer make_program(const Problem& problem, Monitor& monitor);

}  // namespace lagrangian
