test_that("standardised rates have the reference limits", {
  reference <- list(gamma = c(5.843634, 11.139191), tiwari = c(5.843634, 10.875183),
                    dobson = c(5.841100, 10.809797), wald = 8.05 + c(-1, 1) * 1.959964 * 1.216895)
  for (method in names(reference)) {
    found <- standardize_rates(first_group, small_standard, method = method, per = 1000)
    expect_within(c(found$rate, found$se, limits_of(found)),
                  c(8.05, 1.216895, reference[[method]]), 2e-6)
    none <- standardise_rates(transform(first_group, deaths = 0), small_standard, method = method)
    expect_equal(c(none$rate, limits_of(none)), c(0, 0, -log(0.025) * 0.4 / 1000))
  }
})

test_that("weights are matched by age, never by row", {
  data <- data.frame(age = c("0-49", "50+"), deaths = c(10, 100), exposure = 1000)
  standard <- data.frame(age = c(0, 50), weight = c(0.9, 0.1))
  expect_equal(standardise_rates(data[2:1, ], standard)$rate, 0.019)
  expect_equal(standardise_rates(data, standard[2:1, ])$rate, 0.019)
  expect_equal(standardise_rates(data, c(`50+` = 1, `0-49` = 9))$rate, 0.019)
  expect_refusal(standardise_rates(data, c(0.9, 0.1)), "never by position")
})

test_that("whichever table is finer is summed to fit", {
  fine <- data.frame(age = seq(0, 75, 5), population = rep(small_standard$population, each = 4))
  expect_equal(quietly(standardise_rates(first_group, fine))$rate, 0.00805)
  single <- subset(sweden, year == 2019 & sex == "male")
  group <- pmin(single$age %/% 5, 17)
  weight <- subset(standard_populations, standard == "who2000")$population
  expect_equal(standardise_rates(single, "who2000")$rate,
               stats::weighted.mean(rowsum(single$deaths, group) / rowsum(single$exposure, group),
                                    weight))
  expect_refusal(standardise_rates(transform(first_group, age = c(0, 22, 40, 60)), fine),
                 "do not nest")
  expect_refusal(standardise_rates(single[-1, ], "who2000"), "do not nest")
})

test_that("partial ages are rescaled, and gaps and repeats are refused", {
  labelled <- transform(two_groups, age = c("0-19", "20-39", "40-59", "60+"))
  expect_message(old <- standardise_rates(labelled[3:4, ], small_standard), "scaled")
  expect_equal(old$rate, (20 * 0.008 + 10 * 0.06) / 30)
  expect_warning(standardise_rates(labelled[-1, ], small_standard, ~group), "cannot be compared")
  expect_refusal(standardise_rates(labelled[c(1, 3, 4), ], small_standard), "gap between ages")
  expect_refusal(standardise_rates(labelled, small_standard), "differ in group")
  expect_equal(standardise_rates(labelled, small_standard, pool = ~group)$rate,
               sum(c(0.4, 0.3, 0.2, 0.1) * c(2 / 5000, 8 / 7000, 32 / 4500, 71 / 1500)))
  expect_refusal(standardise_rates(first_group, "world"), "must be one of")
  expect_refusal(standardise_rates(first_group, standard_populations), "differ in standard")
})

test_that("an age without exposure takes its neighbour's rate, with a warning", {
  first_group[4, c("deaths", "exposure")] <- 0
  expect_warning(found <- standardise_rates(first_group, small_standard), "60\\+ have no exposure")
  expect_equal(found$rate, 0.3 * 0.0015 + 0.3 * 0.008)
})

test_that("a standard may split by sex too", {
  data <- transform(two_groups, sex = c("F", "M")[group], group = NULL)
  standard <- merge(small_standard, data.frame(sex = c("male", "female")))
  expect_equal(standardise_rates(data, standard)$rate,
               mean(standardise_rates(two_groups, small_standard, ~group)$rate))
})

test_that("the built-in standards are the published ones", {
  published <- utils::read.csv(real_file("reference", "standard_populations.csv"))
  both <- merge(published, standard_populations, by = c("standard", "age"))
  expect_equal(nrow(both), nrow(standard_populations))
  share <- function(x) x / stats::ave(x, both$standard, FUN = sum)
  expect_equal(share(both$population.x), share(both$population.y))
})

test_that("CDC WONDER's adjusted rates are reproduced", {
  read <- function(name) {
    rows <- utils::read.delim(real_file("wonder", name))
    rows[rows$Notes == "" & !is.na(rows$Year), ]
  }
  found <- quietly(standardise_rates(read("pancreas_age_year.txt"), "us2000", by = ~Year, per = 1e5,
                                     exposure = Population, age = Ten.Year.Age.Groups))
  expect_within(found$rate, read("pancreas_ageadjusted_year.txt")$Age.Adjusted.Rate, 0.03)
})

test_that("rates that cannot be compared are pointed out", {
  nation <- subset(sweden, year == 2019)
  expect_warning(standardise_rates(nation, nation, by = ~sex), "cannot be compared")
  expect_refusal(rbind(death_rates(nation, per = 1e5), death_rates(nation)), "same kind")
})
