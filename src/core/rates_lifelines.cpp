#include "rates_lifelines.h"

namespace graunt {
namespace {

/// The y at `x` on the line through the points (xs, ys), continued past the last of them.
double interpolate(const double* xs, const double* ys, Index size, double x) {
  const Index right =
      std::clamp<Index>(std::upper_bound(xs, xs + size, x) - xs, 1, size - 1);
  const double share = (x - xs[right - 1]) / (xs[right] - xs[right - 1]);
  return ys[right - 1] + share * (ys[right] - ys[right - 1]);
}

}  // namespace

Lifelines draw_lifelines(const Cohorts& cohorts, double from, int runs,
                         const std::function<double()>& uniform, const Runtime& runtime) {
  const Index count = cohorts.births.size();
  const Index ages = cohorts.ages.size();
  // Only those who reach their cohort's least age at `from` need to be drawn.
  Vector passed(count);
  Vector ends = Vector::Zero(count + 1);
  for (Index c = 0; c < count; ++c) {
    passed[c] = interpolate(cohorts.ages.data(), cohorts.cumulative_hazard.col(c).data(),
                            ages, std::max(0.0, from - cohorts.bounds[c + 1]));
    ends[c + 1] = ends[c] + cohorts.births[c] * std::exp(-passed[c]);
  }
  Lifelines lines;
  Index drawn = 0;
  for (int run = 1; run <= runs; ++run) {
    // A Poisson process of rate 1 on the scale of cumulative expected births.
    double position = -std::log(uniform());
    while (position < ends[count]) {
      const Index c =
          std::upper_bound(ends.data(), ends.data() + count, position) - ends.data() - 1;
      const double birth =
          interpolate(ends.data() + c, cohorts.bounds.data() + c, 2, position);
      const double death =
          birth + interpolate(cohorts.cumulative_hazard.col(c).data(),
                              cohorts.ages.data(), ages, passed[c] - std::log(uniform()));
      if (death > from) {
        lines.run.push_back(run);
        lines.birth.push_back(birth);
        lines.death.push_back(death);
      }
      position -= std::log(uniform());
      if (++drawn % 262144 == 0) {
        runtime.poll();
      }
    }
  }
  return lines;
}

}  // namespace graunt
