test_that("every law has its formula's hazard, survival and rates", {
  expect_setequal(mortality_laws()$law, names(oracle_laws))
  ages <- data.frame(age = c(0.3, 7, 21.5, 64, 99.2))
  bounds <- c(0, 1, 5, 25, 26, 80, 85, 100)
  for (name in names(oracle_laws)) {
    hazard <- function(x) unname(oracle_laws[[name]][[1]](x, oracle_laws[[name]][[2]]))
    law <- known_law(name)
    expect_within(predict(law, ages, "hazard") / hazard(ages$age), 1, 1e-6)
    expect_equal(predict(law, ages, "density"), hazard(ages$age) * predict(law, ages, "survival"),
                 tolerance = 1e-6)
    middle <- seq(0.0025, 64, by = 0.005)
    expect_equal(predict(law, data.frame(age = c(0, 64)), "survival"),
                 c(1, exp(-0.005 * sum(hazard(middle)))), tolerance = 1e-6)
    groups <- data.frame(age = bounds, width = c(diff(bounds), Inf))
    expect_within(predict(law, groups) / oracle_rates(hazard, c(bounds, Inf)), 1, 3e-5)
  }
})

test_that("every law's derivatives are the numerical ones", {
  for (name in names(oracle_laws)) {
    fit <- as_curve_fit(known_law(name))
    design <- list(x = matrix(1, 1, length(coef(fit))), pattern = rep(1L, 3))
    for (quantity in c("rate", "cumulative", "hazard")) {
      at <- function(p) {
        curve_values(replace(fit, "coefficients", list(p)), design, c(0, 18, 90), c(1, 24, 104),
                     quantity)
      }
      numerical <- jacobian(function(p) log(at(p)$value), coef(fit), 1e-6 * abs(coef(fit)))
      exact <- at(coef(fit))$gradient / at(coef(fit))$value
      expect_within(t(exact - numerical) * abs(coef(fit)) / (1 + abs(t(exact) * coef(fit))), 0,
                    1e-6)
    }
  }
})

test_that("the standard ultimate survival model has its published annuity", {
  # Dickson, Hardy and Waters, Actuarial Mathematics for Life Contingent Risks.
  law <- mortality_law("makeham", c(c = 0.00022, a = 2.7e-6, b = log(1.124)))
  expect_within(life_annuity(life_table(law), 65, 0.05)$value, 13.5498, 5e-5)
  expect_equal(life_table(law)$lx / 1e5, predict(law, data.frame(age = 0:110), "survival"))
  expect_equal(predict(law, data.frame(age = 40, to = c(40, 65.5, Inf)), "probability"),
               1 - c(predict(law, data.frame(age = c(40, 65.5)), "survival"), 0) /
                 predict(law, data.frame(age = 40), "survival"))
  expect_false("ex_lower" %in% names(life_table(law)))
  expect_draws(ggplot2::autoplot(law))
  expect_output(print(law), "makeham")
})

test_that("a function is a law, with its parameters apart or together", {
  p <- oracle_laws$siler[[2]]
  apart <- function(age, a1, b1, a2, a3, b3) a1 * exp(-b1 * age) + a2 + a3 * exp(b3 * age)
  for (hazard in list(oracle_laws$siler[[1]], apart)) {
    expect_equal(life_table(mortality_law(hazard, p))$ex, life_table(known_law("siler"))$ex,
                 tolerance = 1e-7)
  }
})

test_that("bad laws are refused or reported", {
  expect_refusal(mortality_law("gompert", c(a = 1)), "one of hannerz")
  expect_refusal(mortality_law("gompertz", c(a = 1e-4)), "each of a and b")
  expect_refusal(mortality_law("gompertz", c(a = 1e-4, b = NA)), "coef")
  expect_warning(law <- mortality_law("makeham", c(a = 1e-4, b = 0.1, c = -0.001)), "from 0 to 22")
  expect_refusal(life_table(law), "negative or undefined at age 0")
  expect_equal(nrow(life_table(law, ages = 30:100)), 71)
})
