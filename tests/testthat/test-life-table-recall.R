counts <- made_up_counts()
both <- life_table(rbind(cbind(counts, sex = "female"),
                         cbind(transform(counts, deaths = 1.5 * deaths), sex = "male")),
                   by = ~sex, level = 0.9)
at_60 <- life_expectancy(both, 60)

test_that("rows can be taken or reordered without losing the intervals", {
  expect_equal(at_60$lower, both$ex_lower[both$age == 60])
  expect_equal(life_expectancy(both[both$sex == "male" & both$age >= 60, ]), at_60[2, ],
               ignore_attr = TRUE)
  expect_equal(life_expectancy(subset(both, age == 60)), at_60)
  expect_equal(life_expectancy(both[38:1, ], 60), at_60[2:1, ], ignore_attr = TRUE)
  expect_refusal(life_expectancy(both, close = "kannisto"), "life table already")
  expect_identical(class(both[c("age", "ex")]), "data.frame")
})

test_that("bound tables are told apart, and edited ones are refused", {
  a <- life_table(counts)
  b <- life_table(transform(counts, deaths = 2 * deaths))
  expect_refusal(life_expectancy(rbind(a, b)), "2 rows for age 0")
  a$area <- "a"
  b$area <- "b"
  expect_warning(bound <- life_expectancy(rbind(a, b)), "no longer known")
  expect_equal(bound$ex, c(a$ex[1], b$ex[1]))
  a$qx[10] <- 0.5
  expect_refusal(life_annuity(a, 30, 0.03), "changed after it was built")
})

test_that("a saved table opens whole, unless a later release saved it", {
  file <- tempfile()
  saveRDS(both, file)
  expect_identical(life_expectancy(readRDS(file), 60), at_60)
  attr(both, "graunt_source")$format_version <- 99L
  expect_refusal(life_expectancy(both), "Update graunt")
})

test_that("printing is short, and says what was assumed", {
  text <- utils::capture.output(print(both))
  expect_lt(length(text), 32)
  expect_match(text[1], "2 life tables from deaths and exposure, with 90% intervals")
  expect_length(utils::capture.output(print(both, n = Inf)), 41)
  expect_output(print(life_table(counts, close = "kannisto")), "Kannisto")
  expect_output(print(both[0, ]), "0 rows")
})

test_that("every view of a life table draws", {
  for (type in c("rates", "survivors", "deaths", "expectancy")) {
    expect_draws(ggplot2::autoplot(both, type))
    expect_draws(ggplot2::autoplot(life_table(data.frame(age = 60:62, mx = c(0, 0.1, 0.2))), type))
  }
  rates <- ggplot2::autoplot(both)$data
  expect_equal(log(rates$.upper / rates$mx)[1:19], stats::qnorm(0.95) / sqrt(counts$deaths))
  expect_refusal(plot(both, "pie"), "must be one of")
})
