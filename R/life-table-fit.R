#' Life tables from a fitted model
#'
#' Builds one [life_table()] for each row of covariates. The covariance of the
#' fit's coefficients is carried to life expectancy by the delta method.
#'
#' A fitted probability of death within `period` years is applied as often as
#' it takes to span each age group, so a one-year probability \eqn{q} gives
#' \eqn{1 - (1 - q)^5} over five years. A fitted rate is the group's `mx`.
#' Unless the oldest group is open, a Kannisto curve continues the table, as
#' for any data that end in a closed group. A mortality law needs none: its
#' table is exact, by single years of age up to 110+.
#'
#' @inheritParams life_table
#' @param x,fit A graunt fit with an age variable, or [graunt_fits]. `fit` is
#'   another name for `x`.
#' @param newdata Data frame of covariates, as for [predict.graunt_fit()]. By
#'   default, every combination of those in the model.
#' @param ages Numeric or character vector: the age groups of the table. By
#'   default, the fit's own. A last bare number starts the open group.
#' @param dispersion Number by which to multiply the covariance, or
#'   `"pearson"` to estimate it from the residuals.
#' @param ... Not used.
#' @return A life table, with the columns of `newdata` first.
#' @examples
#' fit <- combine_tables(cbind(dead, alive) ~ poly(age, 2) + sex + smoking,
#'                       list(national = national, cps1 = cps1))
#' table <- life_table(fit, data.frame(sex = c("female", "male")),
#'                     dispersion = "pearson")
#' life_expectancy(table, at = 65)
#' @export
life_table.graunt_fit <- function(x = fit, newdata = NULL, ages = NULL, # nolint: object_name.
                                  close = c("constant", "kannisto"),
                                  radix = 1e5, level = 0.95, dispersion = 1,
                                  ..., fit) {
  check_dots(...)
  check_format(x)
  new_life_table(fit_schedules(x, newdata, ages, close, dispersion), radix, level,
                 notes = if (missing(dispersion)) note_overdispersion(x))
}

#' The schedules that a fit predicts
#' @param x A fit.
#' @param newdata,ages,close,dispersion As in `life_table.graunt_fit()`.
#' @noRd
fit_schedules <- function(x, newdata, ages, close, dispersion) {
  close <- check_choice(close, c("constant", "kannisto"), "close")
  # A curve gives exact rates, whichever likelihood it was fitted by.
  if (!is.null(x$curve)) {
    x$family <- "poisson"
  }
  if (x$family == "count" || is.null(x$ages)) {
    stop_graunt("A life table needs a model of death by age. This fit has no
                 {if (is.null(x$ages)) 'ages' else 'exposure or survivors'}.")
  }
  keys <- if (is.null(newdata)) fit_covariates(x) else
    check_data(newdata, "newdata")
  age_columns <- c(find_column(keys, x$age_name), find_column(keys, "width"))
  if (length(age_columns) > 0) {
    stop_graunt(c("{.arg newdata} has the column{?s} {.field {age_columns}}.",
                  i = "Give one row for each table, and the ages in {.arg ages}."))
  }
  keys <- take_rows(keys, which(!duplicated(group_ids(keys, nrow(keys)))))
  grid <- table_ages(x$ages, ages)
  group <- rep(seq_len(nrow(keys)), each = length(grid$age))
  rows <- list(group = group, age = rep(grid$age, nrow(keys)),
               width = rep(grid$width, nrow(keys)))
  cells <- take_rows(keys, group)
  cells[c(x$age_name, "width")] <- rows[c("age", "width")]
  predicted <- predict_link(x, cells)
  rows$ax <- predicted$ax
  rate <- rate_from_link(x, predicted$link)
  slope <- if (x$family == "binomial") {
    stats::plogis(predicted$link) / x$period
  } else {
    rate
  }
  root <- covariance_root(x, dispersion)
  warn_caveat(x)
  new_schedules(
    keys, rows, rate, origin = "a fitted model", force = x$family == "binomial",
    loadings = if (length(root) > 0) slope * as.matrix(predicted$gradient %*% root),
    sex = sex_of(keys) %||% fitted_sex(x),
    smooth_from = if (close == "kannisto") latest_kannisto_start else NA,
    shown = grid$shown
  )
}

#' The age groups of a table from a fit
#' @param own Data frame: the `age` and `width` of the fit's groups.
#' @param ages Vector of the ages asked for, or `NULL`.
#' @return A list of `age` and `width`, and the bounds to be `shown`.
#' @noRd
table_ages <- function(own, ages) {
  last <- nrow(own)
  own_end <- own$age[last] + own$width[last]
  if (is.null(ages)) {
    ends <- round(own$age + own$width, 8)
    # Ages that no data cover are filled in steps of five years.
    gaps <- Map(function(from, to) if (to > from) seq(from, to, by = 5),
                ends[-last], own$age[-1])
    bounds <- sort(unique(round(c(own$age, ends, unlist(gaps)), 8)))
    return(list(age = utils::head(bounds, -1), width = diff(bounds)))
  }
  asked <- read_ages(ages, "ages")
  check_number(asked$age, "ages", 0, single = FALSE)
  asked <- take_rows(asked, order(asked$age))
  one <- rep(1L, nrow(asked))
  width <- fill_widths(asked$age, asked$width, one, open = TRUE)
  check_age_sequence(asked$age, width, one, list())
  # One rate cannot stand for a group that spans several of the fit's own, so the
  # table is built on the finer groups and gathered afterwards.
  size <- nrow(asked)
  end <- asked$age[size] + width[size]
  shown <- c(asked$age, end)
  if (end == Inf) {
    step <- if (size > 1) width[size - 1] else own$width[1]
    within <- if (own_end == Inf) own$age[last] >= asked$age[size] else own_end > asked$age[size]
    end <- if (within) own_end else asked$age[size] + min(step, 5)
  }
  inner <- own$age[own$age > asked$age[1] & own$age < end]
  bounds <- sort(unique(round(c(asked$age, inner, end), 8)))
  list(age = utils::head(bounds, -1), width = diff(bounds), shown = shown)
}

#' The sex of each row of a data frame
#' @param data Data frame.
#' @return Codes from `sex_codes()`, or `NULL` without such a column.
#' @noRd
sex_of <- function(data) {
  column <- find_column(data, "sex")
  if (!is.null(column)) sex_codes(data[[column]])
}

#' The one sex that a fit's data are about, or else 0
#' @param fit A fit.
#' @noRd
fitted_sex <- function(fit) {
  codes <- unique(sex_of(fit$data))
  if (length(codes) == 1) codes else 0L
}
