formula <- cbind(dead, alive) ~ age + sex + smoking
reference <- fit_paper(formula)

with_table <- function(name, ..., model = formula) {
  tables <- paper_tables
  tables[[name]] <- transform(tables[[name]], ...)
  combine_tables(model, tables, paper_levels)
}

test_that("the paper's tables need no remark", {
  expect_silent(fit_paper(formula))
})

test_that("case and spaces are matched, with a message", {
  expect_message(fit <- with_table("cps1", sex = paste0(toupper(sex), " ")), "FEMALE",
                 class = "graunt_message")
  expect_equal(coef(fit), coef(reference))
  expect_equal(coef(quietly(with_table("church", smoking = "Former | never"))),
               coef(reference), ignore_attr = TRUE)
  tables <- paper_tables
  names(tables$cps1) <- toupper(names(tables$cps1))
  expect_equal(coef(combine_tables(formula, tables, paper_levels)), coef(reference))
})

test_that("levels that no other table shares are pointed out", {
  expect_warning(with_table("church", sex = substr(sex, 1, 1)), "only in church")
  expect_message(with_table("church", sex = replace(sex, 1, "femael")), "femael")
  expect_message(with_table("church", smoking = "never|ex"), "\"ex\" only in church")
})

test_that("levels and contrasts set the coding", {
  fit <- combine_tables(formula, paper_tables, contrasts = list(sex = "contr.sum"),
                        levels = list(smoking = c("never", "former", "moderate", "heavy")))
  expect_named(coef(fit), c("(Intercept)", "age", "sex1", "smokingformer",
                            "smokingmoderate", "smokingheavy"))
  expect_equal(coef(fit)[["sex1"]], -coef(reference)[["sexmale"]] / 2)
  expect_equal(predict(fit), predict(reference))
  fit <- with_table("cps1", sex = factor(sex, c("male", "unused", "female")))
  expect_equal(coef(fit)[["sexfemale"]], -coef(reference)[["sexmale"]])
})

test_that("other columns are ignored unless they tell rows apart", {
  expect_equal(coef(with_table("cps1", note = paste("row", 1:72), rate = dead / alive)),
               coef(reference))
  expect_equal(nobs(combine_tables(cbind(dead, alive) ~ age, paper_tables)), 105)
  years <- rbind(cbind(national, year = 1), cbind(national, year = 2))
  expect_equal(nobs(combine_tables(cbind(dead, alive) ~ age, years)), 22)
})

test_that("columns can be chosen, and formulas can use their surroundings", {
  build <- function(degree) {
    table <- with(cps1, data.frame(`age group` = age, sex, smoking, dead, `at risk` = dead + alive,
                                   check.names = FALSE))
    combine_tables(cbind(dead, `at risk` - dead) ~ poly(age, degree), table, age = `age group`)
  }
  plain <- combine_tables(cbind(dead, alive) ~ poly(age, 2), cps1)
  expect_equal(deviance(build(2)), deviance(plain))
  expect_equal(deviance(update(build(2), . ~ . + sex)), deviance(update(plain, . ~ . + sex)))
  shifted <- combine_tables(dead ~ age + offset(0.01 * age), national, exposure = alive)
  expect_equal(coef(shifted) + c(0, 0.01),
               coef(combine_tables(dead ~ age, national, exposure = "alive")))
})

test_that("exposure that is repeated for each cause counts once", {
  causes <- data.frame(age = rep(c(60, 65), 3), cause = rep(c("a", "b", "c"), each = 2),
                       deaths = 1:6, exposure = c(100, 200))
  expect_equal(predict(combine_tables(deaths ~ age, causes)), c(9 / 100, 12 / 200))
  expect_refusal(combine_tables(deaths ~ cause, causes), "at risk of every cause")
})

test_that("an open group covers the finer groups, or adds one", {
  tables <- list(a = national, b = data.frame(age = "70+", dead = 10, alive = 190))
  expect_message(fit <- combine_tables(cbind(dead, alive) ~ age, tables), "end at 85")
  expect_equal(max(fit$ages$age), 80)
  fit <- combine_tables(cbind(dead, alive) ~ age, tables, list(age = "85+"))
  expect_equal(predict(fit, data.frame(age = "85+"), "link"), sum(coef(fit) * c(1, 87.5)))
})

test_that("bad tables are refused with the row and the reason", {
  expect_refusal(with_table("church", dead = replace(dead, 3, NA)), "row 3 of table \"church\"")
  expect_refusal(with_table("church", alive = -alive), "alive is -4432")
  expect_refusal(with_table("church", dead = NULL), "no column dead")
  expect_refusal(with_table("church", sex = replace(sex, 2, NA)), "sex is missing in row 2")
  expect_refusal(with_table("church", sex = replace(sex, 2, "Total")), "looks like a total")
  expect_refusal(with_table("church", age = replace(age, 2, "30-39")), "Rows 1 and 2 .* overlap")
  expect_refusal(with_table("church", sex = NULL), "overlap")
  expect_refusal(with_table("church", study = sex), "column study")
  expect_refusal(fit_paper(cbind(dead, alive) ~ region), "No table has the column region")
  expect_refusal(fit_paper(cbind(dead, alive) ~ class), "No table has the column class")
  expect_refusal(combine_tables(cbind(dead, alive) ~ alcohol, paper_tables), "only one level")
  expect_refusal(fit_paper(cbind(dead, alive) ~ poly(age, 20)), "cannot be built")
  expect_refusal(fit_paper(cbind(dead, alive) ~ log(age - 32.5)), "infinite")
  expect_refusal(fit_paper(~age), "must be a formula")
  expect_refusal(fit_paper(formula, fixed = ~sex), "no meaning")
  expect_refusal(combine_tables(formula, list(a = 1)), "must be a data frame")
  rates <- data.frame(age = 1:2, deaths = 3, exposure = 1:0)
  expect_refusal(combine_tables(deaths ~ 1, rates), "no exposure in row 2")
  expect_refusal(combine_tables(deaths ~ 1, list(rates[1, ], rates[1:2])), "though the others")
  expect_refusal(combine_tables(deaths ~ offset(log(exposure)), rates[1, ]), "without an offset")
  expect_message(combine_tables(deaths ~ 1, rates[1:2]), "counts, not rates")
})

test_that("slips that would change what a table covers are caught", {
  expect_warning(with_table("church", smoker = smoking, smoking = NULL), "smoker is ignored")
  pop <- 1e5
  expect_refusal(combine_tables(dead ~ age, national, exposure = pop), "no column pop")
  bands <- data.frame(band = c(50000L, 100000L), deaths = 1:2, exposure = 10)
  fit <- combine_tables(deaths ~ band, bands, list(band = c(5e4, 1e5)))
  expect_equal(fit$layout$values$band, c(5e4, 1e5))
  uneven <- data.frame(age = c("25", "45", "55", "65+"), deaths = 1:4, exposure = 10)
  expect_equal(combine_tables(deaths ~ age, uneven)$ages$width, c(20, 10, 10, Inf))
  single <- data.frame(age = 60:65, deaths = 1, exposure = 10)
  expect_equal(max(combine_tables(deaths ~ age, list(uneven, single))$ages$age), 66)
})
