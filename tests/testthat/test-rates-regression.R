set.seed(11)
cells <- simulated_cells()
fit <- fit_rates(deaths ~ age + sex, cells)
design <- stats::model.matrix(~ age + sex, cells)

cell_terms <- function(count, log_mean, sigma) {
  cpp_poisson_lognormal(list(count = count, log_mean = log_mean), sigma)
}

test_that("a cell's likelihood and derivatives match quadrature", {
  for (count in c(0, 1.5, 20, 3e6)) {
    for (sigma in c(1e-3, -0.05, 0.7, 3)) {
      at <- c(log(count + 0.5) + 0.7 * sqrt(sigma^2 + 1 / (count + 1)), sigma)
      term <- function(at, names) unlist(cell_terms(count, at[1], at[2])[names], use.names = FALSE)
      step <- rep(1e-4 * sqrt(sigma^2 + 1 / (count + 1)), 2)
      expect_within(term(at, "value") + saturated_loglik(count),
                    oracle_lognormal(count, at[1], sigma), 2e-8)
      expect_equal(term(at, c("d_mean", "d_sigma")),
                   c(jacobian(function(x) term(x, "value"), at, step)), tolerance = 1e-5)
      expect_equal(term(at, c("d_mean_mean", "d_mean_sigma", "d_mean_sigma", "d_sigma_sigma")),
                   c(jacobian(function(x) term(x, c("d_mean", "d_sigma")), at, step)),
                   tolerance = 1e-5)
    }
  }
})

test_that("the fit maximises the exact likelihood, with its Hessian", {
  loglik <- function(p) {
    sum(oracle_lognormal(cells$deaths, design %*% p[1:3] + log(cells$exposure), p[4]))
  }
  estimate <- c(coef(fit), sigma(fit))
  expect_equal(c(logLik(fit)), loglik(estimate))
  score <- function(u) {
    c(jacobian(function(u) loglik(estimate + c(fit$root %*% u)), u, rep(0.01, 4)))
  }
  expect_within(score(numeric(4)), 0, 1e-4)
  expect_within(-jacobian(score, numeric(4), rep(0.01, 4)), diag(4), 1e-3)
  limits <- confint(fit, "sigma")
  profile <- stats::optim(numeric(3), function(u) {
    -loglik(c(coef(fit) + fit$root[1:3, 1:3] %*% u, limits[2]))
  }, method = "BFGS")
  expect_within(2 * (logLik(fit) + profile$value), stats::qchisq(0.95, 1), 1e-3)
})

test_that("the Poisson family is glm", {
  formula <- deaths ~ splines::ns(age, 3) * sex + factor(year) + offset(age / 100)
  ours <- fit_rates(formula, cells, family = "poisson")
  theirs <- stats::glm(formula, stats::poisson, cells, offset = log(exposure))
  for (generic in c(coef, logLik, BIC, deviance, df.residual, fitted, residuals)) {
    expect_equal(c(generic(ours)), c(generic(theirs)), ignore_attr = TRUE, tolerance = 1e-7)
  }
  new <- data.frame(age = c(52, 77), sex = "male", year = 2003, exposure = 1000)
  expect_equal(predict(ours, new, "deaths"), unname(predict(theirs, new, "response")))
  raw <- fit_rates(deaths ~ year + I(year^2) + age, cells, family = "poisson")
  expect_equal(predict(raw, new, interval = "confidence"),
               predict(update(raw, . ~ poly(year, 2) + age), new, interval = "confidence"))
})

test_that("with millions of deaths, ML and REML are those of the linear model", {
  huge <- simulated_cells(exposure = 1e10)
  linear <- stats::lm(log(deaths / exposure) ~ factor(age) + sex, huge)
  ml <- fit_rates(deaths ~ factor(age) + sex, huge)
  reml <- update(ml, reml = TRUE)
  expect_equal(coef(ml), coef(linear), tolerance = 1e-6)
  expect_equal(c(sigma(ml), sigma(reml)), sigma(linear) * sqrt(c(71 / 80, 1)), tolerance = 1e-5)
  expect_equal(vcov(reml), vcov(linear), tolerance = 1e-4)
  expect_within(logLik(reml), logLik(linear, REML = TRUE) - sum(log(huge$deaths)), 1e-4)
  expect_message(compared <- drop1(reml), "maximum likelihood")
  expect_equal(compared, drop1(ml))
})

test_that("sigma = 0 is an ordinary answer, and its test is halved", {
  exact <- transform(cells, deaths = exposure * exp(-10 + 0.09 * age))
  for (reml in c(FALSE, TRUE)) {
    expect_silent(flat <- fit_rates(deaths ~ age, exact, reml = reml))
    expect_equal(c(coef(flat), sigma(flat)), c(-10, 0.09, 0), ignore_attr = TRUE)
    expect_equal(glance(flat)$sigma_p_value, 1)
  }
  expect_equal(confint(flat, "sigma")[1], 0)
  poisson <- update(fit, family = "poisson")
  p_value <- stats::pchisq(2 * c(logLik(fit) - logLik(poisson)), 1, lower.tail = FALSE) / 2
  expect_equal(log(c(glance(fit)$sigma_p_value, anova(poisson, fit)[["Pr(>Chi)"]][2])),
               rep(log(p_value), 2))
})

test_that("the best maximum is found when cells differ greatly in size", {
  mixed <- data.frame(deaths = c(1e5, 2, 30, 1, 25, 3, 40), exposure = c(1e6, rep(100, 6)))
  profile <- vapply(c(0, 0.5, 1, 1.5), function(sigma) {
    stats::optimize(function(b) sum(oracle_lognormal(mixed$deaths, b + log(mixed$exposure), sigma)),
                    c(-4, -1), maximum = TRUE)$objective
  }, 0)
  expect_gte(c(logLik(fit_rates(deaths ~ 1, mixed))), max(profile))
})

test_that("aliased terms are NA, and predictions that need them warn", {
  cohorts <- transform(cells, cohort = year - age)
  expect_warning(apc <- fit_rates(deaths ~ age + year + cohort, cohorts),
                 "cohort: aliased with age, year", class = "graunt_warning")
  expect_equal(coef(apc)[1:3], coef(fit_rates(deaths ~ age + year, cells)), tolerance = 1e-7)
  expect_silent(predict(apc, cohorts))
  expect_warning(predict(apc, transform(cohorts, cohort = 1900)), "depend on cohort")
})

test_that("a level without deaths leaves the other estimates alone", {
  for (empty in c(50, 65)) {
    for (reml in c(FALSE, TRUE)) {
      sparse <- transform(cells, deaths = deaths * (age != empty))
      expect_warning(holed <- fit_rates(deaths ~ sex + factor(age), sparse, reml = reml),
                     "no finite estimate")
      rest <- fit_rates(deaths ~ sex + factor(age), sparse[sparse$age != empty, ], reml = reml)
      new <- data.frame(age = 80, sex = "male")
      expect_equal(predict(holed, new, interval = "confidence"),
                   predict(rest, new, interval = "confidence"), tolerance = 1e-5)
      expect_lt(predict(holed, data.frame(age = empty, sex = "male")), 1e-9)
      expect_true(all(is.finite(quietly(life_table(holed))$ex_upper)))
    }
  }
})

test_that("shrunken rates are posterior means, and cover the true rates", {
  rows <- augment(fit)
  log_mean <- c(design %*% coef(fit)) + log(cells$exposure)
  posterior <- exp(oracle_lognormal(cells$deaths, log_mean, sigma(fit),
                                    function(u) exp(sigma(fit) * u)) -
                     oracle_lognormal(cells$deaths, log_mean, sigma(fit)))
  expect_equal(rows$.fitted, posterior * exp(log_mean) / cells$exposure)
  expect_equal(rows$.predicted, exp(log_mean + sigma(fit)^2 / 2) / cells$exposure)
  set.seed(12)
  covered <- replicate(40, {
    drawn <- simulated_cells(exposure = 300)
    rows <- augment(fit_rates(deaths ~ age + sex, drawn, reml = TRUE))
    mean(rows$.lower < drawn$rate & drawn$rate < rows$.upper)
  })
  expect_within(mean(covered), 0.94, 0.04)
})

test_that("prediction intervals are quantiles of the Poisson-lognormal law", {
  for (case in list(c(0.3, 1), c(6, 0.1), c(6, 1.2), c(400, 0.3))) {
    limits <- lognormal_limits(log(case[1]), case[2], 0.9)
    cdf <- cumsum(exp(oracle_lognormal(0:(limits$upper + 1), log(case[1]), case[2])))
    expect_equal(unlist(limits), c(lower = sum(cdf < 0.05), upper = sum(cdf < 0.95)))
  }
  new <- data.frame(age = 70, sex = "male")
  wide <- predict(fit, new, interval = "prediction")
  expect_gt(log(wide$upper / wide$lower), 2 * 1.96 * sigma(fit))
  expect_gt(predict(fit, cbind(new, exposure = 500), interval = "prediction")$upper, wide$upper)
  draws <- as.matrix(simulate(fit, 2000, seed = 1))
  expect_within(mean((draws - fitted(fit))^2 / (fitted(fit) + fitted(fit)^2 * expm1(sigma(fit)^2))),
                1, 0.02)
})

test_that("labels, and ages of another width, are read rightly", {
  labelled <- transform(cells, age = paste0(age, "-", age + 4))
  expect_message(by_label <- fit_rates(deaths ~ age + sex, labelled), "lower bound")
  expect_equal(coef(by_label), coef(fit))
  new <- data.frame(sex = "male")
  expect_equal(predict(fit, cbind(new, age = "62")), predict(fit, cbind(new, age = 62)))
  single <- quietly(life_table(fit, new, ages = 50:89))
  expect_equal(single$mx[13], predict(fit, cbind(new, age = "60-64")))
  expect_within(single$ex[1], quietly(life_table(fit, new))$ex[1], 0.1)
  steps <- fit_rates(deaths ~ age + sex, transform(labelled, age = factor(age)))
  expect_equal(deviance(steps), deviance(update(fit, . ~ factor(age) + sex)))
  expect_equal(quietly(life_table(steps, new, ages = 50:89))$mx[11:15],
               rep(predict(steps, cbind(new, age = "60-64")), 5))
})

test_that("life expectancy carries the error of the coefficients and of sigma", {
  value <- function(p) {
    fit$coefficients[] <- p[1:3]
    fit$extra$sigma <- p[4]
    quietly(life_expectancy(fit))
  }
  estimate <- c(coef(fit), sigma(fit))
  gradient <- jacobian(function(p) value(p)$ex, estimate)
  expect_equal(value(estimate)$se, sqrt(rowSums((gradient %*% fit$root)^2)), tolerance = 1e-5)
})

test_that("a large design is built sparse, with the same result on any threads", {
  set.seed(13)
  large <- expand.grid(area = factor(1:330), age = seq(0, 95, 5), year = 1:5, male = c(FALSE, TRUE),
                       exposure = 1e3)
  large$deaths <- stats::rpois(nrow(large),
                               exp(1 + large$age / 40 + 0.1 * stats::rnorm(nrow(large))))
  formula <- deaths ~ area + splines::ns(age, 2) * male + ordered(year)
  sparse <- fit_rates(formula, large)
  expect_s4_class(design_matrix(sparse$design, sparse$design$frame), "dgCMatrix")
  rows <- sample(nrow(large), 200)
  expect_equal(predict(sparse, large[rows, ]) * 1e3, fitted(sparse)[rows])
  expect_equal(augment(sparse)$.predicted * 1e3, fitted(sparse))
  expect_within(sigma(sparse), 0.1, 4 * glance(sparse)$sigma_se)
  expect_identical(coef(with_threads(1, fit_rates(formula, large))), coef(sparse))
})

test_that("awkward cells are handled or named", {
  halves <- data.frame(deaths = c(1.5, 2), exposure = 100)
  expect_silent(small <- fit_rates(deaths ~ 1, halves))
  expect_true(is.finite(AIC(small)))
  expect_equal(predict(fit_rates(deaths ~ 1, data.frame(deaths = 5, exposure = 500)),
                       data.frame(exposure = 1000), "deaths"), 10)
  expect_warning(fewer <- update(fit, data = transform(cells, deaths = replace(deaths, 1, NA))),
                 "1 row with missing")
  expect_equal(coef(fewer), coef(update(fit, data = cells[-1, ])))
  causes <- merge(transform(cells, deaths = deaths / 2), data.frame(cause = c("a", "b")))
  expect_equal(coef(quietly(update(fit, data = causes))), coef(fit))
  expect_refusal(update(fit, . ~ . + offset(log(exposure))), "without an offset")
  expect_refusal(update(fit, . ~ . + region), "no column region")
  expect_refusal(update(fit, data = transform(cells, sex = replace(sex, 3, NA))), "row 3")
  expect_refusal(update(fit, data = transform(cells, exposure = 0)), "no exposure in row 1")
  expect_refusal(update(fit, data = transform(cells, deaths = 0)), "no deaths")
  expect_refusal(predict(fit, data.frame(age = 60)), "needs the column sex")
  expect_refusal(predict(fit, data.frame(age = 60, sex = "other")), "New sex: other")
  expect_refusal(predict(update(fit, . ~ I(age - mean(age))), data.frame(age = 61)), "exists only")
})

test_that("every view draws, and a mistyped cell is ringed", {
  typo <- update(fit, . ~ . + year,
                 data = transform(cells, deaths = replace(deaths, 20, deaths[20] * 10)))
  for (model in list(typo, fit_rates(deaths ~ 1, cells[1:8, c("deaths", "exposure")]))) {
    for (type in c("effects", "density", "residuals", "fit")) {
      expect_draws(ggplot2::autoplot(model, type))
    }
  }
  ringed <- ggplot2::autoplot(typo, "residuals")$layers[[2]]$data
  expect_equal(c(ringed$.age, ringed$.year), c(cells$age[20], cells$year[20]))
})

test_that("wide age groups are gathered from the fitted ones", {
  counts <- made_up_counts()
  steps <- fit_rates(deaths ~ factor(age), transform(counts, width = c(diff(age), Inf)),
                     family = "poisson")
  whole <- life_table(counts)
  wide <- life_table(steps, ages = c(0, 5, 45, 65))
  expect_equal(wide$ex_upper, whole$ex_upper[whole$age %in% wide$age])
  expect_equal(wide$mx[1], sum(whole$dx[1:2]) / sum(whole$Lx[1:2]))
  expect_equal(as.list(wide)[c("qx", "Lx")], oracle_life_table(wide$age, wide$mx, wide$ax)[c(1, 4)])
  expect_refusal(predict(steps, data.frame(age = "0-4")), "span several")
  expect_refusal(predict(steps, data.frame(age = "65+")), "span several")
})

test_that("new numbers may come as a factor, and missing deaths are still expected", {
  trend <- update(fit, . ~ age + year)
  new <- data.frame(age = 60, year = c(2003, 2010))
  expect_equal(predict(trend, transform(new, year = factor(year))), predict(trend, new))
  holed <- suppressWarnings(update(fit, data = transform(cells, deaths = replace(deaths, 1, NA))))
  expect_equal(unlist(augment(holed)[1, c(".observed", ".expected", ".resid")], use.names = FALSE),
               c(NA, predict(holed, cells[1, ], "deaths"), NA))
})

test_that("effects are drawn within the data, and from a level that has deaths", {
  crossed <- update(fit, . ~ age + sex * year)
  view <- ggplot2::autoplot(crossed)$data
  rates <- predict(crossed, data.frame(age = 60, sex = c("female", "male"), year = 2003))
  expect_equal(view$.ratio[view$.label == "male"], rates[2] / rates[1])
  empty <- suppressWarnings(fit_rates(deaths ~ factor(age),
                                      transform(cells, deaths = deaths * (age > 50))))
  expect_equal(ggplot2::autoplot(empty)$data$.x, seq(55, 85, 5))
})

test_that("intervals that rest on few cells come with a warning", {
  few <- subset(area_counts(), area == "a" & year < 2004)
  expect_silent(fit <- fit_rates(deaths ~ factor(age) + factor(year), transform(
    few, deaths = 100 * deaths, exposure = 100 * exposure
  )))
  expect_warning(confint(fit), "18 cells less 8 coefficients.*83%")
  expect_warning(predict(fit, interval = "confidence"), "reml = TRUE")
  expect_silent(predict(fit))
  expect_output(print(fit), "18 cells less")
})
