#ifndef GRAUNT_CORE_LAW_JUDGE_H
#define GRAUNT_CORE_LAW_JUDGE_H

#include <vector>

#include "law_search.h"

namespace graunt {

struct PartialRoot {
  Matrix root;     ///< a column for each direction about which something is known
  Vector unknown;  ///< each parameter's share in the other directions
};

/// A root of the covariance. Nothing is known if the information is not finite.
PartialRoot partial_root(const Matrix& information);

struct Judgement {
  Matrix root;  ///< of the covariance; its row is zero for a held or bounded coefficient
  std::vector<bool> on_bound;
  std::vector<bool> unidentified;
};

/// The covariance of a search's result, and the coefficients that it fails for. The
/// `information` is that of the `free` ones.
Judgement judge_estimates(const Vector& estimate, const std::vector<bool>& free,
                          const Matrix& information, const Search& search);

}  // namespace graunt

#endif
