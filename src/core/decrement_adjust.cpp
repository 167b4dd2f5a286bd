#include "decrement_adjust.h"

namespace graunt {
namespace {

/// For each cause, the mean over the period of surviving all the others.
Vector others_survival(const Vector& singles, const UnitRule& rule) {
  Vector mean = Vector::Zero(singles.size());
  for (Index i = 0; i < rule.nodes.size(); ++i) {
    const Eigen::ArrayXd each = 1.0 - rule.nodes[i] * singles.array();
    mean.array() += rule.weights[i] * each.prod() / each;
  }
  return mean;
}

}  // namespace

double adjusted_force(Adjustment method, double force, double removed, double period) {
  const double kept = 1.0 - removed;
  if (method == Adjustment::kGreville || removed == 0.0 || force == 0.0) {
    return kept * force;
  }
  if (method == Adjustment::kKimball || method == Adjustment::kSpiegelman) {
    const double q = -std::expm1(-force * period);
    const double exposed = method == Adjustment::kKimball ? removed : removed / 2.0;
    return -std::log1p(-q * kept / (1.0 - q * exposed)) / period;
  }
  const double q = -std::expm1(-force);
  const double odds = std::expm1(force);
  // The integral of the squared force over the year: equation 9, exactly or as
  // approximated.
  const double squared =
      method == Adjustment::kKrallHickman ? force * odds * (1.0 - q / 2.0) : q * odds;
  return kept * (force + removed * squared);
}

Vector from_uniform_singles(const Vector& singles, const UnitRule& rule) {
  return singles.cwiseProduct(others_survival(singles, rule));
}

Vector to_uniform_singles(const Vector& probabilities, const UnitRule& rule) {
  const double survival = std::max(0.0, 1.0 - probabilities.sum());
  Index largest = 0;
  probabilities.maxCoeff(&largest);
  Vector singles = probabilities;
  for (int round = 0; round < 100000; ++round) {
    Vector next =
        probabilities.cwiseQuotient(others_survival(singles, rule)).cwiseMin(1.0);
    // If nobody survives, the largest rate is 1, which the iteration would only creep up
    // to.
    next[largest] = survival > 1e-14 ? next[largest] : 1.0;
    const double change = (next - singles).cwiseAbs().maxCoeff();
    singles = next;
    if (change < 1e-15) {
      break;
    }
  }
  return singles;
}

}  // namespace graunt
