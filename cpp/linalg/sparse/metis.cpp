#include "linalg/sparse/metis.hpp"

#include <metis.h>

#include "core/machine.hpp"
#include "core/threads.hpp"

#if defined(__ELF__)
// METIS draws from `rand`, whose state the whole process shares. It would disturb the caller's
// sequence, and two orderings at once would each depend on the other's timing. The dynamic linker
// binds METIS to these two functions instead, since this module comes before it.
namespace {
thread_local std::uint64_t metis_random_state;
}

extern "C" [[gnu::visibility("default")]] void gk_randinit(std::uint64_t seed) {
  metis_random_state = seed;
}

extern "C" [[gnu::visibility("default")]] std::uint32_t gk_randint32() {
  return static_cast<std::uint32_t>(lagrangian::next_random(metis_random_state) >> 33);
}
#endif

namespace lagrangian {
namespace {

static_assert(std::is_same_v<idx_t, int>, "METIS must be built with 32-bit indices");

// METIS ends the process if it runs out of memory, so several times its need is asked for first.
constexpr double kMetisBytesPerEntry = 200, kMetisSpareBytes = 64e6;

struct MetisCall {
  Sparse graph;
  std::vector<int> result;
  idx_t options[METIS_NOPTIONS];
  int status = METIS_ERROR;
};

template <class Run>
std::vector<int> call_metis(Sparse graph, Monitor& monitor, Run run) {
  require_memory(kMetisSpareBytes + kMetisBytesPerEntry * (graph.entries() + graph.lines()),
                 "nested dissection");
  const auto call = std::make_shared<MetisCall>();
  call->result.resize(graph.lines());
  call->graph = std::move(graph);
  METIS_SetDefaultOptions(call->options);
  run_interruptibly([call, run] { call->status = run(*call); }, monitor);
  if (call->status != METIS_OK) throw std::bad_alloc();
  return std::move(call->result);
}

}  // namespace

std::vector<int> metis_separator(Sparse graph, Monitor& monitor) {
  return call_metis(std::move(graph), monitor, [](MetisCall& c) {
    idx_t vertices = static_cast<idx_t>(c.graph.lines()), size;
    return METIS_ComputeVertexSeparator(&vertices, c.graph.start.data(), c.graph.index.data(),
                                        nullptr, c.options, &size, c.result.data());
  });
}

// `METIS_NodeND` would replace the process's signal handlers while it runs. `METIS_NodeNDP` does
// not.
std::vector<int> metis_order(Sparse graph, Monitor& monitor) {
  return call_metis(std::move(graph), monitor, [](MetisCall& c) {
    std::vector<idx_t> position(c.graph.lines());
    idx_t sizes[3];
    return METIS_NodeNDP(static_cast<idx_t>(c.graph.lines()), c.graph.start.data(),
                         c.graph.index.data(), nullptr, 2, c.options, c.result.data(),
                         position.data(), sizes);
  });
}

}  // namespace lagrangian
