#include "latent_surface.h"

#include "latent_graduate.h"
#include "latent_likelihood.h"
#include "latent_lognormal.h"
#include "smoother.h"

namespace graunt {
namespace {

constexpr Grid kStandard{-7.0, 0.125, 113};
constexpr int kMostRounds = 2000;
constexpr Index kRowsPerBatch = 50000;

/// Each round, the kernel adds bandwidth^2 to the variance of u, and the counts take back
/// a share of the excess: the mean square of the units' reliabilities. Where that grip is
/// weaker than this, the kernel would win and inflate the spread. There it is eased, and
/// the normal distribution makes up the grip.
constexpr double kLeastGrip = 0.15;

/// The kernel over age and year, for matrices with a column for each cell.
class CellKernel {
 public:
  explicit CellKernel(const SurfaceModel& model)
      : ages_(model.steps.ages()),
        years_(model.steps.years()),
        over_ages_(model.window, model.steps.age_gaps),
        over_years_(model.window, model.steps.year_gaps) {}

  void smooth(Matrix& x, const Runtime& runtime) const {
    parallel_for(years_, years_, runtime, [&](Index year) {
      over_ages_.smooth_rows(x.middleCols(year * ages_, ages_));
    });
    parallel_for(ages_, ages_, runtime, [&](Index age) {
      over_years_.smooth_rows(Eigen::Map<Matrix, 0, Eigen::OuterStride<>>(
          &x(0, age), x.rows(), years_, Eigen::OuterStride<>(x.rows() * ages_)));
    });
  }

 private:
  Index ages_;
  Index years_;
  Kernel over_ages_;
  Kernel over_years_;
};

Vector normal_masses() {
  const Vector density = (-0.5 * kStandard.points().array().square()).exp();
  return density / density.sum();
}

Grid grid_of(const Lognormals& lognormals, Index c) {
  const double sigma = lognormals.sigma[c];
  return std::isnan(lognormals.mu[c] + sigma)
             ? Grid{}
             : Grid{lognormals.mu[c] + sigma * kStandard.origin, sigma * kStandard.step,
                    kStandard.size};
}

/// One unit is its own cell's mu, and so says nothing of the spread about it.
bool shows_spread(const CellCounts& cell) {
  return cell.units() > 1 && std::isfinite(cell.pooled_link());
}

/// Gives cells without deaths the mu of a surface through the others, which leans on the
/// same age in other years more than on other ages.
void borrow_levels(const LatentCounts& counts, const SurfaceModel& model,
                   const Vector& information, Lognormals& fit, const Runtime& runtime) {
  RoughSurface rough{model.distances, information, Vector::Zero(counts.cells())};
  for (Index c = 0; c < counts.cells(); ++c) {
    const CellCounts cell = counts[c];
    if (information[c] > 0.0) {
      rough.exposure[c] = information[c] * std::exp(-fit.mu[c]);
    } else if (cell.deaths.sum() == 0.0) {
      rough.exposure[c] = cell.weight.dot(cell.size);
    }
  }
  fit.mu =
      (information.array() > 0.0).select(fit.mu, graduate(rough, {10.0, 100.0}, runtime));
}

/// The smoothed EM over all cells at once.
class ShapeFit {
 public:
  ShapeFit(const LatentCounts& counts, const SurfaceModel& model,
           const Lognormals& lognormals, const Runtime& runtime)
      : counts_(counts),
        kernel_(model),
        likelihoods_(counts.cells()),
        normal_(normal_masses()),
        mass_(Matrix::Constant(kStandard.size, counts.cells(), 1.0 / kStandard.size)) {
    Matrix grip = Matrix::Zero(2, counts.cells());
    parallel_for(counts.cells(), counts.cells_in(kRowsPerBatch), runtime, [&](Index c) {
      const CellCounts cell = counts[c];
      const Grid grid = grid_of(lognormals, c);
      if (grid.size > 0) {
        likelihoods_[c] = Likelihoods(cell, grid);
      }
      if (grid.size > 0 && shows_spread(cell)) {
        const Eigen::ArrayXd signal =
            square(lognormals.sigma[c]) * cell.variance(lognormals.mu[c]) * cell.size;
        grip.col(c) << (cell.weight.array() * (signal / (1.0 + signal)).square()).sum(),
            cell.weight.sum();
      }
    });
    kernel_.smooth(grip, runtime.stage(1.0, 1.0));
    trust_ =
        (grip.row(0).array() / grip.row(1).array().max(1e-300) / kLeastGrip).min(1.0);
  }

  /// Iterates from the present masses, with the rows weighted anew.
  void iterate(const Vector& weight, double bandwidth, double tolerance,
               const Runtime& runtime) {
    const Kernel along(bandwidth / kStandard.step, Vector::Ones(kStandard.size - 1));
    const Index cells = counts_.cells();
    const Index blocks = (cells + kBlock - 1) / kBlock;
    Matrix next(kStandard.size, cells);
    Vector changes(blocks);
    change_ = 1.0;
    for (rounds_ = 0; change_ >= tolerance && rounds_ < kMostRounds; ++rounds_) {
      const double done = std::max(0.0, std::log(change_) / std::log(tolerance));
      const Runtime now = runtime.stage(done, done);
      parallel_for(cells, counts_.cells_in(20 * kRowsPerBatch), now, [&](Index c) {
        if (likelihoods_[c].units() > 0 && shows_spread_[c]) {
          likelihoods_[c].gradient(rows_of(weight, c), mass_.col(c), next.col(c));
          next.col(c).array() *= mass_.col(c).array();
        } else {
          next.col(c).setZero();
        }
      });
      kernel_.smooth(next, now);
      parallel_for(blocks, blocks, now, [&](Index block) {
        changes[block] = settle(next, block * kBlock, along);
      });
      mass_.swap(next);
      change_ = changes.maxCoeff();
    }
  }

  void make_normal() { mass_ = normal_.replicate(1, mass_.cols()); }

  double loglik(const Vector& weight, Index c) const {
    return likelihoods_[c].loglik(rows_of(weight, c), mass_.col(c));
  }

  Latent latent(const Grid& grid, const Vector& weight, Index c) const {
    return grid.size == 0 ? Latent{}
                          : Latent{grid, mass_.col(c), loglik(weight, c), rounds_,
                                   rounds_ < kMostRounds};
  }

 private:
  static constexpr Index kBlock = 16;

  VectorView rows_of(const Vector& weight, Index c) const {
    return {weight.data() + counts_.start[c], counts_.start[c + 1] - counts_.start[c]};
  }

  /// Turns a block of summed posteriors into masses, and returns the largest change.
  double settle(Matrix& sums, Index first, const Kernel& along) const {
    const Index size = std::min(kBlock, sums.cols() - first);
    Eigen::Matrix<double, kBlock, kStandard.size> smooth;
    smooth.setZero();
    smooth.topRows(size) = sums.middleCols(first, size).transpose();
    along.smooth_rows(smooth);
    double change = 0.0;
    for (Index c = first; c < first + size; ++c) {
      const double total = sums.col(c).sum();
      const double trust = trust_[c];
      const double normal = total > 1e-250 ? kLeastGrip * (1.0 - trust) : 1.0;
      const double scale = (1.0 - normal) / std::max(total, 1e-250);
      sums.col(c) = scale * trust * smooth.row(c - first).transpose() +
                    scale * (1.0 - trust) * sums.col(c) + normal * normal_;
      change = std::max(change, (sums.col(c) - mass_.col(c)).lpNorm<1>());
    }
    return change;
  }

  std::vector<bool> cells_with_spread() const {
    std::vector<bool> shows(counts_.cells());
    for (Index c = 0; c < counts_.cells(); ++c) {
      shows[c] = shows_spread(counts_[c]);
    }
    return shows;
  }

  const LatentCounts& counts_;
  std::vector<bool> shows_spread_ = cells_with_spread();
  CellKernel kernel_;
  std::vector<Likelihoods> likelihoods_;
  Vector normal_;
  Matrix mass_;
  Vector trust_;  ///< each cell's grip over `kLeastGrip`, up to 1
  double change_ = 0.0;
  int rounds_ = 0;
};

}  // namespace

Lognormals fit_lognormals(const LatentCounts& counts, const SurfaceModel& model,
                          const Runtime& runtime) {
  const Index cells = counts.cells();
  const Index batch = counts.cells_in(kRowsPerBatch / (model.exact ? 10 : 1));
  // The last row counts the cells that have a profile.
  Matrix profiles = Matrix::Zero(kSigmas + 1, cells);
  parallel_for(cells, batch, runtime.stage(0.0, 0.8), [&](Index c) {
    if (shows_spread(counts[c])) {
      profiles.col(c)
          << NormalFit(counts[c], model.restricted, tabulated_remainder).profiles(),
          1.0;
    }
  });
  CellKernel(model).smooth(profiles, runtime.stage(0.8, 0.8));
  Lognormals fit{Vector::Constant(cells, kMissing), Vector::Constant(cells, kMissing)};
  Vector information = Vector::Zero(cells);
  parallel_for(cells, batch, runtime.stage(0.8, 1.0), [&](Index c) {
    if (profiles(kSigmas, c) < 1e-250) {
      return;
    }
    double position = best_position(profiles.col(c).head(kSigmas));
    if (std::isfinite(counts[c].pooled_link())) {
      NormalFit normal(counts[c], model.restricted,
                       model.exact ? exact_remainder : tabulated_remainder);
      position = model.exact ? polish_position(normal, position) : position;
      normal.profile(position, 1e-8);
      fit.mu[c] = normal.mu();
      information[c] = normal.information();
    }
    fit.sigma[c] = sigma_at(position);
  });
  if ((fit.mu.array().isNaN() && !fit.sigma.array().isNaN()).any()) {
    borrow_levels(counts, model, information, fit, runtime);
  }
  return fit;
}

std::vector<Latent> fit_shapes(const LatentCounts& counts, const SurfaceModel& model,
                               const Lognormals& lognormals, double bandwidth,
                               const Runtime& runtime) {
  ShapeFit shapes(counts, model, lognormals, runtime.stage(0.0, 0.2));
  const Vector weight = counts.weight;
  if (std::isnan(bandwidth)) {
    shapes.make_normal();
  } else {
    shapes.iterate(weight, bandwidth, 1e-6, runtime.stage(0.2, 1.0));
  }
  std::vector<Latent> fits(counts.cells());
  parallel_for(counts.cells(), counts.cells(), runtime.stage(1.0, 1.0), [&](Index c) {
    fits[c] = shapes.latent(grid_of(lognormals, c), weight, c);
  });
  return fits;
}

Vector cross_validate(const LatentCounts& counts, const SurfaceModel& model,
                      const Lognormals& lognormals, const IntVectorView& fold,
                      const VectorView& bandwidths, const Runtime& runtime) {
  ShapeFit shapes(counts, model, lognormals, runtime.stage(0.0, 0.0));
  const int folds = fold.maxCoeff() + 1;
  const auto fits = static_cast<double>(folds * bandwidths.size());
  Vector scores = Vector::Zero(bandwidths.size());
  double done = 0.0;
  for (int left_out = 0; left_out < folds; ++left_out) {
    const Vector tested = (fold.array() == left_out).select(counts.weight, 0.0);
    const Vector trained = counts.weight - tested;
    // From wide to narrow, so that no start remembers the units that are left out.
    for (Index b = bandwidths.size() - 1; b >= 0; --b) {
      shapes.iterate(trained, bandwidths[b], 1e-3,
                     runtime.stage(done / fits, (done + 1) / fits));
      done += 1.0;
      for (Index c = 0; c < counts.cells(); ++c) {
        scores[b] += shapes.loglik(tested, c);
      }
    }
  }
  return scores;
}

}  // namespace graunt
