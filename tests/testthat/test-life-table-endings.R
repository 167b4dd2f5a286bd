test_that("a closed group may have no deaths", {
  table <- life_table(data.frame(age = c(5, 10, 15), deaths = c(0, 1, 9), exposure = 100))
  expect_within(table$ex[1], 20.45, 0.01)
  expect_equal(table$ex[1] - table$ex[2], 5)
})

test_that("an open group without deaths widens", {
  counts <- data.frame(age = c(80, 85, 90), deaths = c(5, 4, 0), exposure = c(100, 40, 3))
  expect_message(table <- life_table(counts), "starts at 85", class = "graunt_message")
  expect_equal(table$width, c(5, Inf))
  expect_equal(table$ex[2], 10.75)
  expect_equal(life_expectancy(table, 85)$se, 10.75 / 2)
})

test_that("a table closes lower when nobody is left", {
  counts <- data.frame(age = c(106:109, "110+"), deaths = c(4, 2, 1, 0, 0),
                       exposure = c(9, 4, 2, 0, 0))
  expect_message(table <- life_table(counts), "starts at 108")
  expect_equal(table$ex[3], 2)
  expect_true(all(is.finite(table$ex_upper)))
  counts[5, -1] <- 1
  counts[2, -1] <- 0
  expect_equal(quietly(life_table(counts))$ex[2], 3 / 2)
  rates <- data.frame(age = 106:110, mx = c(0.5, 0.6, 0, NA, NA))
  expect_equal(quietly(life_table(rates))$ex[2], 1 / 0.6)
})

kannisto_counts <- function(age, people = 1e4) {
  exposure <- people * exp(-0.2 * (age - 80))
  data.frame(age, exposure, deaths = exposure * stats::plogis(-3 + 0.11 * (age + 0.5 - 80)))
}

test_that("the Kannisto closure is the Poisson fit, from the age with few deaths", {
  set.seed(5)
  counts <- kannisto_counts(70:110)
  counts$deaths <- stats::rpois(41, counts$deaths)
  old <- counts[counts$age >= 80, ]
  curve <- function(p) stats::plogis(p[1] + p[2] * (old$age + 0.5 - 80))
  best <- stats::optim(c(-3, 0.1), function(p) {
    -sum(stats::dpois(old$deaths, old$exposure * curve(p), log = TRUE))
  }, control = list(reltol = 1e-15))$par
  start <- min(95, old$age[old$deaths <= 100])
  expected <- ifelse(old$age >= start, curve(best), old$deaths / old$exposure)
  expect_equal(life_table(counts, close = "kannisto")$mx[-(1:10)], expected, tolerance = 1e-6)
})

test_that("the sex with fewer deaths decides where both are smoothed", {
  women <- transform(kannisto_counts(80:110, 1e6), deaths = deaths * c(1.1, 0.9)[age %% 2 + 1])
  men <- kannisto_counts(80:110, 3e3)
  both <- rbind(cbind(women, sex = "female"), cbind(men, sex = "male"))
  smoothed <- function(table) table$age[table$mx[1:31] != women$deaths / women$exposure][1]
  expect_equal(smoothed(life_table(women, close = "kannisto")), 95)
  expect_equal(smoothed(life_table(both, by = ~sex, close = "kannisto")),
               men$age[men$deaths <= 100][1])
})

test_that("data that end in a closed group are extended, not held", {
  whole <- kannisto_counts(60:110)
  truth <- life_table(whole)
  expect_message(table <- life_table(cbind(whole[1:25, ], width = 1)), "end at age 85")
  expect_equal(table$ex, truth$ex, tolerance = 1e-7)
  groups <- data.frame(age = seq(60, 80, 5), width = 5)
  groups$mx <- colSums(matrix(truth$dx[1:25], 5)) / colSums(matrix(truth$Lx[1:25], 5))
  expect_within(quietly(life_table(groups))$ex[5], truth$ex[21], 0.15)
  from_qx <- quietly(life_table(data.frame(age = 60:85, qx = c(truth$qx[1:25], 1))))
  expect_within(from_qx$ex[26], truth$ex[26], 0.01)
  unfinished <- quietly(life_table(data.frame(age = 60:85, qx = truth$qx[1:26])))
  expect_equal(unfinished$width[26], Inf)
  expect_within(unfinished$ex[26], truth$ex[26], 0.01)
})

test_that("a portfolio that runs out early does not keep its last rate", {
  counts <- kannisto_counts(40:110)
  truth <- life_table(counts)$ex[1]
  counts[counts$age > 64, -1] <- 0
  expect_message(table <- life_table(counts), "end at age 65")
  expect_equal(max(table$age), 64)
  expect_equal(table$ex[1], truth, tolerance = 1e-6)
})

test_that("doubtful endings are pointed out", {
  young <- data.frame(age = c("0-4", "5-9", "10-14"), mx = c(0.002, 2e-4, 2e-4))
  expect_warning(quietly(life_table(young)), "assumption", class = "graunt_warning")
  expect_message(life_table(data.frame(age = 60:64, mx = 0.01)), "100 more years")
  steep <- data.frame(age = 100:103, qx = c(0.7, 0.8, 0.9, 1))
  expect_message(table <- life_table(steep), "held")
  expect_equal(table$mx[4], -log(0.1))
})

test_that("a table ends where the last survivor dies", {
  expect_message(table <- life_table(data.frame(age = 0:3, lx = c(10, 6, 2, 0), ax = 0.5)),
                 "Nobody reaches age 3")
  expect_equal(table$qx, c(0.4, 2 / 3, 1))
  expect_equal(table$ex[1], (8 + 4 + 1) / 10)
  expect_equal(life_annuity(table, 0, 0)$value, 1.8)
})

test_that("missing old ages are not mistaken for the end of life", {
  counts <- kannisto_counts(60:110, 1e5)
  rates <- with(counts, data.frame(age, mx = deaths / exposure))
  expect_refusal(life_table(transform(rates, mx = replace(mx, 22, NA))), "Age 81")
  expect_refusal(life_table(transform(counts, deaths = replace(deaths, 22, NA))), "Age 81")
  truth <- life_table(counts)$ex[1]
  for (blank in c(0, NA)) {
    short <- counts[1:26, ]
    short[26, -1] <- blank
    expect_within(quietly(life_table(short))$ex[1], truth, 0.005)
  }
  expect_within(quietly(life_table(rbind(rates[1:20, ], c(80, NA))))$ex[1], truth, 0.005)
})
