// Symbolic analysis for sparse LDL': the ordering, the pattern of L and its storage. It depends
// only on the matrix's pattern, so any number of factorisations can share it.
//
// The "thin" columns come first: those with at most `kThinCount` entries whose descendants in the
// elimination tree are all thin. Each is eliminated singly, through a precomputed list of the
// entries that it updates. The other columns form relaxed supernodes (Ashcraft and Grimes 1989):
// consecutive columns stored as a dense panel with one row pattern, padded with a few zeros.
#pragma once

#include "linalg/sparse/ordering.hpp"
#include "linalg/sparse/schedule.hpp"

namespace lagrangian {

struct Supernode {
  int first, width, height;  // first column and panel size; `height` includes the diagonal block
  Index rows, values;        // offsets into `Symbolic::rows` and into the factor's values
};

// An update of a supernode by its descendant `source`, in whose panel the `count` rows from
// `offset` on correspond to columns of the target.
struct Update {
  int source, offset, count;
};

struct Symbolic {
  // `triangle` holds each off-diagonal entry once, and no diagonal. Its values are not read.
  Symbolic(const Sparse& triangle, const Elimination& elimination, Monitor& monitor);

  // The matrix's order, the number of thin columns, of stored values, and the largest panel height.
  Index size = 0, thin = 0, stored = 0, tallest = 0;
  double flops = 0;
  std::vector<int> order;

  // Thin column k has its row indices and its values from thin_start[k], the diagonal first.
  // `thin_targets` lists the offsets of the values that the thin columns update, in order of use.
  std::vector<Index> thin_start;
  std::vector<std::uint32_t> thin_targets;
  std::vector<int> rows;

  std::vector<Supernode> supernodes;
  std::vector<Index> update_start;
  std::vector<Update> updates;
  Schedule schedule;

  // Offsets into the factor's values: of each entry of `triangle`, and of the k-th pivot.
  std::vector<Index> entry_place, diagonal_place;
};

}  // namespace lagrangian
