table <- decrement_table(cause_counts())
methods <- c("greville", "krall_hickman", "kimball", "spiegelman")

test_that("each method has its reference value", {
  half <- one_age(a = 0.25, b = 0.25)
  found <- vapply(methods, function(m) total_qx(adjust_decrements(half, c(a = 0), m)), 0)
  expect_within(found, c(0.292893, 0.379071, 0.333333, 0.285714), 5e-7)
  expect_within(total_qx(adjust_decrements(half, c(a = 0), "krall_hickman", exact = TRUE)),
                0.375980, 5e-7)
})

test_that("the paper's Tables 1, 4 and 5 are reproduced", {
  removed <- c(0.001, 0.005, 0.01, 0.05, 0.05, 0.25)
  cases <- decrement_table(data.frame(age = 1:6, i = removed,
                                      k = rep(c(0.01, 0.1, 0.5), each = 2) - removed),
                           causes = c("i", "k"), period = 1)
  printed <- function(method) round(total_qx(adjust_decrements(cases, c(i = 0), method)), 4)
  expect_equal(printed("greville"), c(0.0090, 0.0050, 0.0905, 0.0513, 0.4641, 0.2929))
  expect_equal(printed("krall_hickman"), c(0.0090, 0.0050, 0.0914, 0.0540, 0.4886, 0.3791))
  factors <- list(c(0, rep(1, 11)), c(0.25, 0.93, 0.96, 0.7, 0.9, 0.9, 0.7, 0.97, 0.83, 0.96, 0.96,
                                      1))
  for (i in 1:2) {
    file <- system.file("papers", paste0("farm-table", i + 3, ".csv"), package = "graunt")
    paper <- as.matrix(utils::read.csv(file)[-1])
    ours <- function(method) {
      1e5 * t(matrix(adjust_decrements(farm_table(), stats::setNames(factors[[i]], colnames(paper)),
                                       method)$qx, 12))
    }
    expect_within(ours("krall_hickman")[, -12], paper[, -12], 0.0015)
    # The paper prints six digits, so its last row has only one decimal.
    expect_within(ours("krall_hickman")[-17, 12], paper[-17, 12], 0.01)
    expect_within(ours("krall_hickman")[17, 12], paper[17, 12], 0.05)
    expect_gt(max(abs(ours("greville") - paper)), 1)
  }
})

test_that("factors of 1 change nothing, and two changes equal their product", {
  for (method in methods) {
    same <- adjust_decrements(table, c(cancer = 1), method)
    expect_equal(as.list(same), as.list(table), ignore_attr = TRUE)
    expect_equal(life_table(same)$ex, life_table(table)$ex)
  }
  set.seed(22)
  for (i in 1:20) {
    factors <- matrix(stats::rexp(6), 3, dimnames = list(unique(table$cause), NULL))
    twice <- adjust_decrements(adjust_decrements(table, factors[, 1]), factors[, 2])
    once <- adjust_decrements(table, factors[, 1] * factors[, 2])
    expect_equal(as.list(twice), as.list(once), ignore_attr = TRUE)
    lives <- quietly(lapply(list(once, twice), life_table))
    expect_equal(lives[[2]]$ex_lower, lives[[1]]$ex_lower)
    expect_equal(total_qx(once), lives[[1]]$qx)
  }
})

test_that("the table after a change is that of the remaining force", {
  age <- seq(0.005, 120, by = 0.01)
  force <- cbind(cancer = 2e-4 * exp(0.05 * age), other = 2e-5 * exp(0.1 * age))
  alive <- function(force) exp(-0.01 * (cumsum(force) - force / 2))
  lived <- 1e4 * alive(rowSums(force))
  group <- pmin(100, age %/% 5 * 5)
  counts <- data.frame(age = unique(group), exposure = c(rowsum(lived, group)),
                       rowsum(lived * force, group))
  after <- adjust_decrements(decrement_table(counts, causes = colnames(force)), c(cancer = 0))
  expect_within(e0(after, 5), sum(alive(force[age > 5, "other"])) * 0.01, 0.01)
})

test_that("ax and the error after a change are those of the remaining deaths", {
  counts <- cause_counts()
  rest <- life_table(counts[counts$cause != "cancer", ], pool = ~cause)
  after <- life_table(adjust_decrements(table, c(cancer = 0)))
  expect_within(after$ax, rest$ax, 0.002)
  expect_within(life_expectancy(after)$se / life_expectancy(rest)$se, 1, 0.02)
})

test_that("a change at one age leaves the years lived at others", {
  late <- adjust_decrements(table, data.frame(age = "65+", cancer = 0))
  expect_equal(e0(late, to = 65), e0(table, to = 65))
})

test_that("Krall and Hickman's term does not depend on the width of the group", {
  yearly <- farm_table()
  wide <- quietly(decrement_table(transform(as.data.frame(yearly),
                                            qx = dx / rep(life_table(yearly)$lx, each = 12))))
  survivors <- function(x) {
    quietly(life_table(adjust_decrements(x, c(all_other = 0.5), "krall_hickman")))$lx
  }
  expect_equal(survivors(wide), survivors(yearly))
})

test_that("factors may vary by age and group", {
  young <- adjust_decrements(table, data.frame(age = "0-14", cause = "injury", factor = 0))
  expect_equal(young$qx[young$cause == "injury"] == 0, abridged_ages < 15)
  expect_equal(adjust_decrements(table, data.frame(age = c(0, 1, 5, 10), injury = 0))$qx, young$qx)
  expect_message(bands <- adjust_decrements(table, data.frame(age = c(0, 15), injury = 0:1)),
                 "0-14, 15\\+")
  expect_equal(bands$qx, young$qx)
  both <- decrement_table(merge(cause_counts(), data.frame(area = 1:2)), by = ~area)
  second <- adjust_decrements(both, data.frame(area = 2, age = "0-14", injury = 0))
  expect_equal(second$qx, c(table$qx, young$qx))
  expect_refusal(adjust_decrements(table, data.frame(age = "0-12", injury = 0)), "whole age groups")
})

test_that("an interaction multiplies forces, and its bound keeps the total", {
  farm <- farm_table()
  expect_equal(total_qx(adjust_decrements(farm, c(machinery = 0), interaction = "bound")),
               total_qx(farm))
  plain <- adjust_decrements(table, c(cancer = 0.5, other = 0.9))$qx
  expect_equal(adjust_decrements(table, c(cancer = 0.5), interaction = c(other = -0.1))$qx, plain)
  expect_equal(adjust_decrements(table, c(cancer = 0.5),
                                 interaction = matrix(-0.2, dimnames = list("cancer", "other")))$qx,
               plain)
  expect_warning(adjust_decrements(farm, c(machinery = 0), interaction = 0.01), "anomalous")
})

test_that("anomalies are warned of, and impossibilities explained", {
  expect_silent(adjust_decrements(one_age(a = 0.38, b = 0.38), c(a = 0), "krall_hickman"))
  expect_warning(adjust_decrements(one_age(a = 0.385, b = 0.385), c(a = 0), "krall_hickman"),
                 "anomalous at age 60", class = "graunt_warning")
  expect_refusal(adjust_decrements(one_age(a = 0.5, b = 0.3), c(a = 9), "spiegelman"),
                 "no probability")
  expect_refusal(adjust_decrements(table, c(cancre = 0)), "injury, cancer, other")
  expect_refusal(adjust_decrements(table, c(injury = 0, cancer = 0, other = 0)), "live for ever")
  expect_refusal(adjust_decrements(table, c(cancer = -1)), "factor")
  expect_refusal(adjust_decrements(table, 0.5), "named by cause")
})

test_that("McCracken's examples are reproduced", {
  service <- one_age(a = 0.013572, b = 0.022060, c = 0.03, d = 0.075)
  expect_within(replace_decrements(service, rates = c(b = 0.025795))$qx,
                c(0.0135569, 0.0242674, 0.0299665, 0.0749163), 5e-8)
  expect_within(replace_decrements(service, probabilities = c(d = 0.1))$qx,
                c(0.0133957, 0.0217735, 0.0296104, 0.1), 5e-8)
  expect_message(all <- replace_decrements(service, c(b = 0.04), c(c = 0.05), c(new = 0.123),
                                           c(d = 2)),
                 "added")
  expect_identical(all$qx[5], 0.123)
  expect_equal(all$mx[1:4], c(service$mx[1], 0.04 / 0.98, 0.05, 2 * service$mx[4]))
  expect_refusal(replace_decrements(service, c(b = 0.1), c(b = 0.1)), "more than one way")
  expect_refusal(replace_decrements(service, probabilities = c(a = 0.6, b = 0.39)), "more than 1")
})

test_that("replacing keeps other ages, and the final exit", {
  service <- decrement_table(data.frame(age = 63:65, width = 1, death = c(0.01, 0.02, 0),
                                        retire = c(0.2, 0.3, 1)), causes = c("death", "retire"))
  later <- replace_decrements(service, probabilities = data.frame(age = 64, retire = 0.1))
  expect_identical(later$qx[-3], replace(service$qx, 4, 0.1)[-3])
  expect_equal(sum(later$dx), 1e5)
  expect_equal(life_table(later)$qx, total_qx(later))
  expect_refusal(replace_decrements(service, probabilities = c(retire = 0.1)), "everyone leaves")
})
