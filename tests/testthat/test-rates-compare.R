crude <- death_rates(two_groups, by = ~group, per = 1000)

test_that("comparisons have the reference values", {
  ratio <- compare_rates(crude, reference = 2)
  expect_named(ratio, c("group", "estimate", "lower", "upper", "p_value"))
  expect_within(unlist(ratio[2:4]), c(1.720588, 1.153599, 2.544434), 5e-7)
  expect_equal(ratio$p_value, 2 * stats::pbinom(44, 113, 5 / 18, lower.tail = FALSE))
  expect_within(unlist(compare_rates(crude, 2, "difference")[2:4]),
                c(3.769231, 0.860571, 6.677891), 5e-7)
  adjusted <- standardise_rates(two_groups, small_standard, by = ~group)
  expect_within(unlist(compare_rates(adjusted, 2)[2:4]), c(1.356742, 0.925432, 1.989068), 5e-7)
  expect_equal(compare_rates(crude)$upper, 1 / ratio$lower)
})

test_that("exact ratios agree with poisson.test(), zeros included", {
  for (deaths in list(c(0, 4), c(4, 0), c(7, 30))) {
    found <- compare_rates(death_rates(data.frame(g = 1:2, deaths, exposure = 1:2), ~g), 2)
    expect_equal(limits_of(found), c(stats::poisson.test(deaths, 1:2)$conf.int))
  }
  ratios <- smr(two_groups, standard_rates, by = ~group)
  expect_equal(limits_of(compare_rates(ratios, 2)),
               c(stats::poisson.test(c(45, 68), c(31.5, 65))$conf.int))
})

test_that("a level as reference compares within the other groups", {
  rates <- death_rates(subset(sweden, year >= 2018), by = ~ year + sex)
  found <- compare_rates(rates, "female")
  expect_equal(found$estimate, rates$rate[c(2, 4, 6)] / rates$rate[c(1, 3, 5)])
  expect_equal(compare_rates(rates, 2018), compare_rates(rates, list(year = 2018)))
  expect_refusal(compare_rates(rates, "other"), "must be a row")
  expect_refusal(compare_rates(rates[-1, ], "female"), "no reference row")
  expect_refusal(compare_rates(two_groups), "death_rates")
})

test_that("normal intervals warn when a thin age group carries much of the weight", {
  data <- data.frame(area = rep(c("a", "b"), each = 2), age = c(0, 65), deaths = c(60, 0, 600, 90),
                     exposure = c(3e4, 60, 3e5, 2e3))
  standard <- c(`0` = 0.8, `65` = 0.2)
  expect_silent(rates <- standardise_rates(data, standard, ~area))
  expect_warning(compare_rates(rates, 2), "cover too seldom")
  expect_warning(standardise_rates(data, standard, ~area, "dobson"), "dobson.*area = \"a\"")
})
