set.seed(62)
units <- made_up_units(ages = 60:79, years = 2001:2012)
fit <- fit_latent(deaths ~ age + year, units)
best <- best_practice(fit)
truth <- -10 + 0.09 * best$age - 0.02 * (best$year - 2000)

test_that("quantiles spread each mass over its step", {
  one <- latent_density(fit, data.frame(age = 70, year = 2005))
  edges <- one$link + diff(one$link)[1] / 2
  at <- subset(best_practice(fit, c(0.05, 0.25, 0.75)), age == 70 & year == 2005)
  expect_equal(stats::approx(edges, cumsum(one$mass), log(at$rate))$y, at$prob)
  expect_equal(subset(tidy(fit), age == 70 & year == 2005)$iqr, diff(log(at$rate))[2])
  expect_named(best, c("age", "year", "prob", "rate"))
})

test_that("graduation is Whittaker's, and brings the surface nearer the truth", {
  moments <- latent_moments(fit)
  differences <- function(n) crossprod(diff(diag(n), differences = 2))
  penalty <- 300 * kronecker(diag(12), differences(20)) + 40 * kronecker(differences(12), diag(20))
  link <- graduate_links(fit, moments, moments$mean, c(300, 40))$link
  expect_within(moments$precision * -expm1(link - moments$mean), drop(penalty %*% link), 1e-3)
  noise <- function(surface) stats::sd(log(surface$rate) - truth)
  expect_lt(noise(best_practice(fit, smooth = TRUE)), noise(best) / 2)
})

test_that("graduation leaves infants and exempt years their jumps", {
  young <- made_up_units(rep(1e7, 6), 0:9, 2001:2008)
  young$deaths <- young$deaths * ifelse(young$age == 0, 20, 1) * ifelse(young$year == 2004, 2, 1)
  own <- fit_latent(deaths ~ age + year, young, exempt = 2004)
  expect_within(log(best_practice(own, smooth = TRUE)$rate / best_practice(own)$rate), 0, 0.06)
})

test_that("a bootstrap replicate is the fit to the units that were drawn", {
  times <- c(2, 0, 1, 1, 3, 0, 0, 1, 1, 2, 0, 1)
  corner <- subset(units, age < 64 & year < 2004)
  drawn <- do.call(rbind, Map(function(name, i) {
    transform(corner[corner$country == name, ], country = i)
  }, rep(unique(corner$country), times), 1:12))
  for (settings in list(list(), list(lambda = 10), list(method = "lognormal", window = 0))) {
    own <- do.call(fit_latent, c(list(deaths ~ age + year, corner), settings))
    counts <- latent_counts(own, times)
    own$latent <- estimate_latent_cells(counts, own$settings)
    expect_within(latent_moments(own, counts)$sd, tidy(update(own, data = drawn))$sd, 1e-5)
  }
})

test_that("bootstrap intervals are seeded, the same on any threads, and of the right size", {
  small <- fit_latent(deaths ~ age, subset(units, year == 2001), method = "lognormal")
  found <- best_practice(small, 0.5, replicates = 200, seed = 1)
  expect_identical(with_threads(1, best_practice(small, 0.5, replicates = 200, seed = 1)), found)
  expected <- stats::qt(0.975, 11) * tidy(small)$sd / sqrt(12)
  expect_within(stats::median(log(found$upper / found$rate) / expected), 1.1, 0.15)
  expect_refusal(best_practice(small, replicates = 1), "replicates")
  expect_refusal(best_practice(small, prob = 5), "prob")
})

test_that("an interval says so when the units are too few for it", {
  year <- subset(units, year == 2001)
  all <- fit_latent(deaths ~ age, year)
  expect_silent(best_practice(all, 0.5, replicates = 5))
  expect_silent(best_practice(all, 0.05))
  for (prob in c(0.05, 0.95)) {
    expect_message(best_practice(all, prob, replicates = 5), "Few of the 12 units")
  }
  few <- fit_latent(deaths ~ age, subset(year, country <= "c0006"))
  expect_warning(best_practice(few, replicates = 5), "only 6 units", class = "graunt_warning")
})

test_that("posteriors are Bayes's rule, also for a unit too precise for the grid", {
  cell <- data.frame(country = 1:8, exposure = c(0, 300, 5e3, 1e5, 1e5, 1e6, 1e7, 1e9))
  cell$deaths <- round(cell$exposure * c(1, 0, 1.2, 0.8, 1.1, 1.3, 0.9, 1.037) / 100)
  own <- fit_latent(deaths ~ 1, cell, method = "lognormal")
  links <- seq(-6, -3, by = 1e-5)
  exact <- mapply(function(y, n) {
    weight <- stats::dpois(y, n * exp(links)) * stats::dnorm(links, tidy(own)$mu, tidy(own)$sigma)
    weight <- weight / sum(weight)
    c(sum(weight * links), diff(links[findInterval(c(0.025, 0.975), cumsum(weight))]),
      sum(weight * stats::pnorm(links, tidy(own)$mu, tidy(own)$sigma)))
  }, cell$deaths, cell$exposure)
  rows <- augment(own)
  expect_within(log(rows$.fitted), exact[1, ], 2e-5)
  expect_within(log(rows$.upper / rows$.lower) / exact[2, ], 1.04, 0.05)
  expect_within(rows$.percentile, exact[3, ], 0.001)
})

test_that("shrinking cuts a small unit's error, and the intervals hold the truth", {
  rows <- augment(fit)
  small <- augment(fit_latent(deaths ~ age + year, made_up_units(rep(c(2e3, 1e5), 20))))
  error <- function(rate) mean(log(rate / small$truth)[small$exposure == 2e3]^2)
  expect_lt(error(small$.fitted), error(small$deaths / small$exposure) / 2)
  expect_within(mean(rows$.lower < rows$truth & rows$truth < rows$.upper), 0.95, 0.025)
  wild <- replace(units, "deaths", list(replace(units$deaths, 2880, 50 * units$deaths[2880])))
  far <- augment(calmly(update(fit, data = wild)))[2880, ]
  expect_within(far$.fitted / (far$deaths / far$exposure), 1, 0.002)
})

test_that("the generics answer", {
  expect_equal(predict(fit, units[5:1, ]), augment(fit)$.fitted[5:1])
  expect_equal(predict(fit, data.frame(age = 60, year = 2001)), exp(tidy(fit)$mean[1]))
  expect_equal(fitted(fit), predict(fit, units, type = "deaths"))
  expect_equal(residuals(fit, "response"), units$deaths - fitted(fit))
  draws <- as.matrix(simulate(fit, 200, seed = 1))[units$country == "c0012", ]
  expect_within(apply(log(draws), 1, stats::sd) / tidy(fit)$sd, 1, 0.25)
  expect_output(print(summary(fit)), "12 units.*percentile")
  expect_refusal(predict(fit, data.frame(age = 90, year = 2001)), "no age 90")
  expect_refusal(predict(fit, data.frame(age = 60, year = 2001, country = "x")), "no country")
  expect_refusal(vcov(fit), "best_practice")
  expect_identical(best_practice(unserialize(serialize(fit, NULL))), best)
})

test_that("life tables are those of the rates, and their gap adds up", {
  table <- calmly(life_table(fit))
  expect_equal(subset(table, age < 80)$mx, best$rate)
  own <- calmly(life_table(fit, units = "c0003"))
  expect_equal(subset(own, age < 80)$mx, subset(augment(fit), country == "c0003")$.fitted)
  expect_true(all(own$ex_lower < own$ex))
  gap <- decompose_gap(own, table)
  expect_equal(c(rowsum(gap$contribution, gap$year)), e0(table) - e0(own))
  expect_message(late <- decompose_gap(subset(own, year > 2002), table), "year = 2001")
  expect_equal(late$contribution, subset(gap, year > 2002)$contribution)
  expect_equal(nrow(life_expectancy(calmly(life_table(fit, units = TRUE)))), 144)
  expect_refusal(life_table(fit, units = TRUE, prob = 0.1), "best practice")
  expect_refusal(life_table(fit, data.frame(sex = "f")), "sex")
})

test_that("a table's bootstrap error is the spread of the replicates' tables", {
  year <- fit_latent(deaths ~ age, subset(units, year == 2001))
  table <- calmly(life_table(year, prob = 0.5, replicates = 40, seed = 3))
  surface <- with_seed(3, latent_surface(year, surface_request(0.5, FALSE, 40, 0.95)))
  years <- apply(exp(surface$draws), 2, function(mx) {
    e0(data.frame(age = 60:80, mx = c(mx, 1)), to = 80)
  })
  expect_within(life_expectancy(table, to = 80)$se * stats::qnorm(0.975) / stats::qt(0.975, 11) /
                  stats::sd(years), 1.1, 0.12)
})

test_that("improvement is the slope of the log rate, and forecasts carry it on", {
  slope <- coef(stats::lm(log(rate) ~ year, best, age == 65 & year >= 2003))[[2]]
  expect_equal(subset(improvement_rates(fit, from = 2003), age == 65)$improvement, 1 - exp(slope))
  falls <- quietly(improvement_rates(fit, replicates = 20, seed = 1))
  expect_gte(mean(falls$lower < 0.0198 & 0.0198 < falls$upper), 0.8)
  future <- forecast(fit, h = 5)
  expect_equal(unique(future$year), 2013:2017)
  expected <- exp(-10 + 0.09 * future$age - 0.02 * (future$year - 2000) +
                    mean(log(best$rate) - truth))
  expect_gt(mean(future$lower < expected & expected < future$upper), 0.9)
  expect_within(log(future$rate / expected), 0, 0.1)
  expect_true(all(diff(e0(calmly(life_table(future)), to = 80)) > 0))
  expect_refusal(forecast(fit_latent(deaths ~ age, subset(units, year == 2001))), "needs years")
})

test_that("groups give what their own fits do", {
  both <- rbind(cbind(units, sex = "female"), transform(units, sex = "male", deaths = 2 * deaths))
  fits <- fit_latent(deaths ~ age + year, subset(both, age < 66), by = ~sex)
  women <- fit_latent(deaths ~ age + year, subset(units, age < 66))
  expect_equal(subset(best_practice(fits), sex == "female")[-1], best_practice(women))
  expect_equal(subset(forecast(fits, 2), sex == "female")$rate, forecast(women, 2)$rate)
  tables <- calmly(life_table(fits, data.frame(year = 2001), units = "c0002"))
  expect_equal(life_expectancy(tables, to = 66)[1, -1],
               life_expectancy(calmly(life_table(women, data.frame(year = 2001,
                                                                   country = "c0002"))),
                               to = 66))
  expect_output(print(fits), "2 fits by sex")
  expect_draws(ggplot2::autoplot(fits))
})

test_that("every plot draws", {
  for (type in c("surface", "image", "likelihoods", "rates", "densities")) {
    expect_draws(ggplot2::autoplot(fit, type))
  }
  cell <- transform(subset(units, age == 60 & year == 2001), deaths = replace(deaths, 1, 0),
                    exposure = replace(exposure, 1, 50))
  expect_draws(ggplot2::autoplot(fit_latent(deaths ~ 1, cell, family = "binomial")))
  expect_draws(ggplot2::autoplot(fit_latent(deaths ~ 1, cell), "rates"))
  expect_draws(ggplot2::autoplot(fit_latent(deaths ~ year, subset(units, age == 60))))
  expect_refusal(ggplot2::autoplot(fit_latent(deaths ~ 1, cell), "surface"), "needs")
  expect_refusal(ggplot2::autoplot(fit, "rates", aeg = 60), "aeg")
})
