#' Crude and age-specific death rates
#'
#' Adds up the deaths \eqn{D} and the exposure \eqn{P} of each group, and gives
#' the rate \eqn{D / P}. With `by = ~ age` the rates are age-specific.
#'
#' The deaths are Poisson, so the variance of the rate is \eqn{D / P^2}, however
#' high the mortality (Brillinger, 1986). The limits for \eqn{D} are:
#'
#' * `"exact"`: quantiles of gamma distributions with the shapes \eqn{D} and
#'   \eqn{D + 1}.
#' * `"byar"`: \eqn{k (1 - 1 / (9k) \mp z / (3 \sqrt k))^3}{k (1 - 1 / (9k) -/+ z /
#'   (3 sqrt(k)))^3}, with \eqn{k = D} for the lower and \eqn{D + 1} for the upper.
#' * `"wald"`: \eqn{D \mp z \sqrt D}{D -/+ z sqrt(D)}, but not below 0. It is poor
#'   with few deaths, and warns under 20. With none, the exact limits are used.
#'
#' Two older variances are offered for comparison, with Wald limits. Each row
#' adds \eqn{D (1 - D / P)} to the binomial one, and \eqn{D (1 - q)} to Chiang's,
#' where \eqn{q = n m / (1 + n m / 2)} in an age group of width \eqn{n}, and 1 in
#' an open one. Both are too small when mortality is high.
#'
#' Deaths whose age is `NA` count in a crude rate, and need no exposure. Rows
#' that differ only in a column `cause` share one exposure, which counts once. A
#' group with a missing count has a missing rate, with a warning.
#'
#' @inheritParams life_table
#' @param data Data frame.
#' @param method String: the kind of interval.
#' @param per Number of person-years that the rates are for, such as `1e5`.
#' @param variance String: `"poisson"`, `"chiang"` or `"binomial"`.
#' @return A data frame of class `graunt_rates`: the group columns, `deaths`,
#'   `exposure`, `rate`, `se`, `lower` and `upper`.
#' @seealso [standardise_rates()], [smr()], [compare_rates()], [plot.graunt_rates()]
#' @inherit fit_rates references
#' @examples
#' death_rates(subset(sweden, year == 2019), by = ~sex, per = 1000)
#' @export
death_rates <- function(data, by, method = c("exact", "byar", "wald"), per = 1, level = 0.95,
                        variance = c("poisson", "chiang", "binomial"), deaths, exposure, age) {
  check_needed("data")
  local_progress("Adding up")
  about <- rate_settings("crude", method, c("exact", "byar", "wald"), per, level, variance)
  input <- read_rate_rows(data, rlang::enquos(by = by, deaths = deaths, exposure = exposure,
                                              age = age, .ignore_empty = "none"), FALSE)
  rows <- input$rows
  totals <- lapply(rows[c("deaths", "exposure")], sum_by, rows$group)
  spread <- sum_by(death_variance(rows, about$variance), rows$group)
  limits <- poisson_limits(totals$deaths, about$method, level, spread)
  columns <- c(list(rate = totals$deaths, se = sqrt(spread)), limits)
  columns <- lapply(columns, function(x) per * x / totals$exposure)
  new_rates(input$keys, totals, blank_unknown(columns, totals$deaths, totals$exposure, input$keys),
            about)
}

#' Check the settings that rates share
#' @param kind String: `"crude"`, `"standardised"` or `"smr"`.
#' @param method,per,level,variance The user's arguments.
#' @param methods Character vector: the methods allowed.
#' @noRd
rate_settings <- function(kind, method, methods, per, level, variance = "poisson") {
  check_number(per, "per", 0, Inf, strict = TRUE)
  check_level(level)
  variance <- check_choice(variance, c("poisson", "chiang", "binomial"), "variance")
  if (variance != "poisson" && identical(method, methods)) {
    method <- "wald"
  }
  method <- check_choice(method, methods, "method")
  if (variance != "poisson" && method != "wald") {
    stop_graunt("The {method} interval is for Poisson deaths. With the {variance} variance, use
                 {.code method = \"wald\"}.")
  }
  list(kind = kind, method = method, per = per, level = level, variance = variance)
}

#' The variance of the deaths in each row
#' @param rows Data frame of `deaths`, `exposure` and perhaps `width`.
#' @param variance String.
#' @noRd
death_variance <- function(rows, variance) {
  if (variance == "poisson") {
    return(rows$deaths)
  }
  rate <- ifelse(rows$exposure > 0, rows$deaths / rows$exposure, 0)
  width <- rows$width %||% 1
  risk <- if (variance == "binomial") rate else
    ifelse(rep_len(width %in% Inf, length(rate)), 1, rate / (1 / width + rate / 2))
  rows$deaths * (1 - pmin(1, replace(risk, is.na(risk), 0)))
}

#' Limits for the mean of Poisson counts
#' @param count Numeric vector.
#' @param method String.
#' @param level Number.
#' @param variance Numeric vector, for Wald limits.
#' @return A list of `lower` and `upper`.
#' @noRd
poisson_limits <- function(count, method, level, variance = count) {
  z <- check_level(level)
  tail <- (1 - level) / 2
  byar <- function(k, z) ifelse(k > 0, pmax(0, k * (1 - 1 / (9 * k) + z / (3 * sqrt(k)))^3), 0)
  switch(method,
    exact = list(lower = stats::qgamma(tail, count),
                 upper = stats::qgamma(tail, count + 1, lower.tail = FALSE)),
    byar = list(lower = byar(count, -z), upper = byar(count + 1, z)),
    wald = list(lower = pmax(0, count - z * sqrt(variance)),
                upper = ifelse(count > 0, count + z * sqrt(variance), -log(tail)))
  )
}

#' Assemble a table of rates
#' @param keys Data frame with a row for each group.
#' @param totals,columns Named lists of its counts, and of its results.
#' @param about List from `rate_settings()`.
#' @noRd
new_rates <- function(keys, totals, columns, about) {
  deaths <- totals$deaths %||% totals$observed
  few <- if (about$method == "wald") which(deaths > 0 & deaths < 20 & columns$lower < columns$upper)
  if (length(few) > 0) {
    warn_graunt(c("With under 20 deaths, Wald intervals cover too seldom.{name_groups(keys, few)}",
                  i = "Use the default {.arg method} and {.arg variance}."))
  }
  flat <- which(columns$lower == columns$upper)
  if (length(flat) > 0) {
    warn_graunt("The {about$variance} variance is zero, so the interval has no
                 width.{name_groups(keys, flat)}")
  }
  about[c("keys", "columns", "shown", "format_version")] <- list(
    names(keys), names(c(totals, columns)), new_frame(columns[1:2]), format_version
  )
  new_result(bind_keys(keys, seq_len(nrow(keys)), c(totals, columns)), "rates",
             graunt_rates = about)
}

#' What a table of rates remembers of how it was made
#' @param x The value to check.
#' @return A list, whose `keys` are the columns that now name its groups.
#' @noRd
about_rates <- function(x) {
  about <- attr(x, "graunt_rates", exact = TRUE)
  if (is.null(about) || !all(about$columns %in% names(x)) || nrow(x) == 0) {
    stop_graunt("{.arg x} must hold rows, with all their columns, from {.fn death_rates},
                 {.fn standardise_rates} or {.fn smr}.")
  }
  about$keys <- intersect(about$keys, names(x))
  labels <- as.list(x)[setdiff(names(x), about$columns)]
  about$keys <- c(about$keys, telling_columns(labels, about$keys, nrow(x)))
  check_format(about)
}

#' @export
needed_columns.graunt_rates <- function(x) { # nolint: object_name.
  attr(x, "graunt_rates")$columns
}

#' @export
print.graunt_rates <- function(x, digits = 4, ...) {
  about <- attr(x, "graunt_rates", exact = TRUE)
  if (!is.null(about$columns)) {
    say(rate_title(about), ", with ", 100 * about$level, "% intervals (", about$method,
        if (about$variance != "poisson") c("; ", about$variance, " variance"), ")")
  }
  print(new_frame(as.list(x), nrow(x)), digits = digits, ...)
  invisible(x)
}

#' What a table of rates shows
#' @param about List from `rate_settings()`, perhaps with a `title`.
#' @noRd
rate_title <- function(about) {
  per <- if (about$per == 1) "per person-year" else
    paste("per", format_count(about$per), "person-years")
  about[["title"]] %||% switch(about$kind,
    crude = paste("Deaths", per),
    standardised = paste0("Deaths ", per, ", standardised",
                          if (!is.null(about$standard)) paste(" to", about$standard)),
    smr = "Standardised mortality ratio"
  )
}

#' @export
rbind.graunt_rates <- function(...) {
  parts <- Filter(is.data.frame, list(...))
  settings <- lapply(parts, function(x) {
    attr(x, "graunt_rates")[c("kind", "per", "standard", "level", "variance", "measure")]
  })
  if (length(unique(settings)) > 1) {
    stop_graunt("Rates can be bound together only if they have the same kind, {.arg per},
                 standard, level and variance.")
  }
  bound <- rbind.data.frame(...)
  attr(bound, "graunt_rates")$shown <- bind_frames(lapply(parts, function(x) {
    attr(x, "graunt_rates")$shown
  }))
  bound
}
