#include "bridge.h"
#include "core/latent_cell.h"
#include "core/latent_graduate.h"
#include "core/latent_npmle.h"
#include "core/latent_summary.h"
#include "core/latent_surface.h"

namespace {

using graunt::doubles;
using graunt::Index;
using graunt::integers;
using graunt::to_r;
using Rcpp::Named;

graunt::LatentCounts counts_of(const Rcpp::List& counts) {
  return {Rcpp::as<bool>(counts["binomial"]), integers(counts, "start"),
          doubles(counts, "deaths"), doubles(counts, "size"), doubles(counts, "weight")};
}

graunt::Lattice lattice_of(const Rcpp::List& gaps) {
  return {doubles(gaps, "age"), doubles(gaps, "year")};
}

graunt::SurfaceModel model_of(const Rcpp::List& model) {
  return {lattice_of(model["steps"]), lattice_of(model["distances"]),
          Rcpp::as<double>(model["window"]), Rcpp::as<bool>(model["reml"]),
          Rcpp::as<bool>(model["exact"])};
}

/// Distributions as R keeps them: the masses of all cells end to end.
Rcpp::List stack(const std::vector<graunt::Latent>& fits) {
  const auto cells = static_cast<Index>(fits.size());
  Rcpp::NumericVector origin(cells), step(cells), loglik(cells);
  Rcpp::IntegerVector start(cells + 1), iterations(cells);
  Rcpp::LogicalVector converged(cells);
  for (Index c = 0; c < cells; ++c) {
    origin[c] = fits[c].grid.origin;
    step[c] = fits[c].grid.step;
    loglik[c] = fits[c].loglik;
    iterations[c] = fits[c].iterations;
    converged[c] = fits[c].converged;
    start[c + 1] = start[c] + static_cast<int>(fits[c].grid.size);
  }
  Rcpp::NumericVector mass(Rcpp::no_init(start[cells]));
  for (Index c = 0; c < cells; ++c) {
    std::copy_n(fits[c].mass.data(), fits[c].grid.size, mass.begin() + start[c]);
  }
  return Rcpp::List::create(Named("origin") = origin, Named("step") = step,
                            Named("start") = start, Named("mass") = mass,
                            Named("loglik") = loglik, Named("iterations") = iterations,
                            Named("converged") = converged);
}

/// A view of what `stack()` made.
class Stacked {
 public:
  explicit Stacked(const Rcpp::List& latent)
      : start_(integers(latent, "start")),
        origin_(doubles(latent, "origin")),
        step_(doubles(latent, "step")),
        mass_(doubles(latent, "mass")) {}

  graunt::Grid grid(Index c) const {
    return {origin_[c], step_[c], start_[c + 1] - start_[c]};
  }
  graunt::VectorView mass(Index c) const {
    return {mass_.data() + start_[c], grid(c).size};
  }

 private:
  graunt::IntVectorView start_;
  graunt::VectorView origin_, step_, mass_;
};

}  // namespace

// Each cell by itself: the paper's method, or the NPMLE if `lambda` is NA. `grid` is an
// origin, a step and a size, which is 0 to choose one for each cell.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_latent_cells(const Rcpp::List& data, const Rcpp::NumericVector& grid,
                            double lambda, int threads) {
  const graunt::LatentCounts counts = counts_of(data);
  const graunt::Grid given{grid[0], grid[1], static_cast<Index>(grid[2])};
  std::vector<graunt::Latent> fits(counts.cells());
  graunt::parallel_for(counts.cells(), counts.cells_in(lambda >= 1.0 ? 5000 : 500),
                       graunt::r_runtime(threads, true), [&](Index c) {
                         fits[c] = std::isnan(lambda)
                                       ? graunt::npmle(counts[c], given)
                                       : graunt::smoothed_em(counts[c], given, lambda);
                       });
  return stack(fits);
}

// The default method, or the lognormal if the model's `bandwidth` is NA. Of several
// bandwidths, the rows' `fold` chooses one.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_latent_surface(const Rcpp::List& data, const Rcpp::List& settings,
                              int threads) {
  const graunt::LatentCounts counts = counts_of(data);
  const graunt::SurfaceModel model = model_of(settings);
  const graunt::VectorView bandwidths = doubles(settings, "bandwidth");
  const graunt::Runtime runtime = graunt::r_runtime(threads, true);
  const bool choosing = bandwidths.size() > 1;
  const double first = choosing ? 0.02 : 0.25;
  const double last = choosing ? 0.97 : first;
  const graunt::Lognormals lognormals =
      graunt::fit_lognormals(counts, model, runtime.stage(0.0, first));
  graunt::Vector scores;
  Index best = 0;
  if (choosing) {
    scores = graunt::cross_validate(counts, model, lognormals, integers(data, "fold"),
                                    bandwidths, runtime.stage(first, last));
    scores.maxCoeff(&best);
  }
  Rcpp::List result = stack(graunt::fit_shapes(
      counts, model, lognormals, bandwidths[best], runtime.stage(last, 1.0)));
  result["mu"] = to_r(lognormals.mu);
  result["sigma"] = to_r(lognormals.sigma);
  result["bandwidth"] = bandwidths[best];
  result["scores"] = to_r(scores);
  return result;
}

// Each cell's mean and sd; its `LevelError`; the density at its grid's edge over that at
// its peak; its deaths and size; and then its quantiles.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_latent_summary(const Rcpp::List& data, const Rcpp::List& latent,
                                       const Rcpp::NumericVector& probabilities) {
  constexpr Index kFixed = 8;
  const graunt::LatentCounts counts = counts_of(data);
  const Stacked stacked(latent);
  graunt::Matrix result =
      graunt::Matrix::Constant(counts.cells(), kFixed + probabilities.size(), NA_REAL);
  for (Index c = 0; c < counts.cells(); ++c) {
    const graunt::CellCounts cell = counts[c];
    result.row(c).segment(6, 2) << cell.weight.dot(cell.deaths),
        cell.weight.dot(cell.size);
    const graunt::Grid grid = stacked.grid(c);
    if (grid.size == 0) {
      continue;
    }
    const graunt::VectorView mass = stacked.mass(c);
    const graunt::Moments moments = graunt::moments(grid, mass);
    const graunt::LevelError error = graunt::level_error(cell, moments);
    result.row(c).head(6) << moments.mean, moments.sd, error.precision, error.noise,
        error.about_spread, std::max(mass[0], mass[grid.size - 1]) / mass.maxCoeff();
    for (Index i = 0; i < probabilities.size(); ++i) {
      result(c, kFixed + i) = graunt::quantile(grid, mass, probabilities[i]);
    }
  }
  return to_r(result);
}

// A column for each row of the counts; see `Posterior` for the rows.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_latent_posteriors(const Rcpp::List& data,
                                          const Rcpp::List& latent, double tail,
                                          bool discrete, int threads) {
  const graunt::LatentCounts counts = counts_of(data);
  const Stacked stacked(latent);
  graunt::Matrix result =
      graunt::Matrix::Constant(graunt::kPosteriorRows, counts.deaths.size(), NA_REAL);
  graunt::parallel_for(
      counts.cells(), counts.cells_in(50000), graunt::r_runtime(threads), [&](Index c) {
        if (stacked.grid(c).size > 0) {
          result.middleCols(counts.start[c], counts[c].units()) = graunt::posteriors(
              counts[c], stacked.grid(c), stacked.mass(c), tail, discrete);
        }
      });
  return to_r(result);
}

// The `penalties` are chosen if there are none, and are returned beside the links.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_graduate(const Rcpp::List& rough, const Rcpp::NumericVector& penalties) {
  const graunt::RoughSurface surface{lattice_of(rough["distances"]),
                                     doubles(rough, "deaths"),
                                     doubles(rough, "exposure")};
  const graunt::Runtime runtime = graunt::r_runtime(1);
  const graunt::Penalties used = penalties.size() == 2
                                     ? graunt::Penalties(penalties[0], penalties[1])
                                     : graunt::choose_penalties(surface, runtime);
  return Rcpp::List::create(
      Named("link") = to_r(graunt::graduate(surface, used, runtime)),
      Named("penalties") = to_r(graunt::Vector(used)));
}
