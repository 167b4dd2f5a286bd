#ifndef GRAUNT_CORE_RATES_GRID_H
#define GRAUNT_CORE_RATES_GRID_H

#include <vector>

#include "rates_states.h"

namespace graunt {

/// The exact filter: each state is summed over an even grid. The grids are laid out for
/// one model, and serve for models near it, so that the likelihood is smooth.
class GridFilter {
 public:
  /// `around` is Laplace's approximation under `model`.
  GridFilter(const Series& series, const Autoregression& model, const States& around);

  /// False when sigma is so small beside the states' spread that no grid can resolve it.
  bool is_feasible() const { return feasible_; }
  double loglik(const Autoregression& model) const;
  States smooth(const Autoregression& model) const;

 private:
  struct Grid {
    double first;
    double step;
    Vector likelihood;  ///< of that time's count, times the step, over its largest value
    double log_scale;

    double at(Index i) const { return first + step * static_cast<double>(i); }
  };

  /// Calls `visit(i, j, density)` for the likely moves from point i to point j at time t.
  template <typename Visit>
  void for_moves(Index t, const Autoregression& model, const Visit& visit) const;
  double forward(const Autoregression& model, std::vector<Vector>& filtered) const;

  std::vector<Grid> grids_;
  Vector reach_;  ///< the largest shock that is followed at each time, in units of sigma
  double first_deaths_;
  bool feasible_ = true;
};

}  // namespace graunt

#endif
