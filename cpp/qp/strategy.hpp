// Which methods run on the scaled problem, in what order, and when certificates are searched for.
#pragma once

#include "qp/method.hpp"

namespace lagrangian {

// Never `diverged`. `last` is kept at the method that is running.
std::optional<Status> run_strategy(const Job& job, Method& last);

}  // namespace lagrangian
