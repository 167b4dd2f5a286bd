fits <- each_fit()

for (kind in names(fits)) {
  fit <- fits[[kind]]
  rows <- nrow(fit$data)

  test_that(paste("the", kind, "fit answers the generics as the others do"), {
    expect_s3_class(fit, "graunt_fit")
    for (shown in list(fit, summary(fit))) {
      expect_true(length(utils::capture.output(shown)) %in% 4:30)
    }
    expect_draws(ggplot2::autoplot(fit))
    expect_named(coef(fit))
    limits <- confint(fit, level = 0.9)
    expect_equal(dimnames(limits), list(names(coef(fit)), c("5 %", "95 %")))
    expect_true(all(limits[, 1] <= coef(fit) & coef(fit) <= limits[, 2]))
    expect_s3_class(logLik(fit), "logLik")
    expect_s3_class(formula(fit), "formula")
    expect_true(nobs(fit) %in% (rows - 0:1))
    expect_equal(coef(quietly(update(fit))), coef(fit))
    expect_equal(unique(lengths(list(fitted(fit), residuals(fit), predict(fit)))), rows)
    expect_equal(predict(fit, fit$data[2:3, ], type = "deaths"), fitted(fit)[2:3])
    for (interval in c("confidence", "prediction")) {
      bands <- predict(fit, interval = interval)
      expect_named(bands, c("fit", "lower", "upper"))
      expect_true(all(bands$lower < bands$fit & bands$fit < bands$upper))
    }
    expect_equal(dim(simulate(fit, 2, seed = 1)), c(rows, 2))
    expect_identical(simulate(fit, seed = 1), simulate(fit, seed = 1))
    expect_equal(nrow(tidy(fit)), length(coef(fit)))
    expect_true(all(c("conf.low", "conf.high") %in% names(tidy(fit, conf.int = TRUE))))
    expect_equal(glance(fit)[c("logLik", "deviance", "nobs", "converged")],
                 data.frame(logLik = c(logLik(fit)), deviance = deviance(fit), nobs = nobs(fit),
                            converged = TRUE))
    expect_true(all(c(names(fit$data), ".fitted", ".lower", ".upper") %in% names(augment(fit))))
    expect_equal(augment(fit, data = fit$data), augment(fit))
    expect_refusal(predict(fit, levl = 0.9), "Unknown argument")
    expect_refusal(ggplot2::autoplot(fit, type = "none"), "`type` must be one of")
  })

  test_that(paste("the", kind, "fit has a covariance and a table of deviances, or says why not"), {
    if (kind == "latent") {
      expect_refusal(vcov(fit), "not coefficients")
      expect_refusal(anova(fit), "not coefficients")
    } else {
      expect_equal(sqrt(diag(vcov(fit))), stats::setNames(tidy(fit)$std.error, tidy(fit)$term))
      expect_equal(stats::AIC(fit), glance(fit)$AIC)
      expect_equal(stats::BIC(fit), glance(fit)$BIC)
      expect_equal(anova(fit, fit)[["Resid. Df"]], rep(df.residual(fit), 2))
    }
  })
}

test_that("every method ends in the same life table, and its groups come first", {
  objects <- each_object()
  columns <- c("age", "width", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
  for (kind in c("combine", "regression", "law", "relational", "latent", "fits", "latent_fits",
                 "known_law", "forecast", "decrements")) {
    table <- quietly(life_table(objects[[kind]]))
    expect_s3_class(table, "graunt_life_table")
    expect_equal(utils::tail(setdiff(names(table), c("ex_lower", "ex_upper")), 10), columns)
    expect_within(life_expectancy(table, 65)$ex, 16, 4)
  }
  for (result in with(objects, list(tidy(fits), glance(fits), predict(fits), augment(fits),
                                    confint(fits), life_table(fits)))) {
    expect_equal(names(result)[1], "area")
  }
})

test_that("plot() draws and returns what autoplot() gives, to which layers can be added", {
  objects <- each_object()
  for (object in objects[!grepl("summary", names(objects))]) {
    grDevices::pdf(NULL)
    shown <- withVisible(plot(object))
    grDevices::dev.off()
    expect_false(shown$visible)
    expect_draws(shown$value + ggplot2::geom_vline(xintercept = 1) + ggplot2::labs(title = "Ours") +
                   ggplot2::theme_bw())
    if (!inherits(object, c("graunt_rates", "graunt_gains"))) {
      expect_draws(shown$value + ggplot2::geom_point(ggplot2::aes(u, v), data.frame(u = 70, v = 1)))
    }
  }
})
