men <- swedes("male")
women <- swedes("female")
old <- men[men$age >= 50, ]

test_that("Sweden in 1982 has the reference fits", {
  reference <- list(
    list(women, "hannerz", "poisson", c(-4.809696, 0.191614, 1.274616e-3, 9.92375e-6, 0.103622),
         143.521),
    list(women, "hannerz", "binomial", oracle_laws$hannerz[[2]], 143.248),
    list(men, "hannerz_hump", "poisson", c(-4.633268, 0.208918, 1.543046e-3, 4.98066e-7, 0.137213,
                                           0.994154, 5.46097, 143.890), 131.984),
    list(men, "hannerz_hump", "binomial", oracle_laws$hannerz_hump[[2]], 131.522)
  )
  for (case in reference) {
    expect_silent(fit <- fit_law(deaths ~ age, case[[1]], case[[2]], likelihood = case[[3]]))
    expect_within(coef(fit) / case[[4]], 1, 2e-5)
    expect_within(deviance(fit), case[[5]], 5e-4)
  }
})

test_that("other Swedish years reach the best deviances known", {
  best <- utils::read.csv(real_file("reference", "hannerz_best_deviance.csv"))
  found <- mapply(function(year, sex, law) {
    rows <- sweden$year == year & sweden$sex == sex & sweden$age < 100
    deviance(suppressWarnings(fit_law(deaths ~ age, sweden[rows, ], law)))
  }, best$year, best$sex, best$law)
  expect_lt(max(found - best$deviance), 0.01)
})

test_that("every law recovers its parameters from abridged counts with an open group", {
  bounds <- c(0, 1, 2, seq(5, 95, 5))
  for (name in names(oracle_laws)) {
    truth <- oracle_laws[[name]][[2]]
    counts <- data.frame(age = bounds, width = c(diff(bounds), Inf), exposure = 1e6)
    counts$deaths <- 1e6 * oracle_rates(function(x) oracle_laws[[name]][[1]](x, truth),
                                        c(bounds, Inf))
    expect_silent(fit <- fit_law(deaths ~ age, counts, name))
    expect_within(coef(fit) / truth, 1, 1e-3)
    expect_within(life_table(fit)$ex, life_table(known_law(name))$ex, 1e-3)
  }
})

test_that("coefficients are on true ages, and deaths may be fractional", {
  counts <- data.frame(age = 60:64, exposure = 1e4)
  counts$deaths <- 1e4 * oracle_rates(function(x) 5e-5 * exp(0.1 * x), 60:65)
  expect_silent(fit <- fit_law(deaths ~ age, counts, "gompertz"))
  expect_equal(coef(fit), c(a = 5e-5, b = 0.1), tolerance = 1e-6)
  expect_equal(predict(fit, data.frame(age = 60, exposure = 1000), "deaths"), counts$deaths[1] / 10)
  expect_true(is.finite(AIC(fit)))
  expect_equal(life_table(fit)$age, 60:110)
})

test_that("both likelihoods are maximised, with the observed information", {
  groups <- stats::aggregate(cbind(deaths, exposure) ~ age, transform(old, age = age %/% 5 * 5),
                             sum)
  hazard <- oracle_laws$kannisto[[1]]
  logliks <- list(
    poisson = function(p) {
      rates <- oracle_rates(function(x) hazard(x, p), seq(50, 100, 5))
      sum(stats::dpois(groups$deaths, groups$exposure * rates, log = TRUE))
    },
    binomial = function(p) {
      survive <- ((1 + p[1] * exp(p[2] * (groups$age + 2))) /
                    (1 + p[1] * exp(p[2] * (groups$age + 3))))^(1 / p[2])
      sum(groups$deaths * log1p(-survive) + (groups$exposure - groups$deaths / 2) * log(survive))
    }
  )
  for (likelihood in names(logliks)) {
    fit <- fit_law(deaths ~ age, groups, "kannisto", likelihood = likelihood)
    expect_within(logLik(fit), logliks[[likelihood]](coef(fit)), 1e-3)
    # On the scale of log a the surface is near enough quadratic for differences.
    logged <- replace(fit, c("coefficients", "root"), list(
      c(a = log(coef(fit)[[1]]), coef(fit)[2]), fit$root / c(coef(fit)[[1]], 1)
    ))
    loglik <- function(p) logliks[[likelihood]](c(exp(p[1]), p[2]))
    along <- function(u) loglik(coef(logged) + c(logged$root %*% u))
    score <- function(u) c(jacobian(along, u, c(0.01, 0.01)))
    expect_within(score(c(0, 0)), 0, 1e-3)
    expect_within(-jacobian(score, c(0, 0), c(0.01, 0.01)), diag(2), 1e-3)
  }
  open <- fit_law(deaths ~ age, transform(groups, width = c(rep(5, 9), Inf)), "kannisto",
                  likelihood = "binomial")
  rate <- predict(open, data.frame(age = "95+"), "rate")
  expect_equal(fitted(open)[10], rate / (1 + rate / 2))
})

test_that("records are fitted by their exact likelihood", {
  set.seed(19)
  people <- simulated_records(3000, effect = 0)
  fit <- fit_law(Surv(entry, exit, died) ~ 1, people, "gompertz")
  profile <- function(b) {
    a <- sum(people$died) * b / sum(exp(b * people$exit) - exp(b * people$entry))
    sum(people$died * (log(a) + b * people$exit)) - sum(people$died)
  }
  best <- stats::optimize(profile, c(0.01, 0.2), maximum = TRUE, tol = 1e-10)
  expect_equal(c(coef(fit)[["b"]], logLik(fit)), c(best$maximum, best$objective), tolerance = 1e-7)
  expect_within(2 * (best$objective - sapply(confint(fit, "b"), profile)), stats::qchisq(0.95, 1),
                1e-3)
  expect_equal(c(sum(fitted(fit)), nobs(fit)), c(sum(people$died), 3000))
  expect_draws(ggplot2::autoplot(fit))
  expect_refusal(fit_law(Surv(exit, entry, died) ~ 1, people, "gompertz"), "below the age at entry")
  expect_refusal(fit_law(Surv(entry, exit, 3 * died) ~ 1, people, "gompertz"), "0 or 1")
  skip_if_not_installed("survival")
  people$life <- with(people, survival::Surv(entry, exit, died))
  expect_equal(coef(fit_law(life ~ 1, people, "gompertz")), coef(fit))
  expect_equal(coef(fit_law(survival::Surv(entry, exit, died) ~ 1, people, "gompertz")), coef(fit))
})

test_that("a law of one's own matches the built-in one, with or without starts", {
  built_in <- fit_law(deaths ~ age, old, "kannisto")
  own <- list(fit_law(deaths ~ age, old, function(x, a, b) stats::plogis(log(a) + b * x)),
              fit_law(deaths ~ age, old, oracle_laws$kannisto[[1]], start = c(a = 1e-3, b = 0.05)))
  for (fit in own) {
    expect_equal(tidy(fit)[2:3], tidy(built_in)[2:3], tolerance = 1e-4)
    expect_equal(quietly(life_table(fit))$ex_upper, quietly(life_table(built_in))$ex_upper,
                 tolerance = 1e-6)
  }
  signed <- fit_law(deaths ~ age, old,
                    function(x, level = -5, b = 0.05) stats::plogis(level + b * x))
  expect_equal(deviance(signed), deviance(built_in), tolerance = 1e-6)
  expect_refusal(fit_law(deaths ~ age, old, function(x, a = 1) stop("no")), "The law failed")
})

test_that("fixed parameters are held, and profile limits are where the deviance says", {
  beard <- fit_law(deaths ~ age, old, "beard", fixed = c(k = 1))
  expect_equal(AIC(beard), AIC(fit_law(deaths ~ age, old, "kannisto")))
  expect_equal(tidy(beard)$std.error[3], 0)
  fit <- fit_law(deaths ~ age, women, "hannerz")
  limits <- confint(fit, c("a1", "a3"), level = 0.9)
  for (name in rownames(limits)) {
    rise <- sapply(limits[name, ],
                   function(x) deviance(update(fit, fixed = stats::setNames(x, name))))
    expect_within(rise - deviance(fit), stats::qchisq(0.9, 1), 1e-3)
  }
  expect_refusal(update(fit, fixed = c(z = 1)), "names from")
})

test_that("a bound, a missing childhood and a silent parameter are reported", {
  expect_warning(fit <- fit_law(deaths ~ age, men, "beard"), "On a bound.*k",
                 class = "graunt_warning")
  expect_true(glance(fit)$on_bound && is.na(tidy(fit)$std.error[3]))
  expect_equal(confint(fit, "k")[1], 0)
  expect_equal(predict(fit), predict(update(fit, law = "gompertz")), tolerance = 1e-6)
  expect_message(adults <- fit_law(deaths ~ age, women[women$age >= 20, ], "hannerz"),
                 "a1 = 0.2 is held")
  expect_equal(attr(logLik(adults), "df"), 4)
  twin <- function(x, a = 1e-4, b = 0.1, also = 1) a * also * exp(b * x)
  expect_warning(fit <- fit_law(deaths ~ age, old, twin), "Not identified by these data: a, also")
  expect_false(glance(fit)$identified)
})

test_that("several laws and groups are fitted at once, alike on any threads", {
  both <- rbind(women, men)
  fits <- fit_law(deaths ~ age, both, c("siler", "hannerz"), by = ~sex)
  expect_equal(glance(fits)[1:2], data.frame(sex = rep(c("female", "male"), each = 2),
                                             law = c("siler", "hannerz")))
  expect_equal(glance(fits)$AIC[4], AIC(fit_law(deaths ~ age, men, "hannerz")))
  expect_identical(tidy(with_threads(1, update(fits))), tidy(fits))
  expect_equal(nrow(quietly(life_expectancy(fits))), 4)
  for (type in c("rates", "survival", "density", "residuals")) {
    expect_draws(ggplot2::autoplot(fits, type))
  }
  expect_message(fit_law(deaths ~ age, both, "gompertz"), "differ in sex")
})

test_that("data that cannot be fitted are named", {
  expect_refusal(fit_law(deaths ~ age, old[1:2, ], "makeham"), "only 2 age groups")
  expect_refusal(fit_law(deaths ~ age + year, old, "makeham"), "fit_relational")
  expect_refusal(fit_law(deaths ~ age, transform(old, deaths = 0), "makeham"), "no deaths")
  expect_refusal(fit_law(deaths ~ age, transform(old, width = 2), "makeham"), "overlap")
  expect_refusal(fit_law(deaths ~ age, old), "Give a `law`")
})

test_that("the parameters of a user's law may be negative", {
  men <- subset(sweden, year == 2019 & sex == "male" & age >= 60)
  fit <- function(law, data = men) deviance(quietly(fit_law(deaths ~ age, data, law)))
  expect_within(c(fit(function(x, a, b) exp(a + b * x)), fit(function(x, a, b) 10^(a + b * x))),
                fit("gompertz"), 1e-4)
  old <- men[men$age >= 80, ]
  expect_within(fit(function(x, a = 1e-5, b = 0.1, c = 1e-3) a * exp(b * x) + c, old),
                fit(function(x, a = 1e-5, b = 0.1, c = -1e-3) a * exp(b * x) + c, old), 1e-4)
})

test_that("holding a parameter at its estimate gives the same fit", {
  old <- subset(sweden, year == 2019 & sex == "male" & age >= 80)
  for (law in c("beard", "kannisto", "gamma_gompertz")) {
    free <- quietly(fit_law(deaths ~ age, old, law))
    for (j in seq_along(coef(free))) {
      held <- quietly(fit_law(deaths ~ age, old, law, fixed = coef(free)[j]))
      expect_within(deviance(held), deviance(free), 1e-4)
    }
  }
})

test_that("a profile interval holds every value that fits well, across valleys", {
  few <- subset(sweden_insured, sex == "female" & duration == "1-5")
  fit <- function(...) suppressWarnings(quietly(fit_law(deaths ~ age, few, "hannerz", ...)))
  limits <- confint(fit(), "c")
  for (value in c(0.01, 0.25, 0.3)) {
    expect_lt(deviance(fit(fixed = c(c = value))) - deviance(fit()), 3.84)
    expect_true(limits[1] < value && value < limits[2])
  }
  expect_true(all(tidy(suppressWarnings(fit_law(deaths ~ age, few, "makeham")))$lower >= 0))
})

test_that("the Wald limits of a positive parameter are symmetric in its logarithm", {
  fit <- fit_law(deaths ~ age, data.frame(age = c(60, 70, 80), deaths = c(1, 3, 6), exposure = 80),
                 "gompertz")
  level <- tidy(fit)[1, ]
  expect_equal(c(level$lower, level$upper),
               with(level, estimate * exp(stats::qnorm(c(0.025, 0.975)) * std.error / estimate)))
  expect_equal(unname(confint(fit, method = "wald")[, 1]), tidy(fit)$lower)
})

test_that("a parameter on its bound is still uncertain in predictions", {
  data <- data.frame(age = seq(30, 90, 5), exposure = 1e4)
  rate <- function(p) predict(mortality_law("makeham", p), cbind(data, width = 5))
  data$deaths <- 1e4 * rate(c(a = 3e-5, b = 0.095, c = 0)) * c(0.7, rep(1, 12))
  expect_warning(fit <- fit_law(deaths ~ age, data, "makeham"), "On a bound")
  slope <- jacobian(function(p) log(rate(p)), coef(fit), c(1e-9, 1e-6, 1e-8))
  covariance <- solve(crossprod(slope * sqrt(fitted(fit))))
  expect_equal(log(predict(fit, interval = "confidence")$upper / predict(fit)),
               stats::qnorm(0.975) * sqrt(rowSums(slope %*% covariance * slope)), tolerance = 1e-4)
})

test_that("groups that are searched side by side get the fits that they get alone", {
  counts <- subset(sweden, age < 100 & year > 1985)
  counts$deaths[counts$year == 1990 & counts$sex == "male"] <- 0
  counts <- counts[counts$year != 2000 | counts$age >= 30, ]
  fits <- suppressWarnings(quietly(fit_law(deaths ~ age, counts, "siler", by = ~ year + sex)))
  expect_length(fits$fits, 69)
  expect_equal(fits$failed$year, 1990)
  for (i in c(1, 9, 28, 36, 69)) {
    own <- counts[counts$year == fits$keys$year[i] & counts$sex == fits$keys$sex[i], ]
    alone <- suppressWarnings(quietly(fit_law(deaths ~ age, own, "siler")))
    expect_identical(coef(fits$fits[[i]]), coef(alone))
    expect_identical(fits$fits[[i]]$assumptions, alone$assumptions)
  }
})

test_that("along a ridge, the standard errors do not turn on rounding", {
  for (when in c(1989, 1993, 2001, 2007, 2015, 2020)) {
    counts <- subset(sweden, age < 100 & year == when & sex == "male")
    errors <- vapply(1 + 0:3 * 1e-11, function(nudge) {
      fit <- suppressWarnings(fit_law(deaths ~ age, counts, "siler", exposure * !!nudge))
      sqrt(vcov(fit)["a2", "a2"])
    }, 0)
    expect_equal(errors, rep(errors[1], 4), tolerance = 1e-4)
  }
})

test_that("a user's law keeps the variables and functions that it took from the workspace", {
  evalq({
    graunt_centre <- 80
    graunt_even <- function(x, k) if (k == 0) x - graunt_centre else graunt_odd(x, k - 1)
    graunt_odd <- function(x, k) graunt_even(x, k)
    graunt_law <- function(x, a = 0.05, b = 0.1) a * exp(b * graunt_even(x, 2))
  }, globalenv())
  counts <- subset(sweden, age %in% 60:90 & year == 2019 & sex == "male")
  fit <- fit_law(deaths ~ age, counts, get("graunt_law", globalenv()))
  expected <- predict(fit_law(deaths ~ age, counts, "gompertz"), counts)
  assign("graunt_centre", 0, globalenv())
  expect_equal(predict(fit, counts), expected, tolerance = 1e-6)
  saved <- serialize(fit, NULL)
  rm(list = paste0("graunt_", c("centre", "even", "odd", "law")), envir = globalenv())
  expect_equal(predict(unserialize(saved), counts), expected, tolerance = 1e-6)
})
