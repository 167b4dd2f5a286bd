#include <vector>

#include "bridge.h"
#include "core/combine_fit.h"
#include "core/combine_mix.h"

namespace {

using graunt::doubles;
using graunt::integers;
using graunt::to_r;
using Rcpp::Named;

graunt::Lists lists_from(const Rcpp::List& input) {
  return {integers(input, "start"), integers(input, "item")};
}

graunt::Labels labels_from(const Rcpp::List& input) {
  return {Rcpp::as<int>(input["size"]), lists_from(input), integers(input, "set")};
}

graunt::Mixture mixture_from(const Rcpp::List& input) {
  return {lists_from(input), doubles(input, "weight"),
          static_cast<graunt::Pooling>(Rcpp::as<int>(input["pooling"]))};
}

graunt::Counts counts_from(const Rcpp::List& input) {
  return {doubles(input, "observed"), doubles(input, "size"), integers(input, "margin")};
}

graunt::Aliasing aliasing_from(const Rcpp::List& input) {
  graunt::Aliasing aliasing;
  for (const int column : Rcpp::IntegerVector(input["kept"])) {
    aliasing.kept.push_back(column - 1);
  }
  aliasing.basis = graunt::matrix(input, "basis");
  return aliasing;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_cover_rows(const Rcpp::List& variables, int rows) {
  std::vector<graunt::Labels> labels;
  for (const Rcpp::List variable : variables) {
    labels.push_back(labels_from(variable));
  }
  const graunt::Cover cover = graunt::cover_rows(labels, rows);
  return Rcpp::List::create(Named("start") = cover.start, Named("item") = cover.cell);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_level_shares(const Rcpp::List& variable,
                                     const Rcpp::List& totals) {
  return to_r(graunt::level_shares(labels_from(variable), integers(totals, "stratum"),
                                   doubles(totals, "people")));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_rake(const Rcpp::List& totals) {
  const graunt::Raked raked =
      graunt::rake(doubles(totals, "shares"),
                   {lists_from(totals), integers(totals, "table"),
                    integers(totals, "stratum"), doubles(totals, "people")},
                   graunt::r_runtime(1));
  return Rcpp::List::create(Named("shares") = to_r(raked.shares),
                            Named("converged") = raked.converged);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_find_estimable(const Rcpp::List& design, const Rcpp::List& mixture,
                              const Rcpp::List& counts, int threads) {
  return to_r(graunt::find_estimable(graunt::matrix(design, "x"), mixture_from(mixture),
                                     counts_from(counts), graunt::r_runtime(threads)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_combined(const Rcpp::List& design, const Rcpp::List& aliasing,
                            const Rcpp::List& mixture, const Rcpp::List& counts,
                            int threads) {
  const graunt::Mixture cells = mixture_from(mixture);
  const graunt::Counts data = counts_from(counts);
  const graunt::Runtime runtime = graunt::r_runtime(threads);
  const graunt::CombinedFit fit =
      graunt::fit_combined({graunt::matrix(design, "x"), doubles(design, "offset"),
                            aliasing_from(aliasing), cells, data, runtime});
  return Rcpp::List::create(
      Named("coefficients") = to_r(fit.coefficients), Named("root") = to_r(fit.root),
      Named("score") = to_r(fit.score), Named("next_step") = to_r(fit.next_step),
      Named("expected") = to_r(fit.expected), Named("deviance") = fit.deviance,
      Named("iterations") = fit.iterations, Named("converged") = fit.converged);
}

// Each count's link and its gradient, given the linear predictor `eta` of the design.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_pool_cells(const Rcpp::List& design, const Rcpp::List& mixture,
                          int threads) {
  const graunt::Mixture cells = mixture_from(mixture);
  const graunt::Pooled pooled =
      graunt::pool_cells(cells, doubles(design, "eta"), graunt::r_runtime(threads));
  const graunt::Matrix gradient = graunt::sum_rows(
      cells.rows, pooled.slope, graunt::matrix(design, "x"), 0, cells.rows.size());
  return Rcpp::List::create(Named("link") = to_r(pooled.theta),
                            Named("gradient") = to_r(gradient));
}
