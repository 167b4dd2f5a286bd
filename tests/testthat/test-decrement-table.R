counts <- cause_counts()
table <- decrement_table(counts)

test_that("a small service table agrees with hand calculation", {
  service <- decrement_table(data.frame(age = 62:60, death = c(0, 0.2, 0.1),
                                        retire = c(1, 0.3, 0.1)),
                             causes = c("death", "retire"), period = 1, radix = 100)
  expect_named(service, c("age", "width", "cause", "qx", "mx", "dx", "lx", "lifetime"))
  expect_equal(service$dx, c(10, 10, 16, 24, 0, 40))
  expect_equal(service$lx, c(26, 74, 16, 64, 0, 40))
  expect_equal(service$lifetime, c(0.26, 0.74, 0.2, 0.8, 0, 1))
  expect_equal(life_table(service)$ex[1], 0.9 + 0.6 + 0.2)
})

test_that("the causes sum to the all-cause life table, whose exposure counts once", {
  whole <- life_table(made_up_counts())
  expect_equal(life_table(table)[names(whole)], whole, ignore_attr = TRUE)
  for (column in c("qx", "mx", "dx", "lx")) {
    expect_equal(c(rowsum(table[[column]], table$age)), whole[[column]])
  }
  expect_equal(table$mx[table$cause == "cancer"], with(counts, deaths / exposure)[20:38])
  expect_equal(table$lx[1:3], c(rowsum(table$dx, match(table$cause, table$cause))))
})

test_that("long, wide, shuffled and grouped input give the same table", {
  wide <- cbind(counts[1:19, c("age", "exposure")], matrix(counts$deaths, 19,
                                                           dimnames = list(NULL,
                                                                           unique(counts$cause))))
  expect_equal(decrement_table(wide[19:1, ], causes = unique(counts$cause))$qx, table$qx)
  both <- decrement_table(rbind(cbind(counts, area = "b"),
                                cbind(transform(counts, deaths = 2 * deaths), area = "a")),
                          by = ~area)
  part <- both[both$area == "b", ]
  expect_equal(part$lx, table$lx)
  expect_equal(life_expectancy(part)[-1], life_expectancy(table))
  expect_equal(cause_gains(part)[-1], cause_gains(table), ignore_attr = TRUE)
  expect_refusal(life_table(both[both$cause == "cancer", ]), "lost some")
})

test_that("a one-year probability is applied throughout its group", {
  farm <- farm_table()
  yearly <- rowSums(farm_accidents[-1]) / 1e5
  expect_equal(total_qx(farm), yearly)
  expect_equal(life_table(farm)$qx[-17], 1 - (1 - yearly[-17])^5)
  expect_equal(life_table(farm)$mx[17], -log1p(-yearly[17]))
  expect_equal(total_qx(decrement_table(counts, period = 1))[5], 1 - (1 - total_qx(table)[5])^0.2)
})

test_that("deaths by cause divide a life table, on the same or other ages", {
  whole <- life_table(made_up_counts())
  expect_equal(decrement_table(counts[-3], table = whole)$dx, table$dx)
  coarse <- stats::aggregate(deaths ~ cause + age, transform(counts, age = age %/% 20 * 20), sum)
  split <- decrement_table(coarse, table = whole)
  expect_equal(total_qx(split), whole$qx)
  expect_equal(split$qx[split$age == 25] / whole$qx[7], proportions(coarse$deaths[4:6]))
  expect_refusal(decrement_table(transform(coarse, age = age * 1.1), table = whole), "do not nest")
})

test_that("an empty open group widens, and a closed end is pointed out", {
  thin <- transform(counts, deaths = deaths * (age < 85))
  expect_equal(max(quietly(decrement_table(thin))$age), 80)
  expect_message(closed <- decrement_table(cbind(counts, width = c(1, 4, rep(5, 17)))), "survivors")
  expect_equal(sum(closed$lifetime[1:3]), 1)
  expect_message(life_table(adjust_decrements(closed, c(cancer = 0))), "Kannisto")
})

test_that("bad tables are refused", {
  expect_refusal(decrement_table(data.frame(age = rep(c(60, 65), 2), cause = rep(1:2, each = 2),
                                            qx = c(0.1, 0.6, 0.1, 0.5))), "more than 1 at age 65")
  expect_refusal(decrement_table(farm_accidents, causes = "all_other"), "per")
  expect_refusal(decrement_table(farm_accidents, causes = "machinery", per = 1e5), "open group")
  expect_refusal(decrement_table(farm_accidents), "causes")
  expect_refusal(decrement_table(counts[-3]), "exposure")
  expect_refusal(decrement_table(merge(counts, data.frame(sex = c("f", "m")))), "differ in sex")
  expect_refusal(decrement_table(transform(counts, cause = sub("other", "Total", cause))), "total")
  expect_refusal(decrement_table(transform(counts, exposure = exposure + (cause == "other"))),
                 "differs")
})

test_that("single-decrement rates are as defined, and make the table again", {
  two <- one_age(a = 0.1 * (1 - 0.15), b = 0.3 * (1 - 0.05))
  expect_equal(single_decrements(two, "uniform")$qx, c(0.1, 0.3))
  expect_equal(single_decrements(two)$qx, 1 - 0.63^(two$qx / 0.37))
  set.seed(21)
  for (i in 1:30) {
    size <- sample(1:12, 1)
    q <- proportions(matrix(stats::rexp(4 * (size + 1))^2, 4), 1)[, 1:size, drop = FALSE]
    given <- decrement_table(data.frame(age = 1:4, q), causes = make.names(names(data.frame(q))),
                             period = 1)
    for (assumption in c("constant_force", "uniform")) {
      singles <- single_decrements(given, assumption)
      expect_equal(c(exp(rowsum(log1p(-singles$qx), singles$age))), 1 - total_qx(given))
      expect_within(decrement_table(singles)$qx, given$qx, 1e-10)
    }
  }
  expect_equal(decrement_table(single_decrements(table, "uniform"))$lifetime, table$lifetime)
})

test_that("tables print, draw and survive being saved", {
  expect_lt(length(utils::capture.output(farm_table())), 26)
  expect_output(print(table[1:2, ]), "injury")
  changed <- adjust_decrements(table, c(cancer = 0))
  for (type in c("deaths", "shares", "change")) {
    expect_draws(ggplot2::autoplot(changed, type))
  }
  expect_draws(ggplot2::autoplot(cause_gains(table)))
  expect_draws(ggplot2::autoplot(decompose_gap(table, changed)))
  expect_refusal(plot(table, "change"), "not been adjusted")
  file <- tempfile()
  saveRDS(changed, file)
  expect_equal(cause_gains(readRDS(file)), cause_gains(changed))
})
