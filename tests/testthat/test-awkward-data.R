counts <- area_counts()
latest <- counts[counts$year == 2008, ]
one <- latest[latest$area == "a", ]
law <- mortality_law("gompertz", c(a = 3e-5, b = 0.1))
standard <- data.frame(age = seq(60, 85, 5), rate = 0.01 * 1.6^(0:5))
by_cause <- function(data) {
  rbind(cbind(data, cause = rep("x", nrow(data))), cbind(data, cause = rep("y", nrow(data))))
}

# Every export that takes counts: its data, and a call that gives numbers.
takers <- list(
  life_table = list(latest, function(d, g, ...) life_table(d, by = !!g, ...)$ex),
  life_expectancy = list(latest, function(d, g, ...) life_expectancy(d, by = !!g, ...)$upper),
  life_annuity = list(latest, function(d, g, ...) {
    life_annuity(life_table(d, by = !!g, ...), 65, 0.03)$value
  }),
  decompose_gap = list(latest, function(d, g, ...) {
    decompose_gap(life_table(d, by = !!g, ...), one)$contribution
  }),
  death_rates = list(latest, function(d, g, ...) death_rates(d, !!g, ...)$upper),
  standardise_rates = list(latest, function(d, g, ...) {
    standardise_rates(d, "esp2013", !!g, ...)$upper
  }),
  smr = list(latest, function(d, g, ...) smr(d, standard, !!g, ...)$upper),
  compare_rates = list(latest, function(d, g, ...) compare_rates(death_rates(d, !!g, ...))$upper),
  decrement_table = list(latest, function(d, g, ...) {
    cause_gains(decrement_table(by_cause(d), by = !!g, ...))$upper
  })
)
model <- function(deaths, ...) {
  terms <- lapply(list(...), function(x) if (is.character(x)) as.name(x) else x)
  stats::as.formula(call("~", as.name(deaths), Reduce(function(a, b) call("+", a, b), terms)))
}
fitters <- list(
  combine_tables = list(latest, function(d, g, deaths = "deaths", age = "age", ...) {
    fitted(combine_tables(model(deaths, age, g), d, age = !!age, ...))
  }),
  estimable_terms = list(latest, function(d, g, deaths = "deaths", age = "age", ...) {
    0 + estimable_terms(model(deaths, age, g), d, age = !!age, ...)$estimable
  }),
  fit_rates = list(latest, function(d, g, deaths = "deaths", age = "age", ...) {
    fit <- fit_rates(model(deaths, age, g), d, age = !!age, ...)
    c(predict(fit, d), life_expectancy(fit)$upper)
  }),
  fit_dynamic = list(counts[counts$age == 80, ], function(d, g, deaths = "deaths", age, ...) {
    forecast(fit_dynamic(model(deaths, 1), d, persistence = 1, by = !!g, ...), 1)$upper
  }),
  fit_law = list(latest, function(d, g, deaths = "deaths", age = "age", ...) {
    life_expectancy(fit_law(model(deaths, age), d, "gompertz", by = !!g, ...))$upper
  }),
  fit_relational = list(latest, function(d, g, deaths = "deaths", age = "age", ...) {
    fit <- fit_relational(model(deaths, g), d, law, age = !!age, ...)
    c(predict(fit, d), life_expectancy(fit)$upper)
  }),
  fit_latent = list(latest, function(d, g, deaths = "deaths", age = "age", ...) {
    fit <- fit_latent(model(deaths, age), d, !!g, age = !!age, ...)
    c(best_practice(fit)$rate, augment(fit, d)$.upper)
  })
)
takers <- c(takers, fitters)
crude <- c("death_rates", "compare_rates")

runner <- function(name) {
  function(data, group = "area", ...) outcome_of(takers[[name]][[2]](data, group, ...))
}
with_value <- function(data, column, value) {
  data[[column]][2] <- value
  data
}

for (name in names(takers)) {
  data <- takers[[name]][[1]]
  run <- runner(name)
  test_that(paste(name, "refuses impossible values, and names their column"), {
    expect_match(run(data[0, ])$ours, "has no rows")
    for (column in c("deaths", "exposure", "age")) {
      if (name == "fit_dynamic" && column == "age") column <- "year"
      for (value in list(Inf, -Inf, -1, 1e300, "many")) {
        found <- run(with_value(data, column, value))
        label <- paste(column, "=", value)
        # A year may be negative, and a crude rate does not read labels of age.
        if (label == "year = -1" || label == "age = many" && name %in% crude) next
        expect_true(found$refused || any(grepl("1 of 4 groups failed", found$ours)), label = label)
        expect_match(found$ours, column, all = FALSE, label = label)
        expect_equal(found$foreign, character(), label = label)
      }
    }
  })
}

for (name in names(takers)) {
  data <- takers[[name]][[1]]
  run <- runner(name)
  test_that(paste(name, "never passes over a missing value in silence"), {
    for (column in c("deaths", "exposure", if (name == "fit_dynamic") "year" else "age")) {
      for (value in c(NA, NaN)) {
        found <- run(with_value(data, column, value))
        label <- paste(column, "=", value)
        if (column == "age" && name %in% crude) {
          expect_equal(found$value, run(data)$value)
        } else {
          expect_match(c(found$ours, found$messages), "missing|is NA|is NaN", all = FALSE,
                       label = label)
        }
        expect_equal(found$foreign, character(), label = label)
      }
    }
  })

  test_that(paste(name, "gives numbers or a reason for one row, no deaths and huge counts"), {
    scaled <- function(deaths, exposure) {
      replace(data, c("deaths", "exposure"), list(data$deaths * deaths, data$exposure * exposure))
    }
    for (awkward in list(data[1, ], scaled(0, 1), scaled(0, 0), scaled(1e10, 1e10), scaled(1e10, 1),
                         scaled(1e-12, 1), scaled(1, 1e-12), with_value(data, "deaths", 1e14))) {
      found <- run(awkward)
      expect_equal(found$foreign, character())
      expect_true(length(found$ours) > 0 || !anyNA(found$value))
    }
  })

  test_that(paste(name, "does not depend on how the data are spelt"), {
    plain <- run(data)$value
    expect_true(is.numeric(plain) && all(is.finite(plain)))
    expect_equal(run(transform(data, area = factor(area, c("none", letters[1:5]))))$value, plain)
    expect_equal(run(transform(data, deaths = as.integer(deaths)))$value, plain)
    odd <- c(age = "\u00e2ge r\u00e9volu", area = "r\u00e9gion {x}", exposure = "person years",
             deaths = "d\u00e9c\u00e8s (n)")
    if (!l10n_info()[["UTF-8"]]) odd[] <- iconv(odd, "UTF-8", "ASCII", "-")
    renamed <- data
    names(renamed)[match(names(odd), names(data))] <- odd
    expect_equal(run(renamed, odd[["area"]], deaths = odd[["deaths"]], exposure = odd[["exposure"]],
                     age = odd[["age"]])$value, plain)
  })
}

test_that("a level that the fit has not seen is refused by name", {
  fits <- c(each_fit()[c("combine", "relational", "latent")],
            list(fit_rates(deaths ~ age + area, counts)),
            list(fit_rates(deaths ~ age, counts, by = ~area)))
  for (fit in fits) {
    for (area in list("z", factor("z"))) {
      expect_refusal(predict(fit, data.frame(age = 70, year = 2008, area)), "area.*z")
      expect_refusal(life_table(fit, data.frame(area)), "area.*z")
    }
  }
})

test_that("when every group that was asked for fails, the reason is an error", {
  fits <- fit_rates(deaths ~ age + year, counts, by = ~area)
  expect_refusal(life_table(fits, data.frame(area = "b")), "needs the column year")
})

test_that("a formula keeps the variables of the function that built it", {
  build <- function(fitter, data, ...) {
    centre <- 2004
    bend <- function(x) abs(x - centre)
    local_data <- data
    fitter(deaths ~ bend(year) + I(year - centre), local_data, ...)
  }
  series <- counts[counts$area == "a" & counts$age == 80, ]
  plain <- deaths ~ I(abs(year - 2004)) + I(year - 2004)
  for (fitter in list(combine_tables, fit_rates, function(formula, data) {
    fit_dynamic(formula, data, persistence = 0)
  }, function(formula, data) fit_relational(formula, data, law))) {
    fit <- unserialize(serialize(quietly(build(fitter, series)), NULL))
    expected <- quietly(fitter(plain, series))
    expect_equal(unname(coef(fit)), unname(coef(expected)))
    expect_equal(predict(fit, series[2:3, ]), predict(expected, series[2:3, ]))
    expect_equal(drop1(fit)$Deviance, drop1(expected)$Deviance)
  }
})

test_that("a prediction that overflows says so", {
  fit <- fit_rates(deaths ~ year, transform(counts, deaths = year - 1990))
  expect_warning(predict(fit, data.frame(year = c(2000, 1e15))), "row 2 is infinite")
  expect_no_warning(predict(fit, data.frame(year = 2030)))
})
