#include "latent_likelihood.h"

namespace graunt {
namespace {

constexpr double kDepth = 32.0;

/// The first k in [low, high) at which `holds`, given that it does from there on.
template <typename Test>
int first_where(int low, int high, const Test& holds) {
  while (low < high) {
    const int middle = low + (high - low) / 2;
    if (holds(middle)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

}  // namespace

Likelihoods::Likelihoods(const CellCounts& cell, const Grid& grid) {
  const Vector link = grid.points();
  const Vector cumulant =
      cell.binomial ? Vector(link.unaryExpr([&](double at) { return cell.cumulant(at); }))
                    : Vector(link.array().exp());
  const auto size = static_cast<int>(grid.size);
  runs_.reserve(cell.units());
  Index total = 0;
  for (Index j = 0; j < cell.units(); ++j) {
    // This is concave, so its peak and both ends can be found by halving.
    const auto height = [&](int k) {
      return cell.deaths[j] * link[k] - cell.size[j] * cumulant[k];
    };
    const int peak =
        first_where(0, size - 1, [&](int k) { return height(k + 1) <= height(k); });
    const double top = height(peak);
    const int first =
        first_where(0, peak, [&](int k) { return top - height(k) < kDepth; });
    const int end =
        first_where(peak + 1, size, [&](int k) { return top - height(k) > kDepth; });
    runs_.push_back({first, end - first, peak, total, top});
    total += end - first;
  }
  values_.resize(total);
  for (Index j = 0; j < cell.units(); ++j) {
    const Run& own = runs_[j];
    values_.segment(own.offset, own.size) =
        (cell.deaths[j] * link - cell.size[j] * cumulant)
            .segment(own.first, own.size)
            .array() -
        own.log_scale;
  }
  values_ = values_.array().exp();
}

void Likelihoods::gradient(const Eigen::Ref<const Vector>& weight,
                           const Eigen::Ref<const Vector>& mass,
                           Eigen::Ref<Vector> result) const {
  result.setZero();
  for (Index j = 0; j < units(); ++j) {
    if (weight[j] > 0.0) {
      result.segment(first(j), runs_[j].size) += weight[j] / marginal(j, mass) * run(j);
    }
  }
}

double Likelihoods::loglik(const Eigen::Ref<const Vector>& weight,
                           const Eigen::Ref<const Vector>& mass) const {
  double total = 0.0;
  for (Index j = 0; j < units(); ++j) {
    if (weight[j] > 0.0) {
      total += weight[j] * (std::log(marginal(j, mass)) + runs_[j].log_scale);
    }
  }
  return total;
}

}  // namespace graunt
