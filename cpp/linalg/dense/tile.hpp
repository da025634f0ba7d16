// The innermost kernel of the blocked products, solves and factorisations, after Goto and van de
// Geijn (2008). A tile of the result stays in registers while it sums the outer products of two
// "slivers": a few rows of each operand, packed so that each column follows the last in memory.
#pragma once

#include "core/block.hpp"
#include "core/lanes.hpp"

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace lagrangian {

// A tile is as large as leaves registers for one column of the left sliver and one entry of the
// right. There are 32 registers with AVX-512, and otherwise 16.
#if defined(__AVX512F__)
inline constexpr int kTileRegisters = 3, kTileColumns = 8;
#elif defined(__AVX2__)
inline constexpr int kTileRegisters = 3, kTileColumns = 4;
#else
inline constexpr int kTileRegisters = 2, kTileColumns = 4;
#endif
template <class Scalar>
inline constexpr Index kTileRows = kTileRegisters * LanesOf<Scalar>::size;

inline constexpr Index kCacheLine = 64;

inline Index round_up(Index count, Index multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

inline void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
  __builtin_prefetch(address, 0, 2);
#endif
}

// Stops the compiler from loading the value again in each instruction that uses it.
inline void keep_in_register([[maybe_unused]] Lanes& lanes) {
#if defined(__GNUC__) && defined(__AVX2__)
  asm("" : "+v"(lanes.v));
#endif
}

template <class Scalar>
Scalar* first_cache_line(void* room) {
  const auto skip = -reinterpret_cast<std::uintptr_t>(room) & (kCacheLine - 1);
  return reinterpret_cast<Scalar*>(static_cast<char*>(room) + skip);
}

// Uninitialised room for slivers, which starts on a cache line.
template <class Scalar>
class Slivers {
 public:
  explicit Slivers(Index count) : bytes_(new char[count * sizeof(Scalar) + kCacheLine]) {}
  Scalar* data() const { return first_cache_line<Scalar>(bytes_.get()); }

 private:
  std::unique_ptr<char[]> bytes_;
};

// While it lives, this thread takes subnormal numbers for zero, if `Scalar` is float. A factor's
// entries often decay into that range, where some processors are a hundred times slower.
template <class Scalar>
struct FlushSubnormals {
#if defined(__SSE2__)
  static constexpr unsigned kFlags = std::is_same_v<Scalar, float> ? 0x8040 : 0;  // FTZ and DAZ
  const unsigned saved = kFlags ? _mm_getcsr() : 0;
  FlushSubnormals() {
    if (kFlags) _mm_setcsr(saved | kFlags);
  }
  ~FlushSubnormals() {
    if (kFlags) _mm_setcsr(saved);
  }
#else
  ~FlushSubnormals() {}
#endif
};

// Packs at most `Rows` rows into a sliver, with zeros for the missing ones.
template <Index Rows, class Source, class Scalar, class Weight = decltype(kUnitWeight)>
void pack(Strided<Source> from, Scalar* __restrict sliver, Weight weight = kUnitWeight) {
  if (from.rows == Rows && from.row_stride == 1) {
    for (Index k = 0; k < from.cols; ++k, sliver += Rows) {
      using Column = Eigen::Array<Scalar, Rows, 1>;
      const Eigen::Map<const Eigen::Array<Source, Rows, 1>> column(&from(0, k));
      Eigen::Map<Column>{sliver} = column.template cast<Scalar>() * static_cast<Scalar>(weight(k));
    }
    return;
  }
  if (from.rows < Rows) std::fill_n(sliver, Rows * from.cols, Scalar{0});
  copy_thin(from, BlockOf<Scalar>{sliver, from.rows, from.cols, Rows}, weight);
}

// `kTileColumns` columns, each of `Registers` registers.
template <class Scalar, int Registers>
struct Tile {
  using Register = LanesOf<Scalar>;
  static constexpr Index rows = Registers * Register::size;
  Register entries[kTileColumns][Registers];

  // visit(entry, i, j) for the register that starts at row i of column j.
  template <class Visitor>
  EIGEN_ALWAYS_INLINE void for_each(Visitor visit) {
    LAGRANGIAN_UNROLL
    for (int j = 0; j < kTileColumns; ++j) {
      LAGRANGIAN_UNROLL
      for (int r = 0; r < Registers; ++r) visit(entries[j][r], r * Register::size, j);
    }
  }

  // Sets the tile to left · right', for slivers of `kTileRows` and `kTileColumns` rows.
  EIGEN_ALWAYS_INLINE void multiply(const Scalar* left, const Scalar* right, Index depth) {
    for_each([](Register& entry, Index, int) { entry = Register::all(0); });
#if defined(__GNUC__)
#pragma GCC unroll 2
#endif
    for (Index k = 0; k < depth; ++k, left += kTileRows<Scalar>, right += kTileColumns) {
      Register column[Registers];
      LAGRANGIAN_UNROLL
      for (int r = 0; r < Registers; ++r) column[r] = Register::load(left + r * Register::size);
      for_each([&](Register& entry, Index i, int j) {
        entry.add_product(column[i / Register::size], Register::all(right[j]));
      });
    }
  }
};

// C += left · right' for one tile.
template <class Scalar, int Registers>
EIGEN_DONT_INLINE void add_tile(Scalar* C, Index stride, const Scalar* left, const Scalar* right,
                                Index depth) {
  using Register = LanesOf<Scalar>;
  Tile<Scalar, Registers> tile;
  tile.for_each([&](Register&, Index i, int j) { prefetch(C + j * stride + i); });
  tile.multiply(left, right, depth);
  tile.for_each([&](Register& entry, Index i, int j) {
    (entry + Register::load(C + j * stride + i)).store(C + j * stride + i);
  });
}

// Calls `call` with the number of registers that hold this many rows, as a compile-time constant.
template <class Scalar, class Call>
EIGEN_ALWAYS_INLINE void with_registers(Index rows, Call call) {
  constexpr Index kLanes = LanesOf<Scalar>::size;
  if (rows > (kTileRegisters - 1) * kLanes)
    return call(std::integral_constant<int, kTileRegisters>{});
  if (rows > kLanes) return call(std::integral_constant<int, kTileRegisters - 1>{});
  call(std::integral_constant<int, 1>{});
}

// Calls update(registers, data, stride) on a tile of C. One that is cut off by C's edge is padded.
template <class Scalar, class Update>
EIGEN_ALWAYS_INLINE void update_tile(BlockOf<Scalar> C, Update update) {
  const bool is_whole = C.cols == kTileColumns && C.rows % LanesOf<Scalar>::size == 0;
  alignas(kCacheLine) Scalar padded[kTileColumns][kTileRows<Scalar>];
  if (!is_whole) pack<kTileRows<Scalar>>(C.view(), padded[0]);
  for (Index j = C.cols; j < kTileColumns; ++j)
    std::fill_n(padded[j], kTileRows<Scalar>, Scalar{0});
  with_registers<Scalar>(C.rows, [&](auto registers) {
    update(registers, is_whole ? C.data : padded[0], is_whole ? C.stride : kTileRows<Scalar>);
  });
  for (Index j = 0; !is_whole && j < C.cols; ++j) std::copy_n(padded[j], C.rows, C.column(j));
}

// Fetches a block into the cache a little at a time, so that the wait is hidden behind arithmetic.
class Prefetcher {
 public:
  template <class Scalar>
  Prefetcher(Strided<Scalar> block, Index calls) {
    if (block.row_stride != 1) block = block.transposed();
    next_ = reinterpret_cast<const char*>(block.data);
    runs_ = block.row_stride == 1 && block.rows > 0 ? block.cols : 0;
    run_bytes_ = block.rows * Index{sizeof(Scalar)};
    stride_ = block.col_stride * Index{sizeof(Scalar)};
    runs_in_call_ = (runs_ + calls - 1) / calls;
  }

  void advance() {
    for (Index k = std::min(runs_in_call_, runs_); k > 0; --k, --runs_, next_ += stride_) {
      for (Index byte = 0; byte < run_bytes_; byte += kCacheLine) prefetch(next_ + byte);
      prefetch(next_ + run_bytes_ - 1);
    }
  }

 private:
  const char* next_;
  Index runs_, run_bytes_, stride_, runs_in_call_;
};

}  // namespace lagrangian
