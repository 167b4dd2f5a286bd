test_that("crude rates have the reference limits", {
  exact <- death_rates(first_group, per = 1000)
  expect_named(exact, c("deaths", "exposure", "rate", "se", "lower", "upper"))
  expect_equal(c(exact$rate, exact$se), c(9, sqrt(45) / 5))
  expect_within(limits_of(exact), c(6.564662, 12.042708), 5e-7)
  expect_within(limits_of(death_rates(first_group, method = "byar", per = 1000)),
                c(6.564051, 12.042992), 5e-7)
  expect_equal(limits_of(death_rates(first_group, method = "wald", level = 0.9)),
               (45 + stats::qnorm(c(0.05, 0.95)) * sqrt(45)) / 5000)
})

test_that("age-specific rates are in order of age, and agree with poisson.test()", {
  labelled <- transform(first_group, age = c("0-4", "5-9", "10-14", "15+"))[4:1, ]
  rates <- death_rates(labelled, by = ~age)
  expect_equal(rates$age, c("0-4", "5-9", "10-14", "15+"))
  for (i in 1:4) {
    expect_equal(limits_of(rates[i, ]),
                 c(stats::poisson.test(rates$deaths[i], rates$exposure[i])$conf.int))
  }
})

test_that("no deaths give a finite upper limit by every method", {
  for (method in c("exact", "byar", "wald")) {
    none <- death_rates(data.frame(deaths = 0, exposure = 100), method = method)
    expect_equal(c(none$rate, none$lower), c(0, 0))
    expect_within(none$upper, 0.0369, 3e-4)
  }
})

test_that("the older variances are as defined", {
  ages <- data.frame(age = c("60-64", "65+"), deaths = 20, exposure = 200)
  expect_equal(death_rates(ages, ~age, variance = "binomial")$se, rep(sqrt(18) / 200, 2))
  expect_warning(chiang <- death_rates(ages, ~age, variance = "chiang"), "no width")
  expect_equal(chiang$se, c(sqrt(20 * (1 - 20 / ((200 + 5 * 0.5 * 20) / 5))) / 200, 0))
  expect_refusal(death_rates(ages, method = "exact", variance = "chiang"), "wald")
})

test_that("exposure counts once over causes, even where a cause lacks rows", {
  causes <- merge(first_group[-3], data.frame(cause = c("a", "b", "c"), deaths = 1:3))
  expect_equal(death_rates(causes)$rate, 24 / 5000)
  expect_equal(death_rates(causes, by = ~cause)$exposure, rep(5000, 3))
  expect_message(sparse <- death_rates(causes[-1, ], by = ~cause), "no deaths from it")
  expect_equal(sparse$rate, c(3, 8, 12) / 5000)
  expect_equal(standardise_rates(causes, small_standard)$rate,
               sum(quietly(standardise_rates(causes, small_standard, by = ~cause))$rate))
})

test_that("unknown ages count, and unknown counts are reported", {
  unknown <- rbind(first_group, data.frame(group = 1, age = NA, deaths = 5, exposure = NA))
  expect_equal(death_rates(unknown)$rate, 50 / 5000)
  expect_message(adjusted <- standardise_rates(unknown, small_standard), "unknown age")
  expect_equal(adjusted$rate, 0.00805)
  two_groups$deaths[6] <- NA
  expect_warning(rates <- death_rates(two_groups, ~group), "group = 2", class = "graunt_warning")
  expect_equal(rates$rate, c(0.009, NA))
  expect_warning(death_rates(data.frame(deaths = 0, exposure = 0)), "nobody at risk")
})

test_that("what would count twice, or is impossible, is refused", {
  with_ages <- function(...) data.frame(age = c(...), deaths = 1, exposure = 10)
  expect_refusal(death_rates(with_ages("0-4", "5+", "Total")), "looks like a total")
  expect_refusal(death_rates(with_ages("80-84", "85+", "80+")), "overlap")
  expect_refusal(death_rates(data.frame(deaths = 3, exposure = 0)), "no exposure in row 1")
  expect_refusal(death_rates(first_group, per = 0), "per")
})

test_that("rates print, subset and draw", {
  rates <- death_rates(subset(sweden, year == 2019), by = ~ age + sex, per = 1e5)
  expect_output(print(rates[1:2, ]), "per 100,000 person-years")
  expect_identical(class(rates[c("age", "rate")]), "data.frame")
  expect_draws(ggplot2::autoplot(rates))
  expect_draws(ggplot2::autoplot(death_rates(first_group)))
  ratios <- smr(two_groups, by = ~group)
  expect_draws(ggplot2::autoplot(ratios, "funnel"))
  expect_warning(gaps <- compare_rates(rates, "female", "difference"), "deaths are few")
  expect_draws(ggplot2::autoplot(gaps))
  expect_refusal(plot(rates, "funnel"), "needs SMRs")
})

test_that("Wald intervals warn when deaths are few", {
  few <- data.frame(area = c("a", "b"), deaths = c(7, 70), exposure = 1000)
  expect_warning(death_rates(few, ~area, "wald"), "under 20 deaths.*area = \"a\"")
  expect_silent(death_rates(few, method = "wald"))
})
