# Made-up counts for four areas, which suit every method.
area_counts <- function() {
  data <- expand.grid(age = seq(60, 85, 5), year = 2001:2008, area = c("a", "b", "c", "d"),
                      stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE)
  data$exposure <- round(4e4 * exp(-(data$age / 85)^6))
  level <- c(a = -0.15, b = 0, c = 0.05, d = 0.2)[data$area] + 0.06 * sin(seq_len(nrow(data))^2)
  data$deaths <- unname(round(data$exposure * exp(0.1 * data$age - 10.3 + level -
                                                    0.02 * (data$year - 2000))))
  data
}

# One fit of each kind. The formulas hold only the data, so that the fits can be saved small.
each_fit <- function() {
  data <- area_counts()
  frames <- list(data = data, one = data[data$area == "a", ], last = data[data$year == 2008, ])
  suppressMessages(eval(envir = list2env(frames, parent = asNamespace("graunt")), quote(list(
    combine = combine_tables(deaths ~ age + area,
                             list(areas = last[-2], nation = one[one$year == 2007, -(2:3)])),
    regression = fit_rates(deaths ~ age + year, one),
    dynamic = fit_dynamic(deaths ~ 1, one[one$age == 80, ], persistence = 1),
    law = fit_law(deaths ~ age, one[one$year == 2008, ], "gompertz"),
    relational = fit_relational(deaths ~ area, last,
                                mortality_law("gompertz", c(a = 3e-5, b = 0.1))),
    latent = fit_latent(deaths ~ age + year, data, "area")
  ))))
}

# One object of every class.
each_object <- function() {
  fits <- each_fit()
  more <- suppressMessages(eval(envir = environment(fits$law$formula), quote(list(
    fits = fit_rates(deaths ~ age + year, data, by = "area"),
    latent_fits = fit_latent(deaths ~ age, data[data$year > 2006, ], "area", by = "year"),
    known_law = mortality_law("makeham", c(a = 3e-5, b = 0.1, c = 0.001)),
    lexis = lexis_model(20, 0.1), life_table = life_table(last, by = "area"),
    rates = standardise_rates(last, "esp2013", by = "area"),
    forecast = forecast(fit_dynamic(deaths ~ 1, one, persistence = 1, by = "age"), 2),
    decrements = decrement_table(cbind(last, heart = round(last$deaths * last$age / 200)),
                                 causes = "heart", by = "area")
  ))))
  c(fits, more, list(
    gains = cause_gains(more$decrements),
    gap = decompose_gap(more$decrements, adjust_decrements(more$decrements, c(heart = 0.5))),
    summary = summary(fits$regression), latent_summary = summary(fits$latent)
  ))
}

# What some code did: its value or error, and the warnings that it gave.
outcome_of <- function(code, with_ours = TRUE) {
  # Backtraces would take most of the time.
  before <- options(`rlang:::disable_trace_capture` = TRUE)
  on.exit(options(before))
  heard <- new.env()
  value <- tryCatch(withCallingHandlers(code, message = function(m) {
    heard$messages <- c(heard$messages, conditionMessage(m))
    invokeRestart("muffleMessage")
  }, warning = function(w) {
    heard$warnings <- c(heard$warnings, list(w))
    invokeRestart("muffleWarning")
  }), error = identity)
  conditions <- c(if (inherits(value, "error")) list(value), heard$warnings)
  ours <- vapply(conditions, inherits, NA, c("graunt_error", "graunt_warning"))
  text <- function(which) gsub("\\s+", " ", vapply(conditions[which], conditionMessage, ""))
  list(value = value, refused = inherits(value, "graunt_error"), ours = text(ours & with_ours),
       foreign = text(!ours), messages = heard$messages)
}

# The numbers that an object gives, which must not change when it is saved and opened.
answers_of <- function(x) {
  fit <- inherits(x, c("graunt_fit", "graunt_fits"))
  tabled <- fit && !inherits(x, "graunt_dynamic") ||
    inherits(x, c("graunt_known_law", "graunt_life_table", "graunt_forecast", "graunt_decrements"))
  suppressMessages(list(
    coefficients = if (fit) coef(x), refitted = if (fit) coef(update(x)),
    predictions = if (fit) predict(x, interval = "confidence"),
    expectancies = if (tabled) life_expectancy(x, 65),
    own = switch(class(x)[1],
      graunt_dynamic = forecast(x, 1)$upper, graunt_latent = best_practice(x),
      graunt_lexis = predict(x), graunt_rates = compare_rates(x)$upper,
      graunt_decrements = cause_gains(x)$upper, graunt_gains = x$gain,
      graunt_gap = x$contribution, graunt_summary = x$coefficients,
      graunt_latent_summary = x$units
    )
  ))
}
