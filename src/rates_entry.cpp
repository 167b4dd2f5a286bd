#include <vector>

#include "bridge.h"
#include "core/poisson_lognormal.h"
#include "core/rates_average.h"
#include "core/rates_dynamic.h"
#include "core/rates_lifelines.h"
#include "core/rates_regression.h"

namespace {

using graunt::doubles;
using graunt::Index;
using graunt::to_r;
using Rcpp::Named;

/// The design `x`: a dense matrix, or the slots of a compressed sparse column matrix.
graunt::SparseDesign design_from(const Rcpp::List& input) {
  if (Rf_isMatrix(input["x"]) != FALSE) {
    const Eigen::SparseMatrix<double> columns = graunt::matrix(input, "x").sparseView();
    return columns;
  }
  const Rcpp::List slots = input["x"];
  const graunt::IntVectorView size = graunt::integers(slots, "dim");
  const graunt::VectorView values = doubles(slots, "x");
  return Eigen::Map<const Eigen::SparseMatrix<double>>(
      size[0], size[1], values.size(), graunt::integers(slots, "p").data(),
      graunt::integers(slots, "i").data(), values.data());
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_poisson_lognormal(const Rcpp::List& cells, double sigma) {
  const graunt::VectorView count = doubles(cells, "count");
  const graunt::VectorView log_mean = doubles(cells, "log_mean");
  graunt::Matrix terms(count.size(), 8);
  for (Index i = 0; i < count.size(); ++i) {
    const graunt::CellLikelihood cell =
        graunt::poisson_lognormal(count[i], log_mean[i], sigma);
    terms.row(i) << cell.value, cell.d_mean, cell.d_sigma, cell.d_mean_mean,
        cell.d_mean_sigma, cell.d_sigma_sigma, cell.effect, cell.effect_variance;
  }
  const auto column = [&](Index j) { return to_r(graunt::Vector(terms.col(j))); };
  return Rcpp::List::create(
      Named("value") = column(0), Named("d_mean") = column(1),
      Named("d_sigma") = column(2), Named("d_mean_mean") = column(3),
      Named("d_mean_sigma") = column(4), Named("d_sigma_sigma") = column(5),
      Named("effect") = column(6), Named("effect_variance") = column(7));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_rates(const Rcpp::List& input, double sigma, bool reml, int threads) {
  const graunt::RateFit fit = graunt::fit_rate_regression(
      design_from(input), {doubles(input, "deaths"), doubles(input, "offset")},
      {sigma, reml}, graunt::r_runtime(threads));
  return Rcpp::List::create(
      Named("aliasing") = to_r(fit.aliasing),
      Named("coefficients") = to_r(fit.coefficients), Named("sigma") = fit.sigma,
      Named("root") = to_r(fit.root), Named("drift") = to_r(fit.drift),
      Named("loglik") = fit.loglik, Named("loglik_at_zero") = fit.loglik_at_zero,
      Named("linear") = to_r(fit.linear), Named("cell_loglik") = to_r(fit.cell_loglik),
      Named("iterations") = fit.iterations, Named("converged") = fit.converged);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_find_aliasing(const Rcpp::List& input) {
  return to_r(graunt::prepare_design(design_from(input), doubles(input, "used"),
                                     graunt::r_runtime(1))
                  .aliasing);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_dynamic(const Rcpp::List& input, const Rcpp::List& options) {
  const graunt::DynamicFit fit = graunt::fit_autoregression(
      {doubles(input, "deaths"), doubles(input, "exposure")}, graunt::matrix(input, "x"),
      {Rcpp::as<bool>(options["stationary"]), Rcpp::as<double>(options["persistence"]),
       Rcpp::as<bool>(options["has_sigma"]), Rcpp::as<bool>(options["exact"])},
      graunt::r_runtime(1));
  return Rcpp::List::create(
      Named("parameters") = to_r(fit.parameters), Named("root") = to_r(fit.root),
      Named("loglik") = fit.smoothed.loglik, Named("loglik_at_zero") = fit.loglik_at_zero,
      Named("state") = to_r(fit.smoothed.mean),
      Named("variance") = to_r(fit.smoothed.variance),
      Named("gradient") = to_r(fit.gradient), Named("ahead") = to_r(fit.predicted.mean),
      Named("ahead_variance") = to_r(fit.predicted.variance),
      Named("exact") = fit.is_exact, Named("iterations") = fit.iterations,
      Named("converged") = fit.converged);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_average_states(const Rcpp::List& input, bool stationary) {
  const graunt::VectorView persistence = doubles(input, "persistence");
  const graunt::Average states =
      graunt::average_states({doubles(input, "deaths"), doubles(input, "exposure")},
                             graunt::matrix(input, "x"), graunt::matrix(input, "future"),
                             {doubles(input, "coefficients"), persistence[0],
                              persistence[1], persistence[2], stationary},
                             graunt::r_runtime(1));
  return Rcpp::List::create(
      Named("mean") = to_r(states.mean), Named("variance") = to_r(states.variance),
      Named("sigma") = states.sigma, Named("log_weight") = states.log_weight);
}

// [[Rcpp::export]]
Rcpp::List cpp_draw_lifelines(const Rcpp::List& cohorts, double from, int runs) {
  const graunt::Lifelines lines = graunt::draw_lifelines(
      {doubles(cohorts, "bounds"), doubles(cohorts, "births"), doubles(cohorts, "ages"),
       graunt::matrix(cohorts, "cumulative_hazard")},
      from, runs, [] { return R::unif_rand(); }, graunt::r_runtime(1));
  return Rcpp::List::create(Named("sim") = lines.run, Named("birth") = lines.birth,
                            Named("death") = lines.death);
}
