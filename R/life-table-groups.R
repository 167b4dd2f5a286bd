#' @rdname life_table.graunt_fit
#' @export
life_table.graunt_fits <- function(x, newdata = NULL, ages = NULL, # nolint: object_name.
                                   close = c("constant", "kannisto"), radix = 1e5,
                                   level = 0.95, dispersion = 1, ...) {
  check_dots(...)
  age_name <- intersect(check_format(x)$fits[[1]]$age_name, names(x$keys))
  if (length(age_name) > 0) {
    if (!is.null(ages)) {
      stop_graunt("{.arg ages} cannot be used, because each age group has its own fit.")
    }
    return(tables_from_ages(rates_by_age(x, newdata, dispersion), age_name,
                            shocks_of(x), close, radix, level))
  }
  if (!is.null(newdata)) {
    newdata <- check_data(newdata, "newdata")
    rows <- rows_by_group(x, newdata)
    newdata[unlist(lapply(names(x$keys), find_column, data = newdata))] <- NULL
  }
  warn <- missing(dispersion)
  parts <- for_groups(x$keys, function(i) {
    if (is.null(newdata) || length(rows[[i]]) > 0) {
      if (warn) note_overdispersion(x$fits[[i]])
      fit_schedules(x$fits[[i]], if (!is.null(newdata)) take_rows(newdata, rows[[i]]), ages,
                    close, dispersion)
    }
  })
  new_life_table(bind_schedules(parts, x$keys), radix, level)
}

#' Stack the schedules of several groups
#' @param parts List of schedules from fits, with `NULL` for a group without any.
#' @param keys Data frame with a row for each group.
#' @noRd
bind_schedules <- function(parts, keys) {
  group <- which(lengths(parts) > 0)
  parts <- parts[group]
  field <- function(name) lapply(parts, `[[`, name)
  all <- parts[[1]]
  for (name in c("age", "width", "rate", "ax", "exposure", "sex", "smooth_from", "open_at")) {
    all[[name]] <- do.call(c, field(name))
  }
  all$start <- c(0L, cumsum(unlist(lapply(field("start"), diff))))
  all$has_error <- all(unlist(field("has_error")))
  columns <- max(vapply(field("loadings"), ncol, 0L))
  all$loadings <- do.call(rbind, lapply(field("loadings"), function(x) {
    cbind(x, matrix(0, nrow(x), columns - ncol(x)))
  }))
  all$keys <- bind_keys(keys, rep(group, vapply(field("keys"), nrow, 0L)),
                        bind_frames(field("keys")))
  all
}

#' The rates that fits for separate ages predict
#' @param x Fits for several groups.
#' @param newdata Data frame, or `NULL` for every combination of covariates.
#' @param dispersion As for `dispersion_factor()`.
#' @return A data frame of the groups and covariates, perhaps `width`, and the
#'   `rate`, its `se`, and whether it lies `ahead` of the data.
#' @noRd
rates_by_age <- function(x, newdata, dispersion) {
  stack_predictions(x, newdata, function(fit, newdata) {
    cells <- newdata %||% fit_covariates(fit)
    predicted <- predict_link(fit, cells)
    rate <- rate_from_link(fit, predicted$link)
    cells$width <- fitted_width(fit)
    cbind(cells, rate, se = rate * link_error(fit, predicted, dispersion),
          ahead = predicted$ahead %||% FALSE)
  })
}

#' The width that a fit's data give to their one age group, or `NULL`
#' @param fit A fit.
#' @noRd
fitted_width <- function(fit) {
  column <- find_column(fit$data, "width")
  if (!is.null(column)) fit$data[[column]][1]
}

#' How the groups' series have moved together
#' @param x Fits for several groups.
#' @return A list of their `keys` and a `pattern`: a matrix whose product with
#'   its transpose is the correlation of their shocks. `NULL` for other models.
#' @noRd
shocks_of <- function(x) {
  shocks <- lapply(x$fits, `[[`, "shocks")
  times <- unique(unlist(lapply(shocks, names)))
  if (length(times) > 0) {
    pattern <- do.call(rbind, lapply(shocks, function(x) unname(x[times])))
    pattern[is.na(pattern)] <- 0
    list(keys = x$keys, pattern = pattern / sqrt(rowSums(pattern^2)))
  }
}

#' Life tables from rates that were estimated age by age
#' @param cells Data frame, as from `rates_by_age()`.
#' @param age_name String.
#' @param shocks List from `shocks_of()`, or `NULL`. Rates that lie ahead are
#'   correlated as it says, and the others are independent.
#' @param close,radix,level As in `life_table()`.
#' @noRd
tables_from_ages <- function(cells, age_name, shocks, close, radix, level) {
  close <- check_choice(close, c("constant", "kannisto"), "close")
  choices <- rlang::quos(deaths = NULL, exposure = NULL, mx = "rate", qx = NULL, lx = NULL,
                         ax = NULL, age = !!age_name, sex = !!rlang::missing_arg(),
                         .ignore_empty = "none")
  by <- setdiff(names(cells), c(age_name, "width", "rate", "se", "ahead"))
  input <- life_table_rows(cells, choices, by, character())
  schedules <- schedules_from_rows(input, close)
  cells <- take_rows(cells, input$sorted)
  position <- sequence(diff(schedules$start))
  loadings <- diag(max(position))[position, , drop = FALSE]
  if (any(cells$ahead)) {
    together <- shocks$pattern[match_rows(cells[names(shocks$keys)], shocks$keys), ,
                               drop = FALSE]
    joint <- cells$ahead & !is.na(together[, 1])
    together[!joint, ] <- 0
    loadings <- cbind(loadings * !joint, together)
  }
  schedules[c("origin", "loadings", "has_error")] <- list(
    if (any(cells$ahead)) "a forecast" else "a fitted model", cells$se * loadings,
    !anyNA(cells$se)
  )
  new_life_table(schedules, radix, level)
}
