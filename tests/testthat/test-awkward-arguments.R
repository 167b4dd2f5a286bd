objects <- each_object()
counts <- area_counts()
latest <- counts[counts$year == 2008, ]
one <- latest[latest$area == "a", ]
file <- system.file("extdata", "gestorbene.csv", package = "graunt")
awkward <- list(NULL, NA, NaN, Inf, -1, 0, 1e300, "a", "", NA_character_, character(), numeric(),
                c(0.5, 2), list(), list(1), factor("a"), TRUE, mean, data.frame(), ~z,
                data.frame(z = 1), matrix(1:4, 2))

# Each argument gets a few of them, or all when tools/fuzz.R runs this file.
thorough <- nzchar(Sys.getenv("GRAUNT_THOROUGH"))

# A call that works, for every export and for the methods that have arguments of their own.
calls <- with(objects, list(
  life_table.data.frame = list(x = one), life_expectancy = list(x = life_table),
  life_annuity = list(x = life_table, age = 65, interest = 0.03),
  decompose_gap = list(x = one, y = life_table), parse_ages = list(x = 1:3),
  death_rates = list(data = one), standardise_rates = list(data = one, standard = "segi"),
  smr = list(data = one, standard = one), compare_rates = list(x = rates),
  combine_tables = list(formula = deaths ~ age, tables = one),
  estimable_terms = list(formula = deaths ~ age, tables = one),
  fit_rates = list(formula = deaths ~ age, data = one),
  fit_dynamic = list(formula = deaths ~ 1, data = dynamic$data, persistence = 1),
  fit_law = list(formula = deaths ~ age, data = one, law = "gompertz"),
  fit_relational = list(formula = deaths ~ 1, data = one, standard = known_law),
  fit_latent = list(formula = deaths ~ age, data = latest, unit = "area", method = "lognormal"),
  mortality_law = list(law = "gompertz", coef = c(a = 1e-4, b = 0.1)),
  lexis_model = list(births = 10, hazard = 0.1),
  decrement_table = list(data = cbind(one, x = 1), causes = "x"),
  adjust_decrements = list(x = decrements, factor = c(heart = 0.5)),
  replace_decrements = list(x = decrements, factor = c(heart = 0.5)),
  single_decrements = list(x = decrements), cause_gains = list(x = decrements),
  best_practice = list(fit = latent), improvement_rates = list(fit = latent),
  latent_density = list(fit = latent), read_mortality = list(files = file),
  life_table.graunt_fit = list(x = regression), life_table.graunt_fits = list(x = fits),
  life_table.graunt_latent = list(x = latent), life_table.graunt_forecast = list(x = forecast),
  life_table.graunt_decrements = list(x = decrements),
  predict.graunt_fit = list(object = combine, interval = "confidence"),
  predict.graunt_curve = list(object = law, type = "probability", interval = "confidence"),
  confint.graunt_fit = list(object = regression), confint.graunt_curve = list(object = law),
  tidy.graunt_fit = list(x = dynamic), augment.graunt_regression = list(x = regression),
  simulate.graunt_fit = list(object = combine), drop1.graunt_fit = list(object = regression),
  add1.graunt_fit = list(object = regression, scope = ~ .^2),
  update.graunt_fit = list(object = regression), forecast.graunt_dynamic = list(object = dynamic),
  forecast.graunt_latent = list(object = latent), predict.graunt_lexis = list(object = lexis),
  simulate.graunt_lexis = list(object = lexis), augment.graunt_latent = list(x = latent)
))

test_that("every export that takes arguments is tried", {
  tried <- c(sub("[.].*", "", names(calls)), "standardize_rates", "mortality_laws", "glance")
  expect_equal(setdiff(getNamespaceExports("graunt"), tried), character())
})

for (name in names(calls)) {
  test_that(paste(name, "answers any argument with a result or a condition of its own"), {
    skip_on_cran()
    set.seed(sum(utf8ToInt(name)))
    run <- get(sub("[.].*", "", name))
    given <- calls[[name]]
    generic <- grepl(".", name, fixed = TRUE)
    faults <- character()
    try_with <- function(arguments, label) {
      found <- outcome_of(do.call(run, arguments), FALSE)$foreign
      faults <<- c(faults, sprintf("%s: %s", label, substr(utils::head(found, 1), 1, 60)))
    }
    expect_false(inherits(outcome_of(do.call(run, given))$value, "error"))
    for (argument in setdiff(names(formals(get(name))), c("...", if (generic) names(given)[1]))) {
      for (value in if (thorough) awkward else sample(awkward, 4)) {
        try_with(replace(given, argument, list(value)), paste(argument, "=", deparse1(value)))
      }
      try_with(given[names(given) != argument], paste("no", argument))
    }
    expect_equal(faults, character())
  })
}
