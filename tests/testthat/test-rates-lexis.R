constant <- lexis_model(3, 0.2)
changing <- lexis_model(function(t) 6 * exp(0.01 * (t - 2000)),
                        function(t, x) 0.02 * exp(0.12 * x - 0.01 * (floor(t) - 2000)))

test_that("a constant hazard gives the means worked by hand", {
  expect_equal(unlist(predict(constant)[c("deaths", "population", "both")]),
               c(deaths = 3, population = 15, both = 15 * (1 - exp(-0.1))))
  expect_within(predict(constant)$both, 1.4274, 5e-5)
  expect_equal(predict(lexis_model(function(t) 3, function(t, x) 0.2), age = c("2-6", "7+")),
               predict(constant, age = c("2-6", "7+")))
  expect_equal(predict(constant, age = "2-6")$deaths, 3 * (exp(-0.4) - exp(-1.4)))
  expect_equal(predict(lexis_model(1, 0.01))$population, 100)
  weibull <- lexis_model(1, function(age) 0.5 / sqrt(age))
  expect_equal(predict(weibull, age = 0)$deaths, 1 - exp(-1), tolerance = 1e-4)
})

test_that("the intensity is equation 3.9, and integrates to the deaths", {
  smooth <- lexis_model(function(t) t - 1900, function(age, time) 0.001 * age + 1e-5 * time)
  intensity <- function(t, x) {
    (t - x - 1900) * (0.001 * x + 1e-5 * t) * exp(-0.0005 * x^2 - 1e-5 * (t * x - x^2 / 2))
  }
  expect_equal(predict(smooth, type = "intensity", year = 1980.3, age = c(0, 17.5))$intensity,
               intensity(1980.3, c(0, 17.5)))
  over_ages <- function(t) stats::integrate(intensity, 20, 25, t = t, rel.tol = 1e-10)$value
  expect_equal(predict(smooth, data.frame(year = 1980, age = 20, width = 5))$deaths,
               stats::integrate(Vectorize(over_ages), 1980, 1981)$value)
})

test_that("the joint, conditional and rate laws agree with each other", {
  joint <- predict(constant, expand.grid(deaths = 0:25, population = 0:55), "joint")
  expect_equal(c(rowsum(joint$probability, joint$deaths)), stats::dpois(0:25, 3))
  given <- joint[joint$population == 9, ]
  chance <- given$probability / sum(given$probability)
  law <- predict(constant, type = "conditional", population = 9, deaths = 0:25)
  expect_equal(law$probability, chance)
  expect_equal(law$mean[1], sum(chance * 0:25))
  expect_equal(law$variance[1], sum(chance * (0:25 - law$mean[1])^2))
  peopled <- joint[joint$population > 0, ]
  for (rate in c(0, 0.1, 1 / 3, 2)) {
    expect_equal(predict(constant, type = "rate", rate = rate)$probability,
                 stats::weighted.mean(peopled$deaths / peopled$population <= rate,
                                      peopled$probability))
  }
})

test_that("Theorem 2's bound holds", {
  model <- lexis_model(2000, 0.01)
  z <- c(-1, 0, 2)
  bound <- predict(model, type = "bound", z = z)$bound
  expect_equal(bound, 3 * ((sqrt(2000) + z) / sqrt(2e5))^(2 / 3) + 1 / sqrt(2000))
  exact <- predict(model, type = "rate", rate = (2000 + z * sqrt(2000)) / 2e5)$probability
  expect_true(all(abs(exact - stats::ppois(2000 + z * sqrt(2000), 2000)) < pmin(bound, 0.02)))
})

test_that("simulated lifelines follow the formulas", {
  runs <- 20000
  for (case in list(list(constant, "0+"), list(changing, "10-19"))) {
    lives <- simulate(case[[1]], runs, seed = 1, age = case[[2]])
    deaths <- tabulate(lives$sim[lives$died], runs)
    population <- tabulate(lives$sim[lives$counted], runs)
    means <- unlist(predict(case[[1]], age = case[[2]])[c("deaths", "population", "both")])
    found <- c(mean(deaths), mean(population), sum(lives$died & lives$counted) / runs)
    expect_within((found - means) / sqrt(means / runs), 0, 3.5)
    expect_within(stats::var(deaths) / means[1], 1, 0.04)
    expect_within(stats::cov(deaths, population), means[3], 0.2)
    rate <- predict(case[[1]], type = "rate", age = case[[2]], rate = 0.15)$probability
    expect_within(mean((deaths / population)[population > 0] <= 0.15), rate, 0.012)
  }
  expect_identical(simulate(constant, seed = 2), simulate(constant, seed = 2))
})

test_that("bad models and questions are refused", {
  expect_refusal(lexis_model(-1, 0.1), "births")
  expect_refusal(predict(lexis_model(1, function(t, x) 0.1 - x)), "hazard` is -")
  expect_refusal(predict(lexis_model(1, function(t, x) if (x > 1) 1 else 2)),
                 "vectors|each element")
  expect_refusal(predict(lexis_model(1, function(t, x) max(0.1, x))), "each element")
  expect_refusal(predict(lexis_model(1, function(t, x) 0 * x)), "no end")
  expect_refusal(predict(constant, type = "joint", deaths = 1), "needs `population`")
  expect_refusal(simulate(lexis_model(1e7, 0.1)), "20 million")
})

test_that("the diagram draws", {
  expect_draws(ggplot2::autoplot(changing, age = "10-14", seed = 1))
  expect_draws(ggplot2::autoplot(lexis_model(1e6, 0.02)))
  expect_output(print(changing), "Force of mortality")
})

test_that("a hazard's arguments are told by their names and defaults", {
  expected <- predict(lexis_model(1, function(t, x) 0.001 * x), age = "60-64")
  for (hazard in c(function(age, a = 0.001) a * age, function(age, period) 0.001 * age,
                   stats::splinefun(0:100, 0:100 / 1000))) {
    expect_equal(predict(lexis_model(1, hazard), age = "60-64"), expected)
  }
})
