test_that("common labels are read", {
  labels <- c("<1", "1-4", "5 to 9", "10\u201314", " 15 - 19 years ", "[20,25)",
              "Age 25-29", "30", "85+", "90 and over", "\u2265 95", "100-",
              "Under 5", "less than 1 year", "01-04", "<=4", "30 to under 35")
  ages <- parse_ages(labels)
  expect_identical(names(ages), c("age", "width"))
  expect_equal(ages$age, c(0, 1, 5, 10, 15, 20, 25, 30, 85, 90, 95, 100, 0, 0, 1, 0, 30))
  expect_equal(ages$width, c(1, 4, 5, 5, 5, 5, 5, 1, Inf, Inf, Inf, Inf, 5, 1, 4, 5, 5))
  expect_identical(parse_ages(factor(labels)), ages)
})

test_that("numbers are lower bounds, in any order and with repeats", {
  expect_equal(parse_ages(c(5, 0, 1, 5, NA))$width, c(Inf, 1, 4, Inf, NA))
  expect_equal(parse_ages(c(0, 5, 15), open = FALSE)$width, c(5, 10, 10))
  expect_equal(parse_ages(c("0", "1", "5", "10", "15+"))$width, c(1, 4, 5, 5, Inf))
  expect_equal(parse_ages(c("0", "1", "3", "4+"))$width, c(1, 1, 1, Inf))
  expect_equal(parse_ages("7")$width, 1)
  expect_equal(nrow(parse_ages(character())), 0)
  expect_equal(parse_ages(c(NA, "1-4"))$age, c(NA, 1))
})

test_that("neighbouring labels settle where a group ends", {
  expect_message(ages <- parse_ages(c("0-5", "5-10", "10+")), class = "graunt_message")
  expect_equal(ages$width, c(5, 5, Inf))
  expect_equal(parse_ages(c("0-1", "1-4", "5-9"))$width, c(1, 4, 5))
  expect_equal(parse_ages(c("0-1", "2-4"))$width, c(2, 3))
  expect_equal(parse_ages(c("80-84", "over 85"))$age[2], 85)
  expect_equal(parse_ages(c("80-84", ">84"))$age[2], 85)
})

test_that("what is not an age is refused by name", {
  for (label in c("Total", "", "1 4", "4-Jan", "1-4-9", "{1 + 1}", "N", "3 months")) {
    expect_refusal(parse_ages(c("0", label)), "Cannot read")
  }
  expect_refusal(parse_ages("9-5"), "9-5")
  expect_refusal(parse_ages(c(1, -1)), "-1")
  expect_refusal(parse_ages(999), "999")
  expect_refusal(parse_ages(Inf), "Inf")
  expect_refusal(parse_ages(Sys.Date()), "numbers or labels")
})

test_that("any age groups survive being labelled and read back", {
  set.seed(1)
  for (i in 1:50) {
    age <- sort(sample(0:110, sample(4:20, 1))) / sample(c(1, 1, 4), 1)
    width <- c(diff(age), Inf)
    shuffle <- sample(length(age))
    read <- parse_ages(format_ages(age, width)[shuffle])
    expect_equal(as.list(read), list(age = age[shuffle], width = width[shuffle]))
  }
})
