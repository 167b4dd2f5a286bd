counts <- cause_counts()
table <- decrement_table(counts)

test_that("the parts are Arriaga's, and sum to the gap", {
  x <- life_table(made_up_counts())
  y <- life_table(transform(made_up_counts(), deaths = deaths * (0.5 + age / 150)))
  later <- function(column) c(column[-1], NA)
  parts <- x$lx * (y$Lx / y$lx - x$Lx / x$lx) + later(y$Tx) * (x$lx / y$lx - later(x$lx / y$lx))
  parts[19] <- x$lx[19] * (y$ex[19] - x$ex[19])
  gap <- decompose_gap(x, y)
  expect_equal(gap$contribution, parts / 1e5)
  expect_equal(sum(gap$contribution), y$ex[1] - x$ex[1])
})

test_that("the textbook's decomposition is reproduced", {
  box <- utils::read.csv(real_file("textbook", "phg_box3.4_arriaga_us_females.csv"))
  gap <- with(box, decompose_gap(data.frame(age, lx = lx_1935, ex = ex_1935),
                                 data.frame(age, lx = lx_1995, ex = ex_1995)))
  expect_equal(sum(gap$contribution), 15.68)
  expect_within(gap$contribution, box$contribution, 0.015)
})

test_that("tables on other ages, and groups, are matched", {
  sexes <- life_table(subset(sweden, year == 2019), by = ~sex)
  abridged <- life_table(made_up_counts())
  gap <- decompose_gap(abridged, sexes)
  expect_equal(gap$age, rep(abridged_ages, 2))
  expect_equal(c(rowsum(gap$contribution, gap$sex)), e0(sexes) - e0(abridged))
  before <- life_table(subset(sweden, year == 1970), by = ~ year + sex)
  expect_equal(c(rowsum(decompose_gap(before, sexes)$contribution, sexes$sex)),
               e0(sexes) - e0(before))
  expect_message(late <- decompose_gap(abridged, abridged[abridged$age >= 60, ]), "from age 60")
  expect_equal(late$contribution, numeric(6))
  expect_refusal(decompose_gap(sexes, life_table(subset(sweden, year > 2018 & sex == "male"),
                                                 by = ~year)),
                 "must match")
  expect_draws(ggplot2::autoplot(gap))
})

test_that("causes that move one way get the proportional split", {
  lower <- decrement_table(transform(counts,
                                     deaths = deaths * c(0.5, 0.8, 1)[match(cause, unique(cause))]))
  gap <- decompose_gap(table, lower)
  by_age <- decompose_gap(life_table(table), life_table(lower))$contribution
  change <- lower$mx - table$mx
  expect_equal(gap$contribution, rep(by_age, each = 3) * change / stats::ave(change, gap$age,
                                                                             FUN = sum))
})

test_that("causes that offset each other have finite parts that cancel", {
  moved <- counts$deaths[20:38] / 10
  swapped <- function(extra) {
    decrement_table(transform(counts, deaths = deaths + c(0 * moved, -moved, moved * (1 + extra))))
  }
  gap <- decompose_gap(table, swapped(0))
  expect_within(c(rowsum(gap$contribution, gap$age)), 0, 1e-12)
  less_cancer <- decrement_table(transform(counts, deaths = deaths - c(0 * moved, moved / 1e3,
                                                                       0 * moved)))
  expect_equal(sum(gap$contribution[gap$cause == "cancer"]), 1e3 * (e0(less_cancer) - e0(table)),
               tolerance = 0.01)
  expect_within(decompose_gap(table, swapped(1e-7))$contribution, gap$contribution, 1e-7)
})
