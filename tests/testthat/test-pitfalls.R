# Faults that users have met in other mortality software, each with its right answer.
counts <- function(age, deaths, exposure) data.frame(age, deaths, exposure)

test_that("no deaths in a closed group", {
  table <- life_table(counts(c(5, 10, 15), c(0, 1, 9), 100))
  expect_within(table$ex[1], 20.45, 0.01)
  expect_equal(table$ex[1] - table$ex[2], 5)
})

test_that("no deaths in the open group", {
  expect_message(table <- life_table(counts(c(80, 85, 90), c(5, 4, 0), c(100, 40, 3))),
                 "starts at 85", class = "graunt_message")
  expect_equal(table$width, c(5, Inf))
  expect_equal(table$ex[2], 10.75)
})

test_that("nobody left", {
  table <- quietly(life_table(counts(c(106:109, "110+"), c(4, 3, 2, 0, 0), c(9, 5, 2, 0, 0))))
  expect_true(all(is.finite(unlist(table[c("mx", "qx", "lx", "ex", "ex_upper")]))))
  expect_equal(max(table$age), 108)
})

test_that("a high rate in a wide group", {
  table <- life_table(data.frame(age = c(90, 95, 100), mx = 0.5))
  expect_true(all(table$qx[1:2] < 1) && all(table$lx > 0))
  expect_equal(table$dx / table$Lx, rep(0.5, 3))
})

test_that("a round trip through qx", {
  table <- life_table(made_up_counts())
  again <- quietly(life_table(as.data.frame(table)[c("age", "width", "qx")]))
  expect_within(again$mx[1:18], table$mx[1:18], 1e-8)
})

test_that("a table that starts late", {
  table <- life_table(data.frame(age = c(60, 65, 70), mx = c(0.01, 0.016, 0.08)))
  expect_within(table$ax[1], 2.5, 0.2)
})

test_that("labels sorted as text", {
  data <- counts(c("0-4", "5-9", "10-14", "15+"), c(9, 2, 3, 400), c(1e3, 1e3, 1e3, 2e4))
  expect_equal(life_table(data[order(data$age), ])$ex, life_table(data)$ex)
})

test_that("gaps, overlaps and repeats", {
  expect_refusal(life_table(counts(c("0-4", "10-14", "15+"), 1, 50)), "gap.*0-4 and 10-14")
  expect_refusal(life_table(counts(c("0-9", "5-14", "15+"), 1, 50)), "overlap.*0-9 and 5-14")
  expect_refusal(life_table(merge(counts(c(60, 70), 5, 50), data.frame(sex = c("f", "m")))),
                 "differ in sex")
})

test_that("weights matched by row", {
  data <- counts(c(0, 65), c(10, 100), 1000)
  standard <- data.frame(age = c(0, 65), population = c(0.9, 0.1))
  expect_equal(standardise_rates(data[2:1, ], standard)$rate, 0.019)
  expect_equal(standardise_rates(data, standard[2:1, ])$rate, 0.019)
})

test_that("a standard on other ages", {
  standard <- data.frame(age = c("0-4", "5-9", "10-14", "15-19"), population = 1:4)
  expect_equal(standardise_rates(counts(c("0-9", "10-19"), c(10, 20), 1000), standard)$rate,
               0.3 * 0.01 + 0.7 * 0.02)
  expect_refusal(standardise_rates(counts(c("0-7", "8-19"), 10, 1000), standard), "do not nest")
})

test_that("all counts zero", {
  rate <- standardise_rates(counts(c(0, 65), 0, 1000), data.frame(age = c(0, 65), weight = 1))
  expect_equal(c(rate$rate, rate$lower), c(0, 0))
  expect_equal(rate$upper, -log(0.025) * 0.5 / 1000)
})

test_that("only total deaths known", {
  expect_equal(smr(data.frame(age = c(0, 65), exposure = c(100, 200)),
                   data.frame(age = c(0, 65), rate = c(0.01, 0.02)), observed = 7)$smr, 1.4)
})

test_that("exposure repeated per cause", {
  whole <- counts(c(60, 70, 80), c(30, 60, 120), 1000)
  parts <- merge(transform(whole, deaths = deaths / 3), data.frame(cause = c("a", "b", "c")))
  expect_equal(death_rates(parts)$rate, 0.07)
  expect_equal(life_table(parts, pool = ~cause)$ex, life_table(whole)$ex)
  expect_equal(life_table(decrement_table(parts))$ex, life_table(whole)$ex)
  for (fitter in list(fit_rates, combine_tables, function(...) fit_law(..., law = "gompertz"))) {
    expect_equal(coef(quietly(fitter(deaths ~ age, parts))), coef(fitter(deaths ~ age, whole)))
  }
})

test_that("coefficients on shifted ages", {
  survival <- function(x) exp(-5e-5 / 0.1 * expm1(0.1 * x))
  lived <- vapply(60:64, function(x) stats::integrate(survival, x, x + 1)$value, 0)
  data <- counts(60:64, -1e6 * diff(survival(60:65)), 1e6 * lived)
  expect_equal(coef(fit_law(deaths ~ age, data, "gompertz")) / c(5e-5, 0.1), c(a = 1, b = 1),
               tolerance = 1e-6)
})

test_that("fractional deaths", {
  data <- counts(c(60, 61), c(1.5, 2), 100)
  expect_silent(fits <- list(fit_rates(deaths ~ 1, data), combine_tables(deaths ~ 1, data),
                             fit_law(deaths ~ age, data, "gompertz", fixed = c(b = 0.1))))
  expect_true(all(is.finite(vapply(fits, stats::AIC, 0))))
})

test_that("exposure lost in prediction", {
  data <- counts(60:61, 50, 5000)
  for (fit in list(fit_rates(deaths ~ 1, data), combine_tables(deaths ~ 1, data),
                   fit_relational(deaths ~ 1, data, data, "hazards"))) {
    expect_equal(predict(fit, data.frame(age = 60, exposure = 1000), type = "deaths"), 10)
  }
})

test_that("probabilities that sum past 1", {
  expect_refusal(decrement_table(data.frame(age = 70, cause = c("a", "b"), qx = c(0.6, 0.5))),
                 "more than 1 at age 70")
})

test_that("deaths without exposure", {
  data <- counts(c(60, 70, 80), 3, c(100, 0, 50))
  expect_refusal(life_table(data), "no exposure in row 2")
  expect_refusal(death_rates(data), "no exposure in row 2")
  expect_refusal(combine_tables(deaths ~ age, data), "no exposure in row 2")
  expect_refusal(fit_law(deaths ~ age, data, "gompertz"), "no exposure in row 2")
})

test_that("years with a border change", {
  path <- tempfile()
  rows <- paste(rep(c("1924", "1925-", "1925+"), each = 2), c("0", "1+"), 1:6, 1:6, 2 * (1:6))
  writeLines(c("Madeupland, Population size (abridged)", "", "Year Age Female Male Total", rows),
             path)
  expect_message(data <- read_mortality(path), "1925")
  expect_equal(data$year, rep(c(1924, 1925), each = 4))
  expect_equal(anyDuplicated(data[c("year", "sex", "age")]), 0)
  expect_equal(data$population[data$year == 1925 & data$sex == "male"], 5:6)
})

test_that("a dot between thousands", {
  data <- read_lines_of(c("age;deaths", "60;812", "61;5.164", "62;930"))
  expect_equal(data$deaths, c(812, 5164, 930))
})
