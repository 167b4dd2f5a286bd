#ifndef GRAUNT_CORE_COMBINE_COVER_H
#define GRAUNT_CORE_COMBINE_COVER_H

#include <vector>

#include "algebra.h"

namespace graunt {

/// Lists of whole numbers, stored end to end. List i is `item[start[i]]` up to, but not
/// including, `item[start[i + 1]]`. Items count from 0.
///
/// The cells that each count covers are such lists: the matrix W of Fellingham and
/// Tolley.
struct Lists {
  IntVectorView start;
  IntVectorView item;

  Index size() const { return start.size() - 1; }
  Index length(Index i) const { return start[i + 1] - start[i]; }
};

/// What a table says about one variable: its distinct sets of levels, and each row's set.
struct Labels {
  Index levels;
  Lists sets;
  IntVectorView set_of_row;
};

struct Cover {
  std::vector<int> start;
  std::vector<int> cell;
};

/// The cells that each row covers, in the table that crosses `variables`, the first of
/// them varying fastest. The caller makes sure that the result fits in an int.
Cover cover_rows(const std::vector<Labels>& variables, Index rows);

}  // namespace graunt

#endif
