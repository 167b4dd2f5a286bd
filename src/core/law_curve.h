#ifndef GRAUNT_CORE_LAW_CURVE_H
#define GRAUNT_CORE_LAW_CURVE_H

#include <array>
#include <functional>
#include <memory>
#include <vector>

#include "dual.h"

namespace graunt {

/// Past this age a curve's hazard is held.
inline constexpr double kLastAge = 150.0;

/// Mortality as a function of exact age, with derivatives in its parameters.
class Curve {
 public:
  virtual ~Curve() = default;
  /// The integral of the hazard up to `age`: from birth, or else from some fixed age.
  virtual Dual cumulative(double age) const = 0;
  virtual Dual hazard(double age) const = 0;
};

using CurvePointer = std::unique_ptr<Curve>;
using Parameters = std::array<Dual, Dual::kSlots>;

/// The ages at which a curve will be asked for its values.
struct AgeRange {
  double youngest;
  double oldest;
};

using CurveMaker = std::function<CurvePointer(const Parameters&, const AgeRange&)>;

/// A hazard that is constant from each of the rising `ages` to the next, and after the
/// last.
CurvePointer step_curve(std::vector<double> ages, std::vector<Dual> hazards);

/// A curve that is known only by sampling its hazard: `sample` takes ages, and returns a
/// row for each with the hazard and then its derivatives. The hazard is interpolated by
/// cubics on half years, so it may jump at whole ages.
CurvePointer sampled_curve(const std::function<Matrix(const Vector&)>& sample,
                           const AgeRange& range);

struct GroupRate {
  Dual rate;  ///< deaths per person-year in the life table
  double ax;  ///< years lived in the group by those who die in it
};

/// Integrates a curve's survivors over age groups. It remembers where the last group
/// ended, so that groups taken in order of age cost less.
class GroupIntegrator {
 public:
  explicit GroupIntegrator(const Curve& curve) : curve_(curve) {}

  /// `to` may be infinite.
  GroupRate operator()(double from, double to);
  /// The integral of the hazard.
  Dual hazard(double from, double to);

 private:
  const Curve& curve_;
  double known_age_ = kMissing;
  Dual known_;
};

}  // namespace graunt

#endif
