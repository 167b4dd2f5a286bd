wide <- data.frame(age = c(0, 1, seq(5, 85, 5)), exposure = 1e5)
wide$a <- round(20 + 5 * exp(0.09 * wide$age))
wide$b <- round(20 + 2 * exp(0.09 * wide$age))
table <- decrement_table(wide, causes = c("a", "b"))
exits <- data.frame(age = 63:65, width = 1, death = c(0.013, 0.014, 0.015),
                    retire = c(0.2, 0.3, 0.985))
service <- decrement_table(exits, causes = c("death", "retire"))
oldest <- function(x) x$mx[x$age == 85]

test_that("replacing changes the rate of an open group", {
  expect_equal(oldest(replace_decrements(table, factor = c(a = 0.1))), oldest(table) * c(0.1, 1))
  expect_equal(oldest(replace_decrements(table, central_rates = data.frame(age = "85+", a = 0.5))),
               c(0.5, oldest(table)[2]))
  expect_equal(replace_decrements(table, central_rates = subset(as.data.frame(table),
                                                                cause == "a"))$qx,
               table$qx)
  halves <- replace_decrements(table, probabilities = data.frame(age = "85+", a = 0.5))
  expect_equal(oldest(halves), oldest(table)[c(2, 2)])
  expect_within(e0(replace_decrements(table, factor = c(a = 0.1))),
                e0(adjust_decrements(table, c(a = 0.1))), 0.15)
})

test_that("no column of the changes is ignored or guessed at", {
  change <- function(...) adjust_decrements(table, data.frame(...))
  expect_refusal(change(age_group = "0-14", cause = "a", factor = 0), "age_group")
  expect_refusal(change(gender = "f", a = 0), "gender")
  expect_refusal(change(cause = "a", reduction = 0.25), "factor")
  expect_refusal(change(age = c("0-14", "15+"), a = c(0, NA)), "missing value")
  expect_equal(change(Cause = "a", Theta = 0.5)$qx, adjust_decrements(table, c(a = 0.5))$qx)
  own <- as.data.frame(service)[1:2, ]
  expect_equal(replace_decrements(service, central_rates = own)$qx, service$qx)
})

test_that("bare ages that run on past the table are single rows", {
  changed <- replace_decrements(service, probabilities = data.frame(age = 55:63, retire = 0.05))
  expect_equal(changed$qx[changed$cause == "retire"], c(0.05, 0.3, 0.985))
  expect_message(adjust_decrements(service, data.frame(age = c(0, 65), death = c(0.5, 1))),
                 "0-64, 65+", fixed = TRUE)
})

test_that("a forced exit that passes to other causes is pointed out", {
  expect_warning(adjust_decrements(service, c(retire = 0)), "Everyone still leaves at age 65")
  expect_warning(replace_decrements(service, rates = c(retire = 0.3)), "Everyone still leaves")
  expect_warning(cause_gains(service), "Everyone still leaves")
  expect_no_warning(adjust_decrements(service, c(death = 0.5)))
  expect_no_warning(cause_gains(service, to = 65))
})

test_that("a rate or probability of 1 ends the table early", {
  certain <- data.frame(age = 64, retire = 1)
  expect_message(early <- replace_decrements(service, probabilities = certain), "Nobody reaches")
  expect_equal(early$qx, c(0.013, 0.2, 0, 1))
  expect_equal(life_table(early)$age, 63:64)
  expect_equal(cause_gains(early, "retire", at = 64, to = 65)$gain, 1 - e0(early, 64))
  death <- 0.014 / (1 - 0.314 / 2)
  expect_equal(quietly(replace_decrements(service, rates = certain))$qx[3:4],
               c(death, 2) / (death + 2))
})

test_that("single-decrement rates stay such when subset, and return at a forced exit", {
  singles <- single_decrements(service)
  expect_equal(decrement_table(singles)$qx, service$qx)
  expect_equal(quietly(decrement_table(subset(singles, age < 65)))$qx, service$qx[1:4])
  expect_refusal(decrement_table(singles[1:5], single = "constant_force"), "Several causes")
})

test_that("a column of calendar years is not a duration", {
  read <- function(data, ...) decrement_table(data, causes = c("death", "retire"), ...)
  expect_equal(read(cbind(exits, period = 2019))$mx, service$mx)
  expect_equal(read(cbind(exits, period = 2), by = ~period)$mx, service$mx)
  expect_equal(quietly(read(cbind(exits[1:2, ], period = 2)))$dx[1:2] / 1e5,
               (1 - sqrt(1 - 0.213)) * c(0.013, 0.2) / 0.213)
  expect_equal(read(data.frame(age = 65, death = 0, retire = 1))$width, c(1, 1))
})

test_that("what wide causes leave of a total becomes a cause", {
  total <- transform(wide, deaths = a + b, b = NULL)
  expect_message(rest <- decrement_table(total, causes = "a"), "other")
  expect_equal(rest$qx, table$qx)
  expect_equal(quietly(decrement_table(wide, causes = "a", deaths = a + b))$qx, table$qx)
  expect_refusal(decrement_table(wide, causes = "a", deaths = b), "more than the total")
})

test_that("gains take a factor for each cause", {
  expect_equal(cause_gains(table, factor = c(b = 0.2, a = 0.5))$gain,
               c(cause_gains(table, "b", 0.2)$gain, cause_gains(table, "a", 0.5)$gain))
  expect_refusal(cause_gains(table, list(c("a", "b")), c(a = 0.5, b = 0.2)), "one value")
  expect_refusal(cause_gains(table, "b", c(a = 0.5)), "one value")
})

test_that("a split table keeps its own error, and adds that of the shares", {
  all_causes <- transform(wide, deaths = 3 * (a + b), exposure = 3e5)[c(1, 2, 5)]
  split <- function(all, causes) {
    decrement_table(causes, causes = c("a", "b"), table = life_table(all))
  }
  both <- split(all_causes, wide[-2])
  # After a change ax counts as known, which is worth a few parts in a thousand.
  expect_within(life_expectancy(adjust_decrements(both, c(a = 1)))$se / life_expectancy(both)$se,
                1, 0.005)
  after <- function(counts) {
    parts <- matrix(counts$deaths, ncol = 3)
    adjust_decrements(split(transform(all_causes, deaths = parts[, 1]),
                            data.frame(age = wide$age, a = parts[, 2], b = parts[, 3])), c(a = 0.2))
  }
  counts <- data.frame(deaths = c(all_causes$deaths, wide$a, wide$b))
  expect_within(life_expectancy(after(counts))$se / oracle_se(counts, function(x) e0(after(x))),
                1, 0.01)
})
