#ifndef GRAUNT_CORE_RATES_LIFELINES_H
#define GRAUNT_CORE_RATES_LIFELINES_H

#include <functional>
#include <vector>

#include "algebra.h"

namespace graunt {

/// Narrow birth cohorts. Within one, births are uniform in time and all share one curve
/// of cumulative hazard, which is linear between the ages and goes on so past the last.
struct Cohorts {
  VectorView bounds;             ///< one more than there are cohorts
  VectorView births;             ///< expected number in each
  VectorView ages;               ///< rising from 0
  MatrixView cumulative_hazard;  ///< one row per age, one column per cohort
};

struct Lifelines {
  std::vector<int> run;  ///< from 1
  std::vector<double> birth;
  std::vector<double> death;
};

/// Draws Poisson births and independent lifetimes, `runs` times over, keeping those who
/// die after time `from`. `uniform` draws from the open interval (0, 1).
Lifelines draw_lifelines(const Cohorts& cohorts, double from, int runs,
                         const std::function<double()>& uniform, const Runtime& runtime);

}  // namespace graunt

#endif
