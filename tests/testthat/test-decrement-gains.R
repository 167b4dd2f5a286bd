counts <- cause_counts()
closed <- cbind(counts, width = c(1, 4, rep(5, 17)))

test_that("a gain is the difference that the adjustment makes", {
  for (table in list(decrement_table(counts), quietly(decrement_table(closed)), farm_table())) {
    causes <- unique(table$cause)[1:2]
    after <- adjust_decrements(table, stats::setNames(c(0.3, 0.3), causes))
    expect_equal(quietly(cause_gains(table, list(causes), 0.3))$gain, e0(after) - e0(table))
    expect_equal(cause_gains(table, list(causes), 0.3, at = 15, to = 65)$gain,
                 e0(after, 15, 65) - e0(table, 15, 65))
    expect_equal(quietly(cause_gains(after, causes[1]))$gain,
                 e0(adjust_decrements(after, stats::setNames(0, causes[1]))) - e0(after))
  }
})

test_that("two causes together gain more than the sum of each", {
  gains <- cause_gains(farm_table(),
                       list("machinery", "drowning", both = c("machinery", "drowning")))
  expect_equal(gains$cause, c("machinery", "drowning", "both"))
  expect_gt(gains$gain[3], sum(gains$gain[1:2]))
  expect_true(all(is.na(gains$upper)))
})

test_that("standard errors are the numerical delta method's", {
  gains <- function(counts, column = "gain", tilted = FALSE) {
    table <- decrement_table(counts)
    if (!tilted) attr(table, "graunt_basis")$tilt <- NULL
    c(cause_gains(table)[[column]],
      cause_gains(table, list(c("injury", "cancer")), 2, 5, 70)[[column]])
  }
  for (data in list(counts, closed)) {
    expect_within(quietly(gains(data, "se")) / oracle_se(data, gains), 1, 1e-5)
    # The standard error leaves out that of the causes' slopes, which must stay small.
    with_slopes <- oracle_se(data, function(x) gains(x, tilted = TRUE))
    expect_within(quietly(gains(data, "se", TRUE)) / with_slopes, 1, 0.01)
  }
  adjusted <- function(counts) {
    cause_gains(adjust_decrements(decrement_table(counts), c(other = 0.4)))
  }
  expect_within(adjusted(counts)$se / oracle_se(counts, function(x) adjusted(x)$gain), 1, 0.02)
})

test_that("intervals cover the true gains in simulated populations, on any threads", {
  set.seed(23)
  small <- cause_counts(made_up_counts(people = 1e5))
  draws <- cbind(small[rep(1:57, 1000), ], run = rep(1:1000, each = 57))
  draws$deaths <- stats::rpois(nrow(draws), draws$deaths)
  tables <- decrement_table(draws, by = ~run)
  found <- quietly(cause_gains(tables))
  truth <- cause_gains(decrement_table(small))$gain
  expect_within(rowMeans(matrix(found$lower < truth & truth < found$upper, 3)), 0.95, 0.025)
  expect_identical(with_threads(1, quietly(cause_gains(tables))), found)
})

test_that("an endless life is explained, and bad ranges are refused", {
  table <- decrement_table(counts)
  every <- list(all = unique(counts$cause))
  expect_refusal(cause_gains(table, every), "live for ever")
  expect_warning(some <- cause_gains(table, c(every, "cancer")), "live for ever")
  expect_equal(is.na(some$gain), c(TRUE, FALSE))
  expect_equal(cause_gains(table, every, to = 85)$gain, 85 - e0(table, to = 85))
  expect_refusal(cause_gains(table, to = 62), "62 is not")
  expect_refusal(cause_gains(table, "gout"), "injury, cancer, other")
})

test_that("the textbook's table without neoplasms is reproduced", {
  box <- utils::read.csv(real_file("textbook", "phg_box4.1_us_females_1991.csv"))
  table <- decrement_table(transform(box, rest = D - D_neoplasms),
                           causes = c("D_neoplasms", "rest"),
                           table = life_table(box, lx = lx))
  expect_within(table$lx[1], 21204.5, 0.05)
  expect_within(e0(table), 78.92, 0.005)
  expect_within(e0(adjust_decrements(table, c(D_neoplasms = 0))), 82.46, 0.02)
})

test_that("a small cause gains little, whatever its share in the next group", {
  table <- quietly(decrement_table(
    data.frame(age = c("20-29", "30-39", "40-49"), a = c(0.01, 0.02, 0), b = c(0.5, 0, 0.1)),
    causes = c("a", "b")
  ))
  gain <- cause_gains(table, "a", to = 30)$gain
  expect_true(gain > 0 && gain < 0.01 * 10)
  years <- function(x) suppressWarnings(e0(x, to = 50))
  expect_equal(cause_gains(table, "a", to = 50)$gain,
               years(adjust_decrements(table, c(a = 0))) - years(table))
})

test_that("a cause without deaths gains nothing, but might have", {
  data <- data.frame(age = c(60, 70), exposure = c(500, 200), common = c(20, 40), rare = 0)
  table <- decrement_table(data, causes = c("common", "rare"))
  gains <- cause_gains(table, "rare", to = 70)
  # The limit is that of 3.69 deaths, each of which costs what the table's derivative says.
  partial <- function(deaths) e0(life_table(cbind(data, deaths = c(deaths, 40))), 60, 70)
  expect_equal(c(gains$gain, gains$lower), c(0, 0))
  expect_equal(gains$upper, stats::qgamma(0.975, 1) * -c(jacobian(partial, 20)), tolerance = 0.01)
  expect_equal(cause_gains(table, "rare", 2, to = 70)$lower, -gains$upper)
})
