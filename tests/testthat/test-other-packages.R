counts <- area_counts()
latest <- counts[counts$year == 2008, ]

test_that("dplyr's groups and verbs work before and after", {
  skip_if_not_installed("dplyr")
  table <- life_table(dplyr::group_by(dplyr::as_tibble(latest), area))
  whole <- life_expectancy(life_table(latest, by = ~area), 70)
  expect_equal(life_expectancy(table, 70), whole)
  kept <- table |>
    dplyr::filter(area == "b", age >= 70) |>
    dplyr::mutate(note = 1) |>
    dplyr::arrange(dplyr::desc(age))
  expect_equal(life_expectancy(kept), whole[2, ], ignore_attr = TRUE)
  grouped <- dplyr::group_by(table, area) |>
    dplyr::filter(age == 70) |>
    dplyr::mutate(share = lx / sum(lx))
  expect_equal(life_expectancy(grouped), whole)
  expect_equal(life_expectancy(dplyr::ungroup(grouped)), whole)
  expect_equal(dplyr::summarise(grouped, ex = max(ex))$ex, whole$ex)
  expect_refusal(life_table(dplyr::mutate(table, qx = qx / 2)), "qx has been changed")
  expect_equal(coef(fit_rates(deaths ~ age, dplyr::group_by(counts, area))),
               coef(fit_rates(deaths ~ age, counts, by = ~area)))
})

test_that("a part of a result still works, or is a plain data frame", {
  skip_if_not_installed("dplyr")
  for (x in Filter(is.data.frame, each_object())) {
    for (part in list(x[1:2], x[c(1, NA), ], x[1000, ], dplyr::select(x, 1:2),
                      dplyr::count(x, dplyr::across(1)), dplyr::transmute(x, one = 1))) {
      expect_equal(class(part), "data.frame")
    }
    for (part in list(x[0, ], x[2, ], x[rev(names(x))], utils::head(x), rbind(x, x))) {
      expect_s3_class(part, class(x)[1])
      expect_output(print(part))
    }
  }
  table <- life_table(latest, by = ~area)
  expect_warning(found <- life_expectancy(merge(table, data.frame(source = "made up"))),
                 "no longer known")
  expect_equal(found$ex, life_expectancy(table)$ex)
  expect_warning(quietly(life_expectancy(merge(table[table$age < 85, ], data.frame(a = 1)))),
                 "differ from their own")
})

test_that("rates that dplyr has changed or mixed are not compared in silence", {
  skip_if_not_installed("dplyr")
  areas <- split(latest, ~area)
  direct <- function(data, standard = "esp2013") standardise_rates(data, standard, by = ~area)
  crude <- function(data, ...) death_rates(data, by = ~area, ...)
  expect_refusal(compare_rates(dplyr::mutate(direct(latest), rate = rate * 1e5)), "were changed")
  expect_refusal(compare_rates(dplyr::bind_rows(crude(areas$a), crude(areas$b, per = 1000))),
                 "were changed")
  expect_warning(quietly(compare_rates(dplyr::bind_rows(direct(areas$a), direct(areas$b, "segi")))),
                 "another call")
  expect_equal(compare_rates(dplyr::bind_rows(lapply(areas, crude)))$upper,
               compare_rates(crude(latest))$upper)
  expect_equal(quietly(compare_rates(do.call(rbind, lapply(areas, direct))))$upper,
               quietly(compare_rates(direct(latest)))$upper)
})

test_that("broom gives for a Poisson fit what it gives for glm()", {
  skip_if_not_installed("broom")
  ours <- fit_rates(deaths ~ age + area, counts, family = "poisson")
  theirs <- stats::glm(deaths ~ age + area, stats::poisson, counts, offset = log(exposure))
  expected <- as.data.frame(broom::tidy(theirs, exponentiate = TRUE))
  expect_equal(broom::tidy(ours, exponentiate = TRUE)[names(expected)], expected, tolerance = 1e-5)
  shared <- c("logLik", "AIC", "BIC", "deviance", "df.residual", "nobs")
  expect_equal(broom::glance(ours)[shared], as.data.frame(broom::glance(theirs))[shared])
  expect_equal(broom::augment(ours)$.resid, unname(stats::residuals(theirs)), tolerance = 1e-6)
})

test_that("emmeans gives what it gives for glm(), also with an empty cell", {
  skip_if_not_installed("emmeans")
  means <- function(fit, ...) {
    found <- suppressMessages(summary(emmeans::emmeans(fit, ~area, type = "response", ...)))
    unname(as.matrix(as.data.frame(found)[2:3]))
  }
  centre <- 2004
  formula <- deaths ~ factor(age) * area + I(year - centre)
  holed <- counts[counts$age < 85 | counts$area != "d", ]
  theirs <- stats::glm(formula, stats::poisson, holed, offset = log(exposure))
  ours <- means(suppressWarnings(fit_rates(formula, holed, family = "poisson")))
  expect_equal(ours, means(theirs, params = "centre", offset = 0, data = holed), tolerance = 1e-5)
  expect_equal(is.na(ours[, 1]), c(FALSE, FALSE, FALSE, TRUE))
  people <- transform(latest, alive = exposure - deaths)[c("age", "area", "deaths", "alive")]
  formula <- cbind(deaths, alive) ~ factor(age) + area
  expect_equal(means(combine_tables(formula, people)),
               means(stats::glm(formula, stats::binomial, people)), tolerance = 1e-5)
})

test_that("knitr shows each result once, and draws each plot once", {
  skip_if_not_installed("knitr")
  folder <- tempfile()
  text <- knitr::knit(quiet = TRUE, text = c(
    sprintf("```{r, echo = FALSE, dev = 'pdf', fig.path = '%s/'}", gsub("\\\\", "/", folder)),
    "table <- life_table(latest, by = ~area)", "table", "knitr::kable(life_expectancy(table))",
    "plot(table)", "```"
  ))
  expect_match(text, "4 life tables from deaths and exposure")
  expect_match(text, "\\|area *\\| *age\\| *ex\\|")
  expect_length(list.files(folder), 1)
})

test_that("sorting a data.table in place spoils no result, whether it is the input or the result", {
  counts <- transform(subset(sweden, year > 2018 & age >= 60), age = as.double(age))
  input <- data.table::as.data.table(counts[counts$year == 2019 & counts$sex == "male", ])
  fit <- fit_law(deaths ~ age, input, "gompertz")
  before <- data.table::copy(augment(fit))
  data.table::setorderv(input, "age", -1)
  expect_identical(augment(fit), before)

  table <- life_table(counts, by = ~ year + sex)
  before <- life_expectancy(table, 65)
  data.table::setorderv(table, c("year", "sex", "age"), c(1, 1, -1))
  expect_equal(life_expectancy(table, 65), before)

  causes <- decrement_table(transform(counts, other = deaths * (year - 2018)),
                            causes = c("deaths", "other"), by = ~ year + sex)
  gains <- function(x) cause_gains(x[x$year == 2019, ], "other")
  before <- gains(causes)
  data.table::setorderv(causes, "year", -1)
  expect_equal(gains(causes), before)
})
