#' Life tables of best practice, and of each unit
#'
#' Builds a [life_table()] for each year from a quantile of the latent distributions, or for each
#' unit and year from its shrunken rates. [decompose_gap()] then shows at which ages a unit loses
#' its years against best practice.
#'
#' No one unit need be at the quantile at every age, so the best-practice life expectancy can be
#' above the highest that is observed. Its intervals come from bootstrap `replicates`.
#'
#' A unit's intervals come from its posterior distributions. The part of their error that is due to
#' shrinking is taken to be the same at every age, since a unit that is low at one age is mostly low
#' at the others. A small unit's life expectancy is therefore pulled towards the middle, and has a
#' wider interval than its own counts give in [life_table()]. At an age for which it has no data, it
#' gets the cell's centre.
#'
#' @inheritParams best_practice
#' @inheritParams life_table.graunt_fit
#' @param x,fit A fit from [fit_latent()], with age in its formula. `fit` is another name for `x`.
#' @param newdata Data frame of the years and groups wanted, or `NULL` for all. With the column
#'   of units, it asks for those units' tables.
#' @param units `TRUE` for every unit's tables, or a vector of the units wanted.
#' @return A life table, with the group columns, the unit, the year, and `prob` if there are
#'   several.
#' @examples
#' fit <- fit_latent(deaths ~ age + year, subset(europe_men, year %in% 2015:2019))
#' best <- life_table(fit, prob = 0.05)
#' life_expectancy(best, at = 30, to = 85)
#' finland <- life_table(fit, units = "Finland")
#' plot(decompose_gap(finland, best))
#' @export
life_table.graunt_latent <- function(x = fit, newdata = NULL, prob = 0.05, # nolint: object_name.
                                     units = FALSE, smooth = FALSE, replicates = 0, seed = NULL,
                                     close = c("constant", "kannisto"), radix = 1e5, level = 0.95,
                                     ..., fit) {
  check_dots(...)
  groups <- latent_groups(x)
  first <- groups$fits[[1]]
  request <- surface_request(prob, smooth, replicates, level)
  close <- check_choice(close, c("constant", "kannisto"), "close")
  if (is.null(first$age_name)) {
    stop_graunt("A life table needs age in the formula, as in {.code deaths ~ age + year}.")
  }
  newdata <- read_table_rows(newdata, units, first, names(groups$keys))
  own <- isTRUE(units) || any(tolower(names(newdata)) == tolower(first$unit_name))
  if (own && !all(missing(prob), !smooth, replicates == 0)) {
    stop_graunt("{.arg prob}, {.arg smooth} and {.arg replicates} are for best practice, and not
                 for the tables of units.")
  }
  rows <- if (!is.null(newdata)) rows_by_group(groups, newdata)
  parts <- with_seed(seed, for_groups(groups$keys, function(i) {
    if (is.null(newdata) || length(rows[[i]]) > 0) {
      asked <- if (!is.null(newdata)) take_rows(newdata, rows[[i]])
      fit <- groups$fits[[i]]
      latent_schedules(fit, if (own) unit_rows(fit, asked) else quantile_rows(fit, asked, request),
                       close)
    }
  }))
  new_life_table(bind_schedules(parts, groups$keys), radix, level,
                 notes = if (!own && replicates == 0) "For intervals, give `replicates`.")
}

#' @rdname life_table.graunt_latent
#' @export
life_table.graunt_latent_fits <- life_table.graunt_latent # nolint: object_name.

#' Check `newdata`, and add the `units` to it
#' @param newdata,units The user's arguments.
#' @param fit A fit from `fit_latent()`.
#' @param keys Character vector: the group columns.
#' @noRd
read_table_rows <- function(newdata, units, fit, keys) {
  if (!is.null(newdata)) {
    newdata <- check_data(newdata, "newdata")
    check_newdata_names(newdata, c(keys, fit$unit_name, fit$axes$year$name))
  }
  if (rlang::is_bool(units)) {
    return(newdata)
  }
  if (!is.atomic(units) || length(units) == 0 ||
        tolower(fit$unit_name) %in% tolower(names(newdata))) {
    stop_graunt("{.arg units} must be TRUE, or name units that {.arg newdata} does not.")
  }
  newdata <- newdata %||% new_frame(list(), 1)
  rows <- take_rows(newdata, rep(seq_len(nrow(newdata)), each = length(units)))
  rows[[fit$unit_name]] <- rep(units, nrow(newdata))
  rows
}

#' The rows of the best-practice tables, or of the units'
#' @param fit A fit from `fit_latent()`.
#' @param newdata Data frame, or `NULL`.
#' @param request List from `surface_request()`.
#' @return A list of `keys`, with a row for each row of the tables; its shown `cell` and `link`;
#'   and perhaps that link's independent `variance`, and `loadings` for the rest of its error.
#' @noRd
quantile_rows <- function(fit, newdata, request) {
  surface <- latent_surface(fit, request)
  rows <- which(surface$cell %in% chosen_cells(fit, newdata))
  cell <- surface$cell[rows]
  list(keys = bind_keys(fit$cells[fit$axes$year$name], cell,
                        if (length(request$prob) > 1) list(prob = surface$prob[rows])),
       cell = cell, link = surface$link[rows],
       loadings = if (request$replicates > 0) {
         bootstrap_loadings(surface)[rows, , drop = FALSE] * surface$t /
           check_level(request$level)
       })
}

#' @rdname quantile_rows
#' @noRd
unit_rows <- function(fit, newdata) {
  exposed <- which(fit$size > 0)
  pairs <- find_groups(new_frame(list(unit = fit$unit[exposed],
                                      year = lattice_levels(fit, fit$cell[exposed])$year)),
                       c("unit", "year"))$keys
  asked <- if (!is.null(newdata)) {
    Filter(length, list(unit = match_units(fit, newdata),
                        year = match_axis(fit$axes$year, newdata)))
  }
  if (length(asked) > 0) {
    asked <- new_frame(asked)
    absent <- which(is.na(match_rows(asked, pairs)))
    if (length(absent) > 0) {
      stop_graunt("There are no data for {describe_groups(newdata, absent[1])}.")
    }
    pairs <- take_rows(pairs, which(!is.na(match_rows(pairs[names(asked)], asked))))
  }
  cells <- split(seq_along(fit$shown), lattice_levels(fit)$year)[as.character(pairs$year)]
  cell <- unlist(cells, use.names = FALSE)
  unit <- rep(pairs$unit, lengths(cells))
  row <- rows_of_units(fit, unit, fit$shown[cell])
  # Small units often have nobody at the very oldest ages.
  absent <- which((is.na(row) | fit$size[row] == 0) &
                    fit$axes$age$position[lattice_levels(fit)$age[cell]] < 95)
  if (length(absent) > 0) {
    first <- bind_keys(fit$units, unit[absent[1]], take_rows(fit$cells, cell[absent[1]]))
    warn_graunt("{length(absent)} age group{?s} with no data of the unit's own get the rate of a
                 typical unit{place}.", place = in_group(first, 1))
  }
  own <- unit_posteriors(fit, fit$shown[cell], row, 0.95)
  list(keys = bind_keys(fit$units, unit, take_rows(fit$cells[fit$axes$year$name], cell)),
       cell = cell, link = own$link, variance = own$variance - own$shared^2,
       loadings = matrix(own$shared))
}

#' The schedules of some tables
#' @inheritParams quantile_rows
#' @param rows List from `quantile_rows()` or `unit_rows()`.
#' @param close String.
#' @noRd
latent_schedules <- function(fit, rows, close) {
  groups <- find_groups(rows$keys, names(rows$keys))
  level <- lattice_levels(fit)$age[rows$cell]
  sorted <- order(groups$id, level, method = "radix")
  ages <- list(group = groups$id[sorted], age = fit$axes$age$position[level[sorted]],
               width = fit$axes$age$width[level[sorted]])
  check_age_sequence(ages$age, ages$width, ages$group, groups$keys)
  link <- rows$link[sorted]
  rate <- rate_from_link(fit, link)
  binomial <- fit$family == "binomial"
  slope <- if (binomial) stats::plogis(link) / fit$period else rate
  loadings <- rows$loadings[sorted, , drop = FALSE]
  variance <- rows$variance[sorted]
  if (binomial && !is.null(variance)) {
    # Only central rates can carry an independent error as an exposure.
    loadings <- cbind(loadings, diag(max(level))[level[sorted], , drop = FALSE] * sqrt(variance))
    variance <- NULL
  }
  new_schedules(
    groups$keys, ages, replace(rate, is.na(rate), NaN),
    origin = if (is.null(rows$variance)) "a quantile of latent rates" else "shrunken rates",
    force = binomial, exposure = if (!is.null(variance)) 1 / (rate * pmax(variance, 1e-12)),
    loadings = if (!is.null(loadings)) replace(slope * loadings, is.na(rate), 0),
    sex = fitted_sex(fit), smooth_from = if (close == "kannisto") latest_kannisto_start else NA
  )
}
