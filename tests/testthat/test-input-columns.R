counts <- made_up_counts()
expected <- life_table(counts)$ex

test_that("columns are found by default, name, string or expression", {
  renamed <- stats::setNames(counts, c("AGE", "Deaths", "person years"))
  expect_equal(life_table(renamed, exposure = `person years`)$ex, expected)
  expect_equal(life_table(renamed, exposure = "person years")$ex, expected)
  column <- "person years"
  expect_equal(life_table(renamed, exposure = column)$ex, expected)
  expect_equal(life_table(transform(counts, exposure = exposure / 5),
                          exposure = exposure * 5)$ex, expected)
  wrapper <- function(data, size) life_table(data, exposure = {{ size }})
  expect_equal(wrapper(renamed, `person years`)$ex, expected)
  expect_equal(life_table(data = counts)$ex, expected)
})

test_that("tibbles, data.tables and dplyr groups work", {
  skip_if_not_installed("dplyr")
  skip_if_not_installed("data.table")
  both <- rbind(cbind(counts, region = "a"), cbind(counts, region = "b"))
  by_formula <- life_table(both, by = ~region)
  expect_equal(life_table(dplyr::group_by(both, region)), by_formula)
  expect_equal(life_table(data.table::as.data.table(both), by = "region"), by_formula)
  expect_equal(life_table(both, by = region), by_formula)
  kept <- dplyr::filter(by_formula, region == "b", age >= 60)
  expect_equal(life_expectancy(kept)$se, life_expectancy(by_formula, 60)$se[2])
})

test_that("wrong columns and values are named", {
  expect_refusal(life_table(counts, exposure = pop), "no column pop")
  expect_refusal(life_table(counts[-3]), "no column exposure")
  expect_refusal(life_table(counts["age"]), "needs deaths and exposure")
  expect_refusal(life_table(counts, by = ~region), "no column region")
  expect_refusal(life_table(counts, by = ~ log(age)), "one-sided formula")
  expect_refusal(life_table(counts, exposure = 1:2), "each of the 19 rows")
  expect_refusal(life_table(counts, expsure = 1), "expsure")
  expect_refusal(life_table(counts, deaths = deaths, mx = deaths), "together")
  expect_refusal(life_table(counts[0, ]), "no rows")
  expect_refusal(life_table(1:3), "data frame")
  expect_refusal(life_table(counts, level = 95), "level")
  expect_refusal(life_table(transform(counts, deaths = "5")), "must hold numbers")
  for (bad in c(-1, Inf)) {
    counts$deaths[3] <- bad
    expect_refusal(life_table(counts), "row 3, age 5")
  }
})

test_that("an error names the user's call and keeps braces as text", {
  bad <- data.frame(age = 40, deaths = 3, exposure = 0, country = "{stop()}")
  error <- expect_error(life_table(bad, by = ~country), class = "graunt_error")
  expect_identical(error$call, quote(life_table()))
  expect_match(conditionMessage(error), "{stop()}", fixed = TRUE)
})

test_that("the short cuts for long columns change nothing", {
  long <- c(NA, seq_len(2e5), .Machine$integer.max)
  expect_identical(as_double(long), as.double(long))
  data <- data.frame(x = long, y = rev(long))
  rows <- seq_along(long)
  for (taken in list(rows, rev(rows), replace(rows, 2, 1L), replace(rows, 2, NA), rows + 1L)) {
    expect_identical(as.list(take_rows(data, taken)), lapply(data, `[`, taken))
  }
  expect_identical(group_ids(list(c(2, 2, 5, 2, 9))), c(1L, 1L, 2L, 1L, 3L))
  expect_identical(group_ids(list(c(5, 5, 2, 5, 9))), c(2L, 2L, 1L, 2L, 3L))
})
