age_term <- function(age, degree) stats::contr.poly(11)[(age - 27.5) / 5, degree]
signs <- function(x, minus, plus) (x %in% plus) - (x %in% minus)
shared_terms <- cbind(dead, alive) ~ signs(smoking, "never", "former") +
  signs(smoking, "moderate", "heavy") +
  signs(smoking, c("never", "former"), c("moderate", "heavy")) +
  signs(sex, "male", "female") + age_term(age, c(1, 2, 3, 5))
shared_divisors <- c(1, 528, 528, 528, 528, 11, 11, 11, 11)

expect_printed <- function(actual, printed, digits = 3) {
  testthat::expect_equal(signif(unname(actual), digits), printed)
}

test_that("the paper's Table 4 is reproduced", {
  fit <- fit_paper(update(shared_terms, . ~ . + signs(alcohol, "no", "yes") +
                            I(signs(alcohol, "no", "yes") * age_term(age, 1))),
                   mix = "loglinear")
  expect_printed(coef(fit) / c(shared_divisors, 528, 5808),
                 c(-4.59, 0.000180, 0.000256, 0.000450, -0.000588, 0.411, 0.0171,
                   -0.0116, -0.00701, 0.00275, -0.000305))
  expect_within(coef(fit), c(-4.58556, 0.09480, 0.13512, 0.23743, -0.31061, 4.52041,
                             0.18793, -0.12754, -0.07712, 1.45103, -1.77391), 5e-6)
  expect_within(tidy(fit)$std.error[c(1:5, 10, 11)],
                c(0.00527, 0.00557, 0.00496, 0.00391, 0.00339, 0.07253, 0.22075), 5e-6)
  expect_within(deviance(fit), 1442.78, 0.005)
  expect_equal(df.residual(fit), 94)
  men <- data.frame(age = "50-54", sex = "male", smoking = c("never", "heavy"),
                    alcohol = c("no", "yes"))
  expect_printed(predict(fit, men), c(0.0012067, 0.058771), 5)
})

test_that("the paper's Table 5 is reproduced", {
  fit <- fit_paper(update(shared_terms, . ~ . + I(signs(alcohol, "no", "yes") *
                                                    age_term(age, 1:3))),
                   mix = "loglinear")
  scaled <- unname(coef(fit)) / c(shared_divisors, rep(5808, 3))
  expect_printed(scaled[-3], c(-4.61, 0.000163, 0.000473, -0.000578, 0.418, 0.0123, -0.0102,
                               -0.00746, 0.000218, -0.000177, -0.000033), c(rep(3, 10), 2))
  # The estimate is 0.00026247. The paper's last digit is what rounding it twice would give.
  expect_within(scaled[3], 0.000263, 0.55e-6)
  expect_within(coef(fit), c(-4.60694, 0.08625, 0.13859, 0.24976, -0.30527, 4.59834, 0.13517,
                             -0.11166, -0.08209, 1.26402, -1.03018, -0.19420), 5e-6)
  expect_within(deviance(fit), 2101.11, 0.005)
  expect_equal(df.residual(fit), 93)
})

test_that("the main-effects model has the reference values, and the true Hessian", {
  reference <- list(loglinear = c(1748.882, 0.61890), equal = c(1789.989, 0.63315))
  matrices <- paper_matrices(~ age + sex + smoking + alcohol)
  for (mix in names(reference)) {
    fit <- fit_paper(cbind(dead, alive) ~ age + sex + smoking + alcohol, mix = mix)
    expect_within(deviance(fit), reference[[mix]][1], 5e-4)
    expect_within(coef(fit)[["sexmale"]], reference[[mix]][2], 5e-6)
    expect_maximum(fit, function(beta) oracle_loglik(beta, matrices, mix))
  }
})

test_that("rates and plain counts have the true Hessian too", {
  matrices <- paper_matrices(~ age + sex + smoking + alcohol)
  tables <- lapply(paper_tables, transform, exposure = alive + dead / 2)
  exposure <- matrices$alive + matrices$dead / 2
  sums <- function(beta, x = matrices$x) c(matrices$w %*% exp(x %*% beta))
  fit <- combine_tables(dead ~ age + sex + smoking + alcohol, tables, paper_levels, "equal")
  expect_maximum(fit, function(beta) {
    sum(stats::dpois(matrices$dead, exposure * sums(beta) / rowSums(matrices$w), log = TRUE))
  })
  fit <- quietly(combine_tables(dead ~ age * sex + smoking, paper_tables, paper_levels,
                                fixed = ~sex))
  x <- paper_matrices(~ age * sex + smoking)$x[, -c(1, 3)]
  margin <- paste(fit$data$study, fit$data$sex)
  loglik <- function(beta) {
    share <- sums(beta, x) / stats::ave(sums(beta, x), margin, FUN = sum)
    sum(mapply(stats::dmultinom, split(matrices$dead, margin), prob = split(share, margin),
               log = TRUE))
  }
  expect_maximum(fit, loglik)
  expect_equal(c(logLik(fit)), loglik(coef(fit)[-c(1, 3)]))
  expect_equal(df.residual(fit), 105 - 5 - 5)
})

test_that("with nothing hidden, the fit is glm's", {
  data <- transform(cps1, exposure = alive + dead / 2, midpoint = parse_ages(age)$age + 2.5)
  pairs <- list(
    list(combine_tables(cbind(dead, alive) ~ age * sex + smoking, data),
         stats::glm(cbind(dead, alive) ~ midpoint * sex + smoking, stats::binomial, data)),
    list(combine_tables(dead ~ age * sex + smoking, data),
         stats::glm(dead ~ midpoint * sex + smoking, stats::poisson, data, offset = log(exposure))),
    list(combine_tables(alive ~ age * sex + smoking, cps1),
         stats::glm(alive ~ midpoint * sex + smoking, stats::poisson, data))
  )
  pearson <- function(x) residuals(x, "pearson")
  response <- function(x) residuals(x, "response")
  for (pair in pairs) {
    for (generic in c(coef, logLik, BIC, deviance, df.residual, nobs, fitted, residuals,
                      pearson, response, extractAIC)) {
      expect_equal(c(generic(pair[[1]])), c(generic(pair[[2]])), ignore_attr = TRUE,
                   tolerance = 1e-7)
    }
    expect_equal(vcov(pair[[1]]), vcov(pair[[2]]), ignore_attr = TRUE, tolerance = 1e-4)
    expect_equal(anova(pair[[1]])$Deviance, anova(pair[[2]])$Deviance)
    expect_equal(drop1(pair[[1]])$AIC, drop1(pair[[2]])$AIC)
  }
})

test_that("known coefficients are recovered from tables of each kind", {
  pooled <- population[population$smoking != "current", ]
  pooled$smoking <- "never|former"
  open <- transform(population, age = ifelse(lower >= 65, "65+", age))
  tables <- list(
    study = tabulate_cells(c("age", "sex", "smoking"), scale = 0.01),
    nation = tabulate_cells("decade", scale = 100),
    company = tabulate_cells(c("age", "sex", "smoking"), pooled)[-3, ],
    survey = tabulate_cells(c("age", "smoking"), open),
    ageless = tabulate_cells("sex")
  )
  for (response in list(cbind(dead, alive) ~ ., deaths ~ .)) {
    fit <- quietly(combine_tables(update(y ~ age + sex + smoking, response), tables))
    expect_within(coef(fit), true_coefficients, 1e-7)
    expect_lt(deviance(fit), 1e-8)
    expect_true(glance(fit)$converged)
  }
})

test_that("plain counts recover a log-linear model from its margins", {
  cells <- transform(population, people = 1e6)
  tables <- list(a = tabulate_cells(c("decade", "sex"), cells),
                 b = tabulate_cells(c("age", "smoking"), cells, scale = 3))
  tables <- lapply(tables, function(x) transform(x, count = deaths, exposure = NULL))
  fit <- combine_tables(count ~ age + sex + smoking + study, tables)
  expect_within(coef(fit), c(true_coefficients + c(log(1e6), 0, 0, 0, 0), log(3)), 1e-8)
  expect_silent(fixed <- combine_tables(count ~ age + sex + smoking, tables, fixed = ~1))
  expect_equal(unname(coef(fixed)), c(NA, true_coefficients[-1]))
  for (model in list(fit, fixed)) {
    expect_equal(predict(model, cbind(cells[c("age", "sex", "smoking")], study = "a")),
                 1e6 * exp(cells$eta))
  }
})

test_that("two margins give the table of independence", {
  fit <- combine_tables(n ~ a + b, list(data.frame(a = c("x", "y"), n = c(30, 70)),
                                        data.frame(b = c("u", "v"), n = c(40, 60))))
  expect_equal(predict(fit, data.frame(a = c("x", "y"), b = c("u", "v"))), c(12, 42))
})

test_that("the order of rows and tables, and the threads, do not matter", {
  set.seed(8)
  formula <- cbind(dead, alive) ~ poly(age, 2) + sex + smoking + alcohol
  shuffled <- lapply(rev(paper_tables), function(x) x[sample(nrow(x)), sample(ncol(x))])
  expect_equal(coef(combine_tables(formula, shuffled, paper_levels)), coef(fit_paper(formula)))
  large <- expand.grid(age = 0:99, area = factor(1:40), sex = c("f", "m"), exposure = 1e3)
  large$deaths <- stats::rpois(nrow(large), exp(large$age / 30))
  tables <- list(large, stats::aggregate(cbind(deaths, exposure) ~ age + area, large, sum))
  fits <- lapply(1:2, function(threads) {
    with_threads(threads, combine_tables(deaths ~ age + area + sex, tables))
  })
  expect_identical(vcov(fits[[1]]), vcov(fits[[2]]))
})

test_that("fractional, tiny, huge and empty counts are fitted", {
  table <- data.frame(age = c(60, 65, 70), deaths = c(1.5, 2, 0), exposure = c(100, 100, 0))
  expect_silent(fit <- combine_tables(deaths ~ 1, table))
  expect_equal(c(logLik(fit)), sum(c(1.5, 2) * log(1.75) - 1.75 - lgamma(c(2.5, 3))))
  expect_equal(nobs(fit), 2)
  formula <- cbind(dead, alive) ~ age + I(age^2) + I(age^3) + sex + smoking + alcohol
  for (scale in c(1e-6, 1e7)) {
    scaled <- lapply(paper_tables, function(x) {
      transform(x, dead = dead * scale, alive = alive * scale)
    })
    expect_silent(fit <- combine_tables(formula, scaled, paper_levels))
    expect_equal(coef(fit), coef(fit_paper(formula)), tolerance = 1e-6)
  }
})

test_that("a level without deaths is reported", {
  table <- transform(cps1, dead = dead * (smoking != "heavy"))
  expect_warning(fit <- combine_tables(cbind(dead, alive) ~ age + smoking, table),
                 "no finite estimate of smokingheavy", class = "graunt_warning")
  expect_output(print(fit), "No finite estimate")
  expect_refusal(combine_tables(cbind(0 * dead, alive) ~ age, cps1), "nothing to estimate")
})

test_that("a table past the limits is refused", {
  wide <- lapply(c("a", "b", "c"), function(name) {
    stats::setNames(data.frame(paste0("level", 1:1000), 1), c(name, "n"))
  })
  expect_refusal(combine_tables(n ~ a + b + c, wide), "3,000,000,000 cells")
  expect_refusal(combine_tables(n ~ a + b, wide[1:2]), "1,999 coefficients")
})
