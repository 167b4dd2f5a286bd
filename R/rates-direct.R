#' Age-standardised death rates
#'
#' The rate that each group would have with a standard age structure:
#' \eqn{R = \sum w_x D_x / P_x}{R = sum of w D / P}, where the weights \eqn{w} sum
#' to 1. Its variance is \eqn{V = \sum w_x^2 D_x / P_x^2}{V = sum of w^2 D / P^2}.
#'
#' The data and the standard are joined by age interval, and whichever is finer
#' is summed to fit the other. A last bare age is open. If the data cover only
#' some ages, the weights are scaled to sum to 1 over those, as CDC WONDER does.
#' An age group without exposure is merged with its neighbour, with a warning.
#'
#' With \eqn{v_x = w_x / P_x}{v = w / P}, the intervals are:
#'
#' * `"gamma"` (Fay and Feuer): quantiles of the gamma distribution with mean
#'   \eqn{R} and variance \eqn{V}; for the upper limit, with one more death where
#'   \eqn{v} is largest. It is conservative.
#' * `"tiwari"`: the same, but that death adds the mean of \eqn{v} to \eqn{R} and
#'   the mean of \eqn{v^2} to \eqn{V}.
#' * `"dobson"`: the exact Poisson limits of the total deaths \eqn{D}, moved to
#'   \eqn{R} and scaled by \eqn{\sqrt{V / D}}{sqrt(V / D)}.
#' * `"wald"`: \eqn{R \mp z \sqrt V}{R -/+ z sqrt(V)}.
#'
#' No lower limit is below 0. With no deaths, every method gives the gamma limits. The last two warn
#' where the gamma interval reaches 30% further up than they do.
#'
#' @inheritParams death_rates
#' @param standard String: `"who2000"`, `"esp2013"`, `"esp1976"`, `"us2000"` or
#'   `"segi"` (see [standard_populations]). Or a data frame of `age` and
#'   `population` (or `weight`), which may also split by other columns of the
#'   data, such as sex. Or a numeric vector named by age.
#' @param pool One-sided formula or character vector: columns to add the counts
#'   over. Without it, an age that a group has twice is an error.
#' @return As for [death_rates()]; `deaths` and `exposure` are the totals over
#'   the ages used.
#' @examples
#' recent <- subset(sweden, year >= 2019)
#' standardise_rates(recent, "esp2013", by = ~ year + sex, per = 1e5)
#' @export
standardise_rates <- function(data, standard, by, method = c("gamma", "tiwari", "dobson", "wald"),
                              per = 1, level = 0.95, variance = c("poisson", "chiang", "binomial"),
                              pool, deaths, exposure, age) {
  check_needed("data")
  local_progress("Standardising")
  about <- rate_settings("standardised", method, c("gamma", "tiwari", "dobson", "wald"), per,
                         level, variance)
  if (missing(standard)) {
    stop_graunt("Give a {.arg standard}, such as {.val who2000} or {.val esp2013}.")
  }
  input <- read_rate_rows(data, rlang::enquos(by = by, deaths = deaths, exposure = exposure,
                                              age = age, .ignore_empty = "none"), TRUE)
  about$standard <- if (rlang::is_string(standard)) standard
  cells <- weighted_cells(input, read_standard(standard, "population", input$age_columns),
                          group_columns(data, rlang::enquo(pool), "pool"))
  total <- function(x) sum_by(x, cells$group, nrow(input$keys))
  totals <- lapply(cells[c("deaths", "exposure")], total)
  unit <- cells$weight / total(cells$weight)[cells$group] / cells$exposure
  rate <- total(unit * cells$deaths)
  spread <- total(unit^2 * death_variance(cells, about$variance))
  units <- split(unit, structure(cells$group, levels = as.character(seq_along(rate)),
                                 class = "factor"))
  columns <- c(list(rate = rate, se = sqrt(spread)),
               direct_limits(rate, spread, totals$deaths, units, about, input$keys))
  new_rates(input$keys, totals,
            blank_unknown(lapply(columns, `*`, per), totals$deaths, totals$exposure, input$keys),
            about)
}

#' @rdname standardise_rates
#' @export
standardize_rates <- standardise_rates

# An approximate interval covers too seldom once a safe one reaches this much further.
skew_limit <- 1.3

#' Limits for standardised rates
#' @param rate,variance,deaths Numeric vectors, by group.
#' @param units List: for each group, what one death adds to its rate at each age.
#' @param about List from `rate_settings()`.
#' @param keys Data frame with a row for each rate.
#' @noRd
direct_limits <- function(rate, variance, deaths, units, about, keys) {
  tail <- (1 - about$level) / 2
  quantile <- function(p, mean, variance) {
    known <- which(mean > 0 & is.finite(variance) & variance > 0)
    replace(0 * mean, known,
            stats::qgamma(p, mean[known]^2 / variance[known]) * (variance / mean)[known])
  }
  over_ages <- function(f) vapply(units, f, 0, USE.NAMES = FALSE)
  largest <- over_ages(function(x) max(0, x))
  gamma <- list(lower = quantile(tail, rate, variance),
                upper = quantile(1 - tail, rate + largest, variance + largest^2))
  limits <- switch(about$method,
    gamma = gamma,
    tiwari = list(lower = gamma$lower, upper = quantile(
      1 - tail, rate + over_ages(mean), variance + over_ages(function(x) mean(x^2))
    )),
    dobson = lapply(poisson_limits(deaths, "exact", about$level), function(limit) {
      rate + sqrt(variance / deaths) * (limit - deaths)
    }),
    wald = lapply(c(lower = -1, upper = 1), function(side) {
      rate + side * check_level(about$level) * sqrt(variance)
    })
  )
  # The rate is as precise as a count of rate^2 / variance equal deaths would be.
  skewed <- which(rate > 0 & (gamma$upper - rate > skew_limit * (limits$upper - rate) |
                                rate^2 < 5 * variance))
  if (about$method %in% c("dobson", "wald") && about$variance == "poisson" && length(skewed) > 0) {
    warn_graunt(c("A few deaths could carry much of the weight, so the {about$method} interval may
                   cover too seldom.{name_groups(keys, skewed)}",
                  i = "Use the method {.val gamma}."))
  }
  Map(function(own, fallback) pmax(0, ifelse(rate > 0, own, fallback)), limits, gamma)
}

#' The counts and the standard's weight in each common age group
#' @param input List from `read_rate_rows()`.
#' @param standard List from `read_standard()`.
#' @param pool Character vector: the columns that may be added over.
#' @return A data frame of `group`, `width`, `deaths`, `exposure` and `weight`.
#' @noRd
weighted_cells <- function(input, standard, pool) {
  rows <- input$rows
  keys <- input$keys
  rows$stratum <- match_strata(standard, input$labels)
  split_by <- names(standard$strata)[tolower(names(standard$strata)) %in% tolower(input$by)]
  if (length(split_by) > 0) {
    warn_graunt(c("The standard has its own weights for each {.field {split_by}}, so those groups'
                   rates cannot be compared.", i = "For that, add the standard up over it."))
  }
  known <- which(!is.na(rows$age))
  if (length(known) == 0 || any(input$age_columns %in% input$by)) {
    stop_graunt("Standardising needs the ages within each group, so {.field age} must be known,
                 and not in {.arg by}.")
  }
  if (length(known) < nrow(rows)) {
    inform_graunt("{sum(rows$deaths[-known])} deaths of unknown age are left out.")
  }
  rows <- take_rows(rows, known)
  check_pooled_once(rows, take_rows(input$labels, known), intersect(pool, names(input$labels)),
                    input)
  joined <- join_ages(rows, standard$rows, keys)
  runs <- joined$runs
  runs[c("deaths", "exposure")] <- lapply(rows[c("deaths", "exposure")], sum_by, joined$run,
                                          nrow(runs))
  runs$weight <- sum_by(joined$standard$value, joined$standard$run, nrow(runs))
  warn_swallowed(rows, joined$run, joined$standard$run, "the data")
  merge_empty_ages(covered_runs(runs, keys), keys)
}

#' Refuse an age that a group has twice, unless the user asked to pool
#' @param rows,labels Data frames: the counts, and their other columns.
#' @param pool Character vector.
#' @param input List from `read_rate_rows()`.
#' @noRd
check_pooled_once <- function(rows, labels, pool, input) {
  cell <- group_ids(c(rows[c("group", "stratum", "age")], labels[pool]))
  repeated <- if (max(cell) < length(cell)) anyDuplicated(cell) else 0
  if (repeated > 0) {
    stop_repeated(
      labels[setdiff(names(labels), input$age_columns)], which(cell == cell[repeated]),
      paste0("age ", rows$age[repeated], in_group(input$keys, rows$group[repeated])),
      "Use `by` for separate rates, or `pool` to add up the counts."
    )
  }
}

#' The common age groups that the data and the standard both cover
#' @param runs Data frame from `join_ages()`.
#' @param keys Data frame with a row for each group.
#' @noRd
covered_runs <- function(runs, keys) {
  used <- runs$own > 0 & runs$theirs > 0
  if (!any(used)) {
    stop_graunt("The data and the standard have no ages in common.")
  }
  if (any(runs$theirs == 0)) {
    outside <- format_ages(runs$age, runs$width)[runs$theirs == 0]
    inform_graunt("Ages {ages} are not in the standard, and are left out.",
                  ages = list_some(unique(outside)))
  }
  # Whoever is left after 100 years of age weighs next to nothing.
  short <- which(used & pmin(runs$own, runs$theirs) < runs$years - age_tolerance &
                   !(runs$width == Inf & runs$age + pmin(runs$own, runs$theirs) >= 100))
  if (length(short) > 0) {
    stop_unnested(take_rows(runs, short[1]), "only a part of it", keys)
  }
  kept <- take_rows(runs, which(runs$own > 0))
  check_age_sequence(kept$age, kept$width, kept$unit,
                     take_rows(keys, runs$group[first_rows(runs$unit)]))
  partial <- unique(runs$group[runs$own == 0 & runs$weight > 0])
  runs <- take_rows(runs, which(used))
  if (length(partial) > 0) {
    share <- sum_by(runs$weight, runs$group)
    unlike <- max(share) > (1 + 1e-9) * min(share) &&
      length(unique(sum_by(runs$years, runs$group))) > 1
    (if (unlike) warn_graunt else inform_graunt)(c(
      "The data cover only some of the standard's ages, so its weights are scaled to
       those.{name_groups(keys, partial)}",
      x = if (unlike) "The groups cover different ages, so their rates cannot be compared."
    ))
  }
  runs
}

#' Merge each age group that has no exposure with its neighbour
#' @param runs Data frame of `group`, `unit`, `age`, `width` and the counts.
#' @param keys Data frame with a row for each group.
#' @noRd
merge_empty_ages <- function(runs, keys) {
  exposed <- runs$exposure != 0 | is.na(runs$exposure)
  if (all(exposed)) {
    return(runs)
  }
  # An empty age joins the one before, or at the start of a unit the one after.
  seen <- cumsum(exposed)
  before <- (seen - exposed)[match(runs$unit, runs$unit)]
  cell <- group_ids(list(runs$unit, pmax(1, seen - before)))
  merged <- take_rows(runs, first_rows(cell))
  columns <- c("width", "deaths", "exposure", "weight")
  merged[columns] <- lapply(runs[columns], sum_by, cell)
  peopled <- sum_by(exposed, runs$group)[runs$group] > 0
  if (any(!exposed & peopled)) {
    empty <- take_rows(runs, which(!exposed & peopled))
    warn_graunt("Ages {ages} have no exposure, and take the rate of their
                 neighbour.{name_groups(keys, unique(empty$group))}",
                ages = list_some(unique(format_ages(empty$age, empty$width))))
  }
  merged
}
