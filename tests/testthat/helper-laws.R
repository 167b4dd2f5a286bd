hannerz_logit <- function(x, p, level = p[["a0"]], infant = p[["a1"]]) {
  level - infant / x + p[["a2"]] * x^2 / 2 + p[["a3"]] * exp(p[["c"]] * x) / p[["c"]]
}
hannerz_survival <- function(x, p) {
  natural <- stats::plogis(-hannerz_logit(x, p))
  if (!"alpha" %in% names(p)) {
    return(natural)
  }
  p[["alpha"]] * natural +
    (1 - p[["alpha"]]) * stats::plogis(-hannerz_logit(x, p, p[["a4"]], p[["a5"]]))
}
hannerz_hazard <- function(x, p) {
  log(hannerz_survival(x * (1 - 1e-5), p) / hannerz_survival(x * (1 + 1e-5), p)) / (2e-5 * x)
}

# Each law's hazard in plain R, with parameters for it.
oracle_laws <- list(
  gompertz = list(function(x, p) p[1] * exp(p[2] * x), c(a = 5e-5, b = 0.09)),
  makeham = list(function(x, p) p[1] * exp(p[2] * x) + p[3], c(a = 2e-5, b = 0.1, c = 5e-4)),
  weibull = list(function(x, p) p[1] * x^p[2], c(a = 2e-11, b = 5)),
  kannisto = list(function(x, p) stats::plogis(log(p[1]) + p[2] * x), c(a = 2e-5, b = 0.11)),
  beard = list(function(x, p) 1 / (p[3] + exp(-p[2] * x) / p[1]), c(a = 2e-5, b = 0.11, k = 1.3)),
  perks = list(function(x, p) (p[3] + p[1] * exp(p[2] * x)) / (1 + p[4] * p[1] * exp(p[2] * x)),
               c(a = 2e-5, b = 0.11, c = 5e-4, k = 1.3)),
  gamma_gompertz = list(function(x, p) {
    p[1] * exp(p[2] * x) / (1 + p[3] * p[1] * expm1(p[2] * x) / p[2])
  }, c(a = 2e-5, b = 0.11, s2 = 0.15)),
  siler = list(function(x, p) p[1] * exp(-p[2] * x) + p[3] + p[4] * exp(p[5] * x),
               c(a1 = 0.05, b1 = 1.5, a2 = 4e-4, a3 = 2e-5, b3 = 0.1)),
  thiele = list(function(x, p) {
    p[1] * exp(-p[2] * x) + p[3] * exp(-p[4] * (x - p[5])^2 / 2) + p[6] * exp(p[7] * x)
  }, c(a1 = 0.03, b1 = 1.2, a2 = 8e-4, b2 = 0.03, c = 23, a3 = 3e-5, b3 = 0.095)),
  heligman_pollard = list(function(x, p) {
    x <- floor(x)
    log1p(p[1]^((x + p[2])^p[3]) + p[4] * exp(-p[5] * log(x / p[6])^2) + p[7] * p[8]^x)
  }, c(A = 1e-3, B = 0.02, C = 0.11, D = 9e-4, E = 12, F = 21, G = 4e-5, H = 1.1)),
  hannerz = list(hannerz_hazard, c(a0 = -4.810426, a1 = 0.1911276, a2 = 1.275864e-3,
                                   a3 = 9.408326e-6, c = 0.1042431)),
  hannerz_hump = list(hannerz_hazard, c(a0 = -4.633372, a1 = 0.2082656, a2 = 1.543455e-3,
                                        a3 = 4.648610e-7, c = 0.1380603, alpha = 0.9941623,
                                        a4 = 5.469729, a5 = 144.0350))
)

known_law <- function(name) graunt::mortality_law(name, oracle_laws[[name]][[2]])

# Life-table rates of a hazard, by small steps.
oracle_rates <- function(hazard, bounds) {
  step <- 1 / 400
  middle <- seq(step / 2, 130, by = step)
  risk <- step * hazard(middle)
  kept <- is.finite(risk) & middle > bounds[1] & middle < max(bounds)
  risk <- risk[kept]
  dying <- exp(risk - cumsum(risk)) * -expm1(-risk)
  lived <- step * exp(risk - cumsum(risk)) * ifelse(risk > 0, -expm1(-risk) / risk, 1)
  group <- findInterval(middle[kept], bounds)
  c(rowsum(dying, group) / rowsum(lived, group))
}

swedes <- function(sex) {
  graunt::sweden[graunt::sweden$year == 1982 & graunt::sweden$sex == sex & graunt::sweden$age < 100,
                 ]
}

# Simulated people with a Gompertz hazard that smoking multiplies.
simulated_records <- function(size, effect = 0.7) {
  entry <- stats::runif(size, 50, 85)
  smoker <- stats::runif(size) < 0.4
  level <- 5e-5 * exp(effect * smoker)
  death <- log(exp(0.09 * entry) + stats::rexp(size) * 0.09 / level) / 0.09
  end <- entry + stats::runif(size, 1, 12)
  data.frame(entry, exit = pmin(death, end), died = death < end, smoker, score = stats::rnorm(size))
}
