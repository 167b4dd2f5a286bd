by_all <- c("age", "sex", "smoking")
tables <- list(study = tabulate_cells(by_all), nation = tabulate_cells("decade"))
rates <- combine_tables(deaths ~ age + sex + smoking, tables)
lives <- combine_tables(cbind(dead, alive) ~ age + sex + smoking, tables)

test_that("cells and margins are the population's own", {
  for (by in list(by_all, c("decade", "sex"), "smoking")) {
    margin <- tabulate_cells(by)
    expect_equal(predict(rates, margin), margin$deaths / margin$exposure)
    expect_equal(predict(lives, margin, type = "deaths"), margin$dead)
  }
  quit <- population[population$smoking != "current" & population$lower >= 60, ]
  expect_equal(predict(rates, data.frame(age = "60+", smoking = "former|never")),
               stats::weighted.mean(exp(quit$eta), quit$people))
})

test_that("deaths use the new exposure", {
  fit <- combine_tables(deaths ~ 1, data.frame(deaths = 5, exposure = 500))
  expect_equal(predict(fit, data.frame(exposure = 1000), type = "deaths"), 10)
  expect_refusal(predict(fit, data.frame(x = 1), type = "deaths"), "no column exposure")
  expect_equal(predict(lives, data.frame(age = 50, lives = 10), "deaths"),
               10 * predict(lives, data.frame(age = 50)))
})

test_that("intervals for margins are the numerical delta method's", {
  new <- data.frame(age = c("40-59", "70-74"), sex = c("male", "female|male"),
                    study = "study")
  counts <- combine_tables(dead ~ age + sex + smoking, tables, exposure = NULL, fixed = ~sex)
  for (fit in list(rates, lives, update(lives, mix = "loglinear"), counts)) {
    kept <- !is.na(coef(fit))
    gradient <- jacobian(function(beta) {
      fit$coefficients[kept] <- beta
      predict(fit, new, type = "link")
    }, coef(fit)[kept])
    found <- predict(fit, new, "link", "confidence", level = 0.9, dispersion = 4)
    expect_equal(found$upper - found$fit, 2 * stats::qnorm(0.95) *
                   sqrt(diag(gradient %*% vcov(fit)[kept, kept] %*% t(gradient))),
                 tolerance = 1e-6)
  }
})

test_that("prediction intervals become the count's own when the fit is certain", {
  sure <- data.frame(dead = 2e10, alive = 8e10, exposure = 1e11)
  limits <- function(fit, new) unname(unlist(predict(fit, new, "deaths", "prediction")[-1]))
  expect_equal(limits(combine_tables(dead ~ 1, sure), data.frame(exposure = 60)),
               stats::qpois(c(0.025, 0.975), 12))
  expect_equal(limits(combine_tables(cbind(alive, dead) ~ 1, sure), data.frame(lives = 60)),
               stats::qbinom(c(0.025, 0.975), 60, 0.8))
  unsure <- combine_tables(dead ~ 1, data.frame(dead = 12, exposure = 60))
  expect_equal(limits(unsure, data.frame(exposure = 60)),
               stats::qnbinom(c(0.025, 0.975), 12, 0.5))
})

test_that("ages off the grid use the formula where it allows", {
  new <- data.frame(age = c("41", "50-51", "[62.5,63)"), sex = "female", smoking = "current")
  expect_equal(predict(rates, new, "link"), -9 + 0.08 * c(41.5, 51, 62.75))
  expect_equal(predict(update(rates, . ~ . - age + poly(age, 2)), new), predict(rates, new))
  expect_equal(predict(rates, transform(new, age = c(50, 52.5, 54)), "link"), rep(-4.8, 3))
  for (term in list(. ~ . - age + factor(age), . ~ . - age + I(age - mean(age)))) {
    steps <- update(rates, term)
    expect_equal(predict(steps, new, "link"), -9 + 0.08 * c(42.5, 52.5, 62.5))
    expect_refusal(predict(steps, data.frame(age = 90)), "not at 90")
  }
  expect_warning(far <- predict(rates, transform(new, age = "90-94"), "link"), "extrapolated")
  expect_equal(far[1], -9 + 0.08 * 92.5)
})

test_that("doubtful newdata are refused or pointed out", {
  expect_refusal(predict(rates, data.frame(sex = "other")), "unknown sex \"other\"")
  expect_refusal(predict(rates, data.frame(sex = NA)), "missing in row 1")
  expect_refusal(predict(rates, data.frame(age = "42-70")), "too wide")
  expect_refusal(predict(rates, type = "probability"), "must be one of")
  expect_warning(predict(rates, data.frame(age = 50, sex = "male", smoker = "never")), "smoker")
})

test_that("a life table applies a one-year probability five times", {
  new <- data.frame(sex = c("male", "female"), smoking = "never")
  expect_message(table <- life_table(lives, new), "Kannisto")
  expect_equal(table$sex[1], "male")
  cells <- cbind(new[1, ], age = seq(40, 75, 5), row.names = NULL)
  expect_equal(table$qx[1:8], 1 - (1 - predict(lives, cells))^5)
  expect_equal(quietly(life_table(update(lives, period = 5), new))$qx[1:8], predict(lives, cells))
  expect_equal(quietly(life_table(rates, new))$mx[1:8], predict(rates, cells))
  expect_equal(nrow(quietly(life_expectancy(rates))), 6)
})

test_that("a life table can have other ages than the fit", {
  new <- data.frame(sex = "male", smoking = "never")
  grouped <- quietly(life_table(rates, new))
  single <- quietly(life_table(rates, new, ages = 40:75))
  expect_equal(single$age, 40:75)
  expect_equal(single$mx[1:35], exp(-9.4 + 0.08 * (40:74 + 0.5)))
  expect_within(single$ex[c(1, 36)], grouped$ex[c(1, 8)], 0.2)
  expect_equal(quietly(life_table(rates, new, ages = c(40, 45, 50)))$ex, grouped$ex[1:3])
  expect_refusal(life_table(rates, cbind(new, age = 50)), "ages in")
  expect_refusal(life_table(combine_tables(deaths ~ sex, tabulate_cells("sex"))), "no ages")
})

test_that("a fit's covariance reaches life expectancy and annuities", {
  for (fit in list(rates, lives)) {
    values <- function(fit, column = c("ex", "value")) {
      table <- quietly(life_table(fit, data.frame(sex = "male")))
      c(life_expectancy(table, c(40, 63, 90), c(Inf, 77, Inf))[[column[1]]],
        life_annuity(table, 65, 0.02)[[column[2]]])
    }
    gradient <- jacobian(function(beta) values(replace(fit, "coefficients", list(beta))), coef(fit))
    expect_equal(values(fit, c("se", "se")) / sqrt(diag(gradient %*% vcov(fit) %*% t(gradient))),
                 rep(1, 4), tolerance = 1e-5)
  }
})

test_that("a life table spans an open group and gaps in the data", {
  open <- transform(national, age = replace(age, 11, "80+"))
  fit <- combine_tables(cbind(dead, alive) ~ age, open)
  expect_equal(quietly(life_table(fit, ages = 30:100))$age, 30:100)
  expect_equal(quietly(life_table(fit, ages = seq(30, 80, 5)))$ex, quietly(life_table(fit))$ex)
  gapped <- combine_tables(cbind(dead, alive) ~ age, national[-(3:6), ])
  expect_equal(quietly(life_table(gapped))$age, seq(30, 110, 5))
})
