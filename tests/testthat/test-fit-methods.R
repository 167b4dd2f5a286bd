tables <- paper_tables
small <- combine_tables(cbind(dead, alive) ~ age + sex, tables, paper_levels)
large <- update(small, . ~ . + smoking + alcohol)

test_that("the summary shows the studies, the overdispersion and the mix", {
  studies <- summary(large)$studies
  expect_equal(studies$observed, unname(vapply(tables, function(x) sum(x$dead), 0)))
  expect_equal(sum(studies$deviance), deviance(large))
  text <- paste(utils::capture.output(summary(large)), collapse = " ")
  for (part in c("Scaled SE", "overdispersed", "church", "Hidden mix \"observed\"")) {
    expect_match(text, part)
  }
  expect_lt(length(utils::capture.output(large)), 24)
  expect_match(capture_messages(table <- life_table(large)), "overdispersed", all = FALSE)
  expect_output(print(table), "overdispersed")
})

test_that("scaled errors and F tests are those of a quasi-likelihood glm", {
  fit <- combine_tables(cbind(dead, alive) ~ sex + smoking, cps1)
  quasi <- stats::glm(cbind(dead, alive) ~ sex + smoking, stats::quasibinomial, cps1,
                      control = list(epsilon = 1e-14))
  expect_equal(vcov(fit, dispersion = "pearson"), vcov(quasi), tolerance = 1e-6)
  expect_equal(confint(fit, "sexmale", 0.9, "pearson"),
               stats::confint.default(quasi, "sexmale", 0.9), tolerance = 1e-6)
  expect_equal(anova(fit, test = "F")[["Pr(>F)"]], anova(quasi, test = "F")[["Pr(>F)"]],
               tolerance = 1e-6)
})

test_that("models are compared, in either order", {
  expect_equal(anova(small, large)$Deviance[2], deviance(small) - deviance(large))
  expect_equal(anova(large, small, test = "F")[["F"]], anova(small, large, test = "F")[["F"]])
  added <- add1(large, ~ . + study + age:sex)
  expect_equal(added$Df, c(NA, 1, 1))
  expect_equal(added$LRT[3], deviance(large) - deviance(update(large, . ~ . + age:sex)))
  expect_refusal(anova(small, update(small, tables = tables[1:2])), "same counts")
  expect_warning(anova(small, update(large, mix = "equal")), "not nested")
  expect_refusal(drop1(small, "smoking"), "no term smoking")
})

test_that("step() finds the terms that made the data", {
  set.seed(9)
  drawn <- lapply(list(a = c("age", "sex", "smoking"), b = "decade"), function(by) {
    transform(tabulate_cells(by), deaths = stats::rpois(length(deaths), deaths))
  })
  start <- combine_tables(deaths ~ study, drawn)
  best <- stats::step(start, ~ (age + sex + smoking)^2 + study, k = 12, trace = 0)
  expect_setequal(labels(stats::terms(best)), c("age", "sex", "smoking"))
})

test_that("tidy, glance and augment are plain data frames", {
  expect_equal(tidy(large)$lower, unname(confint(large)[, 1]))
  expect_equal(tidy(large, conf.int = TRUE, exponentiate = TRUE)$conf.high, exp(tidy(large)$upper))
  expect_equal(glance(large)[c("AIC", "nobs", "converged")],
               data.frame(AIC = AIC(large), nobs = 105L, converged = TRUE))
  rows <- augment(large)
  expect_equal(rows$.fitted * (rows$dead + rows$alive), rows$.expected)
  expect_equal(augment(large, church)$.upper, rows$.upper[rows$study == "church"])
})

test_that("simulation is seeded, centred on the fit, and keeps fixed totals", {
  set.seed(10)
  before <- .Random.seed
  draws <- simulate(large, 400, seed = 1)
  expect_identical(.Random.seed, before)
  expect_identical(draws, simulate(large, 400, seed = 1))
  expect_within((rowMeans(draws) - large$expected) / sqrt(large$expected / 400), 0, 4)
  fixed <- combine_tables(dead ~ age + smoking, cps1, exposure = NULL, fixed = ~sex)
  expect_equal(c(rowsum(simulate(fixed)$sim_1, cps1$sex)), c(rowsum(cps1$dead, cps1$sex)))
})

test_that("a saved fit opens whole, without its tables at hand", {
  file <- tempfile()
  saveRDS(local({
    own <- paper_tables
    combine_tables(cbind(dead, alive) ~ poly(age, 2) + sex, own)
  }), file)
  fit <- readRDS(file)
  expect_equal(deviance(update(fit, . ~ age + sex)), deviance(small))
  fit$format_version <- 99L
  expect_refusal(predict(fit), "Update graunt")
})

test_that("every view of a fit draws", {
  ageless <- combine_tables(deaths ~ sex, tabulate_cells(c("sex", "smoking")))
  for (fit in list(large, ageless, combine_tables(cbind(dead, alive) ~ age, national))) {
    expect_draws(ggplot2::autoplot(fit))
    expect_draws(ggplot2::autoplot(fit, "residuals"))
  }
  grDevices::pdf(NULL)
  expect_invisible(plot(large))
  grDevices::dev.off()
})

test_that("update() and add1() take R's usual forms", {
  expect_equal(deviance(update(large, formula. = ~ . - smoking - alcohol)), deviance(small))
  expect_refusal(update(large, data = tables), "one of")
  expect_equal(rownames(add1(large, ~ sex:smoking)), c("<none>", "sex:smoking"))
})
