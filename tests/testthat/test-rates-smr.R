test_that("the SMR has the reference limits, and a p-value that agrees with them", {
  found <- smr(first_group, standard_rates[4:1, ])
  expect_named(found, c("observed", "expected", "smr", "se", "lower", "upper", "p_value"))
  expect_equal(c(found$observed, found$expected), c(45, 31.5))
  expect_within(limits_of(found), c(1.042010, 1.911541), 5e-7)
  expect_equal(found$p_value, 2 * stats::ppois(44, 31.5, lower.tail = FALSE))
  expect_equal(smr(first_group, standard_rates, level = 1 - found$p_value)$lower, 1)
})

test_that("only the total of the deaths is needed", {
  data <- data.frame(age = c(0, 50), exposure = c(100, 200))
  standard <- data.frame(age = c(0, 50), rate = c(0.01, 0.02))
  expect_equal(smr(data, standard, observed = 7)$smr, 1.4)
  towns <- merge(data, data.frame(town = c("b", "a"), total = c(10, 7)))
  by_town <- data.frame(town = c("b", "a"), observed = c(10, 7))
  for (found in list(smr(towns, standard, ~town, observed = total),
                     smr(towns, standard, ~town, observed = c(b = 10, a = 7)),
                     smr(towns, standard, ~town, by_town))) {
    expect_equal(found$smr, c(1.4, 2))
  }
  expect_refusal(smr(towns, standard, ~town, observed = c(10, 7)), "which group")
  expect_refusal(smr(towns, standard, ~town, observed = exposure), "one total")
})

test_that("a standard may be counts, a life table, split by sex, or the data", {
  nation <- subset(sweden, year == 2019)
  expect_equal(smr(nation, nation, by = ~sex)$smr, c(1, 1))
  expect_equal(smr(nation, life_table(nation, by = ~sex), by = ~sex)$smr, c(1, 1))
  coarse <- stats::aggregate(cbind(deaths, exposure) ~ sex + age,
                             transform(nation, age = age %/% 10 * 10), sum)
  expect_equal(smr(coarse, nation)$smr, 1)
  expect_equal(smr(nation, coarse)$smr, 1)
  expect_equal(sum(smr(two_groups, by = ~group)$expected), 113)
  expect_within(smr(coarse, life_table(nation, by = ~sex))$smr, 1, 0.1)
  expect_refusal(smr(coarse, life_table(nation, by = ~sex)[c("sex", "age", "mx")]), "be added up")
  expect_refusal(smr(first_group, standard_rates[-1, ]), "no rate for some of ages 0-19")
  expect_refusal(smr(first_group, small_standard), "needs a column rate")
  expect_message(smr(two_groups, standard_rates), "differ in group")
})

test_that("a last bare age that takes in many others is pointed out", {
  men <- subset(sweden, year == 2019 & sex == "male", c(age, deaths, exposure))
  expect_warning(smr(men[61:70, ], men), "last age in the data, 69")
  expect_warning(smr(men, men[1:65, ]), "last age in the standard, 64")
})
