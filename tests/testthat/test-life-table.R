test_that("a small table agrees with hand calculation", {
  table <- life_table(data.frame(age = c(62, 60, 61), mx = c(0.5, 0.1, 0.2)), radix = 1)
  expect_identical(names(table), c("age", "width", "mx", "qx", "ax", "lx", "dx",
                                   "Lx", "Tx", "ex"))
  expect_equal(table$qx, c(2 / 21, 2 / 11, 1))
  expect_equal(table$lx, c(1, 19 / 21, 171 / 231))
  expect_equal(table$ex[1], 20 / 21 + 190 / 231 + 342 / 231)
})

test_that("the rules for ax are the published ones", {
  rates <- data.frame(age = c(0, 1, 5, 10, 15, 20), mx = c(0.05, 0.004, 0.001, 0.002, 0.004, 0.1))
  male <- life_table(rates, sex = "male")$ax
  female <- life_table(cbind(rates, Sex = "F"))$ax
  expect_equal(male[1:2], c(0.02832 + 3.26021 * 0.05, 1.651 - 2.816 * 0.05))
  expect_equal(female[1:2], c(0.04667 + 3.88089 * 0.05, 1.522 - 1.518 * 0.05))
  expect_equal(life_table(rates)$ax, (male + female) / 2)
  expect_equal(male[4], 2.5 - 25 / 12 * (0.002 - log(4) / 10))
  expect_message(life_table(cbind(rates, sex = 1)), "averaged")
})

test_that("no infant rule applies to a table that starts late", {
  table <- quietly(life_table(data.frame(age = c(60, 65, 70), mx = c(0.02, 0.03, 0.1))))
  expect_within(table$ax[1:2], 2.6, 0.1)
  expect_equal(life_table(data.frame(age = 1:3, mx = 0.1))$ax[1], 0.5)
})

test_that("a given ax wins, and a missing one follows the rule", {
  rates <- data.frame(age = c(0, 1, 5, 10), mx = c(0.01, 0.001, 0.002, 0.1))
  table <- life_table(cbind(rates, ax = c(0.4, NA, 1, NA)))
  expect_equal(table$ax, c(0.4, life_table(rates)$ax[2], 1, 10))
  expect_equal(life_table(cbind(rates, ax = 0.4), ax = NULL), life_table(rates))
  expect_refusal(life_table(cbind(rates, ax = 2)), "ax is 2 at age 0")
  expect_refusal(life_table(data.frame(age = c(90, 95), mx = 0.5, ax = 2.5)), "pass 1")
})

test_that("random tables obey the identities and the plain-R table", {
  set.seed(2)
  for (i in 1:100) {
    age <- sort(sample(0:100, sample(2:25, 1)))
    mx <- c(exp(stats::runif(length(age) - 1, -9, -0.5)), 0.3)
    table <- quietly(life_table(data.frame(age, mx)[sample(length(age)), ]))
    oracle <- oracle_life_table(age, mx, table$ax)
    expect_equal(as.list(table)[names(oracle)[1:5]], oracle[1:5])
    expect_equal(table$mx, table$dx / table$Lx)
    expect_true(all(table$qx <= 1 & table$lx > 0 & table$ax > 0 & table$ax < table$width))
  }
})

test_that("a high rate in a wide group leaves survivors", {
  for (rate in c(0.3, 0.5, 2)) {
    table <- life_table(data.frame(age = c(90, 95, 100), mx = rate))
    expect_true(all(table$qx[1:2] < 1) && all(table$lx > 0))
    expect_equal(table$dx / table$Lx, rep(rate, 3))
    expect_equal(table$ex, rep(1 / rate, 3))
  }
})

test_that("qx and lx give back the rates that made them", {
  set.seed(3)
  for (age in list(abridged_ages, 0:100, c(0, 5, 15, 45, 65, 75, 95, 100, 105))) {
    counts <- made_up_counts(age)
    table <- life_table(data.frame(
      age, mx = counts$deaths / counts$exposure * stats::runif(length(age), 0.7, 1.4)
    ))
    closed <- seq_len(length(age) - 1)
    expect_message(from_qx <- life_table(as.data.frame(table)[c("age", "qx")]), "Kannisto")
    from_lx <- quietly(life_table(as.data.frame(table)[c("age", "lx", "Lx")]))
    expect_within(from_qx$mx[closed], table$mx[closed], 1e-12)
    expect_within(from_lx$mx[closed], table$mx[closed], 1e-10)
    expect_equal(life_table(table, qx = qx)$ex, table$ex)
  }
})

test_that("impossible probabilities and survivors are refused", {
  expect_refusal(life_table(data.frame(age = 1:2, qx = c(1.2, 1))), "qx is 1.2")
  expect_refusal(life_table(data.frame(age = c("80-84", "85+"), qx = 0.3)), "open group")
  expect_refusal(life_table(data.frame(age = 1:3, lx = c(9, 10, 2))), "rises after age 1")
  expect_refusal(life_table(data.frame(age = 1:3, Lx = 3:1)), "needs deaths")
})

test_that("labels sorted as text give the same table", {
  counts <- made_up_counts()
  labelled <- transform(counts, age = format_ages(age, c(diff(age), Inf)))
  expect_equal(life_table(labelled[order(labelled$age), ])$ex, life_table(counts)$ex)
})

test_that("gaps, overlaps, repeats and deaths without exposure are named", {
  rows <- function(age, ...) data.frame(age, deaths = 3, exposure = 10, ...)
  expect_refusal(life_table(rows(c("0-4", "10-14"))), "gap between ages 0-4 and 10-14")
  expect_refusal(life_table(rows(c("0-4", "3-9", "10+"))), "overlap between ages 0-4 and 3-9")
  expect_refusal(life_table(rows(c("80-84", "80+", "85+"))), "overlap")
  expect_refusal(life_table(rows(c(0, 5), width = 4)), "gap")
  expect_refusal(life_table(rows(c(0, 5, 0, 5), sex = c("f", "f", "m", "m"))), "differ in sex")
  expect_refusal(life_table(rows(c(0, NA))), "age is missing in row 2")
  expect_message(life_table(rows(c(60, 61, 63, 64, 65))), "cover ages 61-62")
  bad <- data.frame(age = c(35, 40), deaths = 3, exposure = 1:0, country = "ISL")
  expect_refusal(life_table(bad, by = ~country),
                 "3 deaths but no exposure in row 2, age 40 \\(country = \"ISL\"\\)")
})

test_that("groups equal separate calls, on any number of threads", {
  set.seed(4)
  parts <- lapply(1:60, function(i) {
    counts <- made_up_counts(if (i %% 2 == 0) abridged_ages else 30:95)
    counts$deaths <- stats::rpois(nrow(counts), counts$deaths)
    cbind(counts, area = (i - 1) %/% 2, sex = c("male", "female")[i %% 2 + 1])
  })
  all <- do.call(rbind, parts)
  table <- life_table(all[sample(nrow(all)), ], by = ~ area + sex)
  expect_identical(names(table)[1:3], c("area", "sex", "age"))
  expect_equal(table$ex_upper, unlist(lapply(parts, function(x) life_table(x)$ex_upper)))
  expect_identical(with_threads(1, life_table(all, by = ~ area + sex)), table)
})

test_that("a group that cannot be closed does not lose the others", {
  counts <- made_up_counts()
  all <- rbind(cbind(counts, area = "good"), cbind(transform(counts, deaths = 0), area = "empty"),
               cbind(transform(counts, deaths = replace(deaths, 4, NA)), area = "holed"))
  expect_warning(table <- life_table(all, by = ~area), "empty.*holed", class = "graunt_warning")
  expect_equal(life_expectancy(table)[-1], life_expectancy(counts))
  expect_refusal(life_table(transform(counts, deaths = 0)), "no deaths")
})
