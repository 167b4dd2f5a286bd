formula <- deaths ~ age + sex + smoking
by_all <- c("age", "sex", "smoking")

expect_recovery <- function(tables, ..., model = formula, truth = true_coefficients) {
  fit <- suppressMessages(graunt::combine_tables(model, tables, ...))
  testthat::expect_equal(unname(stats::coef(fit)), truth, tolerance = 1e-7)
  testthat::expect_lt(stats::deviance(fit), 1e-8)
}

test_that("tables that split the same way are pooled", {
  split <- function(women, men) {
    data.frame(sex = c("f", "m"), exposure = c(women, men), deaths = c(women * 0.01, men * 0.03))
  }
  fit <- combine_tables(deaths ~ sex, list(split(100, 300), split(500, 100)))
  expect_equal(predict(fit, data.frame(row.names = 1)), 0.6 * 0.01 + 0.4 * 0.03)
  expect_equal(predict(update(fit, mix = "equal"), data.frame(row.names = 1)), 0.02)
})

test_that("tables that split by different variables are combined", {
  cells <- transform(population, people = 1e4 * exp(
    (lower / 40) * (sex == "female") - (lower / 60) * (smoking == "current")
  ))
  expect_recovery(list(tabulate_cells(c("age", "sex"), cells, 50),
                       tabulate_cells(c("age", "smoking"), cells)))
  pairs <- list(c("age", "sex"), c("age", "smoking"), c("sex", "smoking"))
  expect_recovery(lapply(pairs, tabulate_cells))
})

test_that("shares carry over to the ages and groups that a study lacks", {
  cells <- transform(population, people = 1e4 * exp(
    -lower / 30 + (sex == "male") * (smoking == "current")
  ))
  study <- tabulate_cells(by_all, cells[cells$lower %in% 50:65, ])
  expect_recovery(list(study, tabulate_cells("age", cells, 100)))
  cells$people <- 1e4 * exp(-cells$lower / 30 + (cells$smoking == "never"))
  women <- tabulate_cells(by_all, cells[cells$sex == "female", ])
  expect_recovery(list(women, tabulate_cells(c("age", "sex"), cells, 100)))
})

test_that("a table's own age structure does not leak into the shares", {
  young <- transform(population, people = people * exp(-lower / 5) * 1e5)
  expect_recovery(list(tabulate_cells(by_all), tabulate_cells("age", scale = 100),
                       tabulate_cells(by_all, young[young$smoking == "never", ])))
})

test_that("known shares replace the observed ones, and leave the rest", {
  known <- data.frame(smoking = c("never", "former", "current"), share = c(0.5, 0.3, 0.2))
  nation <- population
  nation$people <- with(population, known$share[match(smoking, known$smoking)] * people /
                          stats::ave(people, age, smoking, FUN = sum)) * 1e6
  tables <- list(study = tabulate_cells(by_all), nation = tabulate_cells("age", nation))
  expect_recovery(tables, mix = known)
  expect_recovery(tables, mix = cbind(transform(known, share = 100 * share), study = "nation"))
  expect_recovery(tables, mix = stats::setNames(nation[c(by_all, "people")], c(by_all, "share")))
  expect_gt(deviance(combine_tables(formula, tables)), 10)
  expect_output(print(combine_tables(formula, tables, mix = known)), "smoking in the known shares")
})

test_that("shares that sum to 1 within groups are shares given those groups", {
  known <- transform(population, share = people / stats::ave(people, age, sex, FUN = sum))
  study <- transform(population, people = stats::ave(people, age, sex))
  expect_recovery(list(tabulate_cells(by_all, study), tabulate_cells("decade")),
                  mix = known[c(by_all, "share")])
})

test_that("known shares that differ between studies identify a hidden effect", {
  drinkers <- c(a = 0.2, b = 0.7)
  tables <- lapply(drinkers, function(p) data.frame(exposure = 1e4, deaths = 100 * (1 + p)))
  known <- data.frame(study = c("a", "b"), alcohol = rep(c("no", "yes"), each = 2),
                      share = c(1 - drinkers, drinkers))
  expect_recovery(tables, paper_levels, known, model = deaths ~ alcohol, truth = log(c(0.01, 2)))
})

test_that("bad shares are refused", {
  with_mix <- function(...) fit_paper(cbind(dead, alive) ~ age + alcohol, mix = data.frame(...))
  expect_refusal(with_mix(alcohol = "no", share = 0.3), "only some levels of alcohol")
  expect_refusal(with_mix(alcohol = c("no", "often"), share = 0.5), "unknown alcohol \"often\"")
  expect_refusal(with_mix(alcohol = "no", share = 1:2), "overlap")
  expect_refusal(with_mix(alcohol = c("no", "yes"), share = c(2, -1)), "share is -1")
  expect_refusal(with_mix(alcohol = "no", weight = 1), "needs a column share")
  expect_refusal(with_mix(region = "a", share = 1), "region")
  expect_refusal(with_mix(age = "30-32", share = 1), "cut through")
  expect_refusal(fit_paper(cbind(dead, alive) ~ age, mix = "random"), "must be one of")
  expect_message(with_mix(alcohol = c("no", "yes"), study = "cps1", share = 0.5), "national")
})

test_that("missing cells take their shares from the other ages", {
  cells <- transform(population, people = 1e4 * exp(
    -lower / 30 + (sex == "male") * (smoking == "current")
  ))
  study <- tabulate_cells(by_all, cells)
  nation <- tabulate_cells("age", cells, 100)
  expect_recovery(list(study[-16, ], nation))
  expect_recovery(list(study[-(1:8 + 8 * (0:7 %% 6)), ], nation))
})

test_that("known shares may be rounded, and spelt in any case", {
  known <- data.frame(Sex = rep(c("female", "male"), 2), alcohol = rep(c("no", "yes"), each = 2),
                      Share = c(0.6, 0.3, 0.4, 0.7))
  fit <- function(mix) coef(fit_paper(cbind(dead, alive) ~ age + sex + alcohol, mix = mix))
  expect_equal(fit(transform(known, Share = Share * c(0.97, 1))), fit(known))
})

test_that("a share that is only assumed is named", {
  fit <- combine_tables(cbind(dead, alive) ~ age, list(national, cps1), list(smoking = "pipe"))
  expect_match(fit$assumptions, "smoking \"pipe\" in an equal share")
})
