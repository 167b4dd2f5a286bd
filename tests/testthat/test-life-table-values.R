test_that("a constant hazard gives the exponential answers at any ages", {
  table <- life_table(data.frame(age = c(20, 25, 35, 60), mx = 0.1,
                                 ax = c(10 - c(5, 10, 25) / expm1(c(0.5, 1, 2.5)), NA)))
  at <- c(20, 22.3, 31, 70)
  to <- c(23, 41.5, Inf, 80)
  expect_equal(life_expectancy(table, at, to)$ex, -expm1(-0.1 * (to - at)) / 0.1)
  ratio <- exp(-0.1) / 1.04
  term <- c(1, 45, Inf, 10)
  expect_equal(life_annuity(table, at, 0.04, term)$value, (1 - ratio^term) / (1 - ratio))
  expect_true(all(is.na(life_expectancy(table)[c("se", "lower", "upper")])))
  expect_identical(names(life_annuity(table, 20, 0)), c("age", "value"))
})

test_that("values agree with the table's own columns", {
  table <- life_table(made_up_counts(0:100))
  expect_equal(life_expectancy(table, table$age)[c("ex", "lower", "upper")],
               as.data.frame(table)[c("ex", "ex_lower", "ex_upper")], ignore_attr = TRUE)
  expect_equal(life_expectancy(table, 20, 65)$ex, sum(table$Lx[21:65]) / table$lx[21])
  expect_equal(life_annuity(table, 65, 0.03, 20)$value,
               sum(table$lx[66:85] / 1.03^(0:19)) / table$lx[66])
  expect_equal(life_annuity(table, 65, 0.03, 0)$value, 0)
})

test_that("an abridged table gives nearly the single-year values", {
  single <- life_table(made_up_counts(0:100))
  group <- findInterval(single$age, c(0, 1, seq(5, 100, 5)))
  abridged <- life_table(stats::aggregate(
    data.frame(deaths = single$dx, exposure = single$Lx),
    list(age = single$age[match(group, group)]), sum
  ))
  at <- c(2, 33, 67, 88)
  expect_within(life_expectancy(abridged, at)$ex, life_expectancy(single, at)$ex, 0.02)
  expect_within(life_annuity(abridged, at, 0.03)$value, life_annuity(single, at, 0.03)$value, 0.02)
})

test_that("standard errors are the numerical delta method's", {
  set.seed(6)
  noisy <- function(counts) transform(counts, deaths = deaths * stats::runif(length(age), 0.8, 1.2))
  cases <- list(
    list(noisy(made_up_counts()), "constant"),
    list(noisy(made_up_counts(c(0, 5, 25, 60, 80, 95, 105, 110))), "constant"),
    list(noisy(made_up_counts()), "kannisto"),
    list(noisy(made_up_counts(c(0, 60, 70:100))), "kannisto"),
    list(cbind(noisy(made_up_counts(seq(0, 80, 5))), width = 5), "constant")
  )
  for (case in cases) {
    values <- function(counts, column = c("ex", "value")) {
      table <- life_table(counts, close = case[[2]])
      c(life_expectancy(table, c(0, 2.5, 62, 80, 87), c(Inf, 63, Inf, 90, 130))[[column[1]]],
        life_annuity(table, c(3, 62.5, 90), 0.03, c(Inf, 30, Inf))[[column[2]]])
    }
    expect_equal(quietly(values(case[[1]], c("se", "se"))) / oracle_se(case[[1]], values),
                 rep(1, 8), tolerance = 1e-5)
    table <- quietly(life_table(case[[1]], close = case[[2]]))
    expect_equal(life_expectancy(table, table$age)$upper, table$ex_upper)
  }
})

test_that("intervals cover the truth in simulated populations", {
  set.seed(7)
  counts <- made_up_counts(people = 2e4)
  draws <- counts[rep(1:19, 2000), ]
  draws$run <- rep(1:2000, each = 19)
  draws$deaths <- stats::rpois(nrow(draws), draws$deaths)
  table <- quietly(life_table(draws, by = ~run))
  for (to in c(Inf, 75)) {
    truth <- life_expectancy(counts, to = to)$ex
    found <- life_expectancy(table, to = to)
    expect_within(mean(found$lower < truth & truth < found$upper), 0.95, 0.02)
    expect_lt(max(found$upper), to)
  }
})

test_that("impossible questions are refused", {
  table <- life_table(made_up_counts(60:90))
  expect_refusal(life_expectancy(table, 30), "starts at age 60")
  expect_refusal(life_expectancy(table, 70, 65), "must be above")
  expect_refusal(life_expectancy(table, c(60, 70, 80), c(85, 90)), "one for each")
  expect_refusal(life_annuity(table, 65), "interest")
  expect_refusal(life_annuity(table, 65, 3), "below 1")
  expect_refusal(life_annuity(table, 65, 0.03, 2.5), "whole number")
  expect_refusal(life_annuity(table, 65, -0.5), "no finite value")
  expect_warning(some <- life_expectancy(table, c(30, 60)), "missing")
  expect_equal(some$ex, c(NA, table$ex[1]))
})

test_that("an expectancy that rests on next to no deaths warns", {
  thin <- data.frame(age = c(70, 80, 90), deaths = c(9, 1, 1), exposure = c(300, 20, 5))
  expect_silent(life_expectancy(thin, 70))
  expect_warning(life_expectancy(thin, c(70, 85)), "fewer than 3 deaths from age 85")
})

test_that("a range of ages without deaths still has a lower limit", {
  none <- data.frame(age = c(5, 10, 15), deaths = c(0, 1, 9), exposure = 100)
  # One death in 100 person-years costs 12.5 / 100 years, and the exact limit is 3.69 deaths.
  expect_silent(found <- life_expectancy(none, 5, 10))
  expect_equal(c(found$ex, found$upper), c(5, 5))
  expect_within(5 - found$lower, 0.125 * stats::qgamma(0.975, 1), 0.005)
})
