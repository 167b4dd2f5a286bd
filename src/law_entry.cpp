#include <string>
#include <vector>

#include "bridge.h"
#include "core/law_judge.h"

namespace {

using graunt::doubles;
using graunt::Index;
using graunt::integers;
using graunt::to_r;
using Rcpp::Named;

/// `sampler(ages, parameters)` is an R function that returns the hazard and its gradient.
graunt::CurveMaker sampled_law(const Rcpp::Function& sampler) {
  return [sampler](const graunt::Parameters& p, const graunt::AgeRange& range) {
    graunt::Vector values(graunt::kLevelSlot);
    for (Index j = 0; j < values.size(); ++j) {
      values[j] = p[j].value;
    }
    return graunt::sampled_curve(
        [&](const graunt::Vector& ages) -> graunt::Matrix {
          const Rcpp::NumericMatrix sample = sampler(to_r(ages), to_r(values));
          return graunt::MatrixView(sample.begin(), sample.nrow(), sample.ncol());
        },
        range);
  };
}

const graunt::Law& find_law(const std::string& name) {
  for (const graunt::Law& law : graunt::laws()) {
    if (name == law.name) {
      return law;
    }
  }
  Rcpp::stop("There is no law named %s.", name);
}

graunt::CurveModel model_from(const Rcpp::List& input) {
  graunt::CurveModel model{
      {},
      {},
      static_cast<graunt::Relation>(Rcpp::as<int>(input["relation"])),
      doubles(input, "base"),
      graunt::matrix(input, "x"),
      integers(input, "slot")};
  const Rcpp::RObject law = input["law"];
  if (Rcpp::is<Rcpp::Function>(law)) {
    model.law = sampled_law(Rcpp::Function(law));
  } else if (Rcpp::is<Rcpp::List>(law)) {
    const Rcpp::List table(law);
    model.table = std::make_shared<const graunt::TableStandard>(
        doubles(table, "age"), doubles(table, "width"), doubles(table, "rate"));
  } else {
    model.law = find_law(Rcpp::as<std::string>(law)).make;
  }
  return model;
}

graunt::Spans spans_from(const Rcpp::List& input) {
  return {integers(input, "pattern"), doubles(input, "from"), doubles(input, "to")};
}

graunt::Search search_from(const Rcpp::List& input) {
  return {integers(input, "scale"), doubles(input, "lower"), doubles(input, "upper"),
          graunt::matrix(input, "starts"), graunt::matrix(input, "restarts")};
}

struct Problem {
  graunt::CurveModel model;
  graunt::Observations data;
  graunt::Search search;
  bool calls_r;
};

Problem problem_from(const Rcpp::List& input) {
  const Rcpp::List model = input["model"];
  const Rcpp::List data = input["data"];
  return {model_from(model),
          {spans_from(data), doubles(data, "deaths"), doubles(data, "size"),
           static_cast<graunt::Sampling>(Rcpp::as<int>(data["sampling"]))},
          search_from(input["search"]),
          Rf_isFunction(model["law"]) != FALSE};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_laws() {
  Rcpp::List all;
  for (const graunt::Law& law : graunt::laws()) {
    Rcpp::List parameters;
    for (const graunt::LawParameter& p : law.parameters) {
      parameters.push_back(
          Rcpp::NumericVector{static_cast<double>(p.scale), p.lower, p.upper, p.start,
                              p.other_start, static_cast<double>(p.part), p.absent},
          p.name);
    }
    all.push_back(Rcpp::List::create(Named("formula") = law.formula,
                                     Named("parameters") = parameters,
                                     Named("restarts") = law.restarts,
                                     Named("designed") = law.restart != nullptr),
                  law.name);
  }
  return all;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_law_restart(const std::string& name,
                                    const Rcpp::NumericVector& point) {
  return to_r(find_law(name).restart(graunt::VectorView(point.begin(), point.size())));
}

// One problem has all the threads, and can be interrupted. Several get a thread each, so
// they must be brief, and must not call R.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_curves(const Rcpp::List& input, int threads) {
  const Index count = input.size();
  std::vector<Problem> problems;
  problems.reserve(count);
  for (Index i = 0; i < count; ++i) {
    problems.push_back(problem_from(input[i]));
    if (count > 1 && problems.back().calls_r) {
      Rcpp::stop("A law that is an R function must be fitted alone.");
    }
  }
  const graunt::Runtime runtime = graunt::r_runtime(threads);
  const graunt::Runtime inner = count == 1 ? runtime : graunt::Runtime{};
  std::vector<graunt::CurveFit> fits(count);
  graunt::parallel_for(count, 16 * Index{threads}, runtime, [&](Index i) {
    const Problem& problem = problems[i];
    fits[i] = graunt::search_curves(problem.model, problem.data, problem.search,
                                    !problem.calls_r, inner);
  });
  Rcpp::List results(count);
  for (Index i = 0; i < count; ++i) {
    const graunt::CurveFit& fit = fits[i];
    results[i] = Rcpp::List::create(
        Named("coefficients") = to_r(fit.coefficients),
        Named("information") = to_r(fit.information), Named("value") = fit.value,
        Named("iterations") = fit.iterations, Named("converged") = fit.converged);
  }
  return results;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_judge_estimates(const Rcpp::List& found, const Rcpp::List& search) {
  const graunt::Judgement judged = graunt::judge_estimates(
      doubles(found, "coefficients"), Rcpp::as<std::vector<bool>>(found["free"]),
      graunt::matrix(found, "information"), search_from(search));
  return Rcpp::List::create(Named("root") = to_r(judged.root),
                            Named("on_bound") = judged.on_bound,
                            Named("unidentified") = judged.unidentified);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_partial_root(const Rcpp::NumericMatrix& information) {
  return to_r(
      graunt::partial_root(
          graunt::MatrixView(information.begin(), information.nrow(), information.ncol()))
          .root);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_curve_values(const Rcpp::List& model, const Rcpp::List& spans,
                            int quantity, bool with_gradient, int threads) {
  const graunt::CurveValues values = graunt::curve_values(
      model_from(model), spans_from(spans), doubles(model, "coefficients"),
      static_cast<graunt::Quantity>(quantity), with_gradient, graunt::r_runtime(threads));
  return Rcpp::List::create(Named("value") = to_r(values.value),
                            Named("ax") = to_r(values.ax),
                            Named("gradient") = to_r(values.gradient));
}
