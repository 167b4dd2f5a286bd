#' Describe a new fit, and signal what is doubtful about it
#' @param fit A fit from `fit_latent()`.
#' @param moments Data frame from `latent_moments()`, for the cells that are shown.
#' @return A list of the title, and of sentences for `print()`.
#' @noRd
describe_latent_fit <- function(fit, moments) {
  settings <- fit$settings
  latent <- fit$latent
  remark <- function(which, signal, text) {
    count <- sum(which, na.rm = TRUE)
    if (count > 0) {
      named <- describe_groups(fit$cells, utils::head(which(which), 2))
      note <- paste0("In ", if (length(fit$cells) == 0) "this cell" else paste0(
        format_count(count), if (count == 1) " cell (" else " cells (",
        paste(c(named, if (count > 2) "..."), collapse = "; "), ")"
      ), ", ", gsub("\\s+", " ", text))
      signal("{note}")
      note
    }
  }
  sigma <- latent$sigma[fit$shown] + 0 * moments$mean
      vague <- is_vague(fit, moments)
  remarks <- c(
    note_changing_units(fit),
    remark(is.na(moments$mean), warn_graunt, paste(
      "there is no estimate, for lack of", if (is.null(latent$mu)) "deaths." else
        "deaths or of a second unit."
    )),
    remark(moments$deaths == 0 & !is.na(moments$mean), inform_graunt,
           "no deaths are recorded, so the level comes from neighbouring cells."),
    remark(sigma < 0.0051, inform_graunt,
           "the units differ no more than chance allows. The quantiles are then close together,
            and the units' intervals may be too narrow."),
    remark(sigma > 1.999, warn_graunt, "sigma is at its limit of 2, so the spread may be wider."),
    remark(moments$edge > 0.01 & settings$method != "smooth", warn_graunt, describe_edge(settings)),
    remark(vague, if (mean(vague, na.rm = TRUE) > 0.1) warn_graunt else inform_graunt,
           "the deaths are too few to fix the spread, so low quantiles may be far out. Use wider
            age groups or periods, or a wider window."),
    if (!is.null(latent$mu)) note_outlier(fit, moments),
    remark(!latent$converged[fit$shown], warn_graunt,
           "the fit did not converge, so its estimates may be wrong.")
  )
  title <- paste0("Latent distributions across ", format_count(nrow(fit$units)), " units: ",
                  format_count(nrow(moments)), if (nrow(moments) == 1) " cell" else " cells")
  list(title, c(describe_latent_method(fit), remarks))
}

#' Point out that the units are not the same in every year
#' @inheritParams describe_latent_fit
#' @return A sentence, or `NULL`.
#' @noRd
note_changing_units <- function(fit) {
  axis <- fit$axes$year
  exposed <- fit$size > 0
  year <- lattice_levels(fit, fit$cell[exposed])$year
  years <- length(axis$position)
  present <- logical(years * as.double(nrow(fit$units)))
  present[year + years * (fit$unit[exposed] - 1)] <- TRUE
  count <- rowSums(matrix(present, years))
  if (min(count) < max(count)) {
    note <- paste0("The years have from ", min(count), " units (", axis$position[which.min(count)],
                   ") to ", max(count), ". The surface also moves when units enter or leave.")
    inform_graunt("{note}")
    note
  }
}

#' Whether two standard errors of each cell's variance would move its 5% quantile by a factor of 2
#' @inheritParams describe_latent_fit
#' @noRd
is_vague <- function(fit, moments) {
  # The kernel's weights amount to about this many cells along one axis.
  cells <- function(axis) {
    min(length(axis$position), 1 + 3 * fit$settings$window / min(axis$steps, Inf))
  }
  pooled <- if (fit$settings$alone) 1 else cells(fit$axes$age) * cells(fit$axes$year)
  error <- 1 / sqrt(pooled * moments$about_spread)
  moments$deaths > 0 & 1.645 * (sqrt(moments$sd^2 + 2 * error) - moments$sd) > log(2)
}

#' Name the unit that lies furthest from its cell, if that is beyond belief
#' @inheritParams describe_latent_fit
#' @return A sentence, or `NULL`.
#' @noRd
note_outlier <- function(fit, moments) {
  row <- which(fit$observed >= 20 & (fit$family == "poisson" | fit$observed < fit$size - 20))
  own <- take_rows(moments[c("mean", "sd")], match(fit$cell[row], fit$shown))
  distance <- abs(link_functions(fit$family)$link(fit$observed[row] / fit$size[row]) - own$mean) /
    sqrt(own$sd^2 + 1 / fit$observed[row])
  if (any(distance > 6, na.rm = TRUE)) {
    note <- paste0(
      "A rate is ", round(max(distance, na.rm = TRUE)), " standard deviations from its cell's mean",
      in_group(fit$data[c(fit$unit_name, names(fit$cells))], row[which.max(distance)]),
      ", which widens the spread nearby. Check it, or exempt its year."
    )
    warn_graunt("{note}")
    note
  }
}

#' What mass at the edge of a grid means
#' @param settings List from `latent_settings()`.
#' @noRd
describe_edge <- function(settings) {
  paste("there is mass at the edge of the grid,", if (settings$grid[3] > 0) {
    "which cuts the distribution short. Widen `grid`."
  } else {
    "as the deaths are too few to rule out a rate of zero. Low quantiles there mean little."
  })
}

#' Say how a fit was made
#' @inheritParams describe_latent_fit
#' @noRd
describe_latent_method <- function(fit) {
  settings <- fit$settings
  exempt <- fit$axes$year$exempt
  paste0(
    switch(settings$method,
      paper = paste0("The paper's smoothed EM, with lambda ", settings$lambda, " and steps of ",
                     signif(if (settings$grid[3] > 0) settings$grid[2] else 0.01, 3)),
      npmle = "The unsmoothed maximum likelihood estimate",
      lognormal = paste("A normal distribution, by", if (settings$reml) "restricted" else "maximum",
                        "likelihood"),
      smooth = paste0("A smooth shape, with bandwidth ", settings$bandwidth,
                      if (length(fit$latent$scores) > 0) " by cross-validation")
    ),
    if (!settings$alone) paste0("; a window of ", settings$window, " over ",
                                paste(names(fit$cells), collapse = " and ")),
    if (length(exempt) > 0) paste0("; ", list_some(fit$arguments$exempt), " exempt"),
    if (fit$family == "binomial") ". The counts are binomial, and rates are probabilities", "."
  )
}

#' @rdname tidy.graunt_latent
#' @export
print.graunt_latent <- function(x, ...) {
  say(check_format(x)$title)
  say(deparse1(formula(x)))
  levels <- lattice_levels(x)
  year <- levels$year[length(levels$year)]
  rows <- if (is.null(x$age_name)) seq_along(x$shown) else which(levels$year == year)
  rows <- rows[unique(round(seq(1, length(rows), length.out = 8)))]
  moments <- take_rows(latent_moments(x, prob = c(0.05, 0.5, 0.95)), x$shown[rows])
  rates <- link_functions(x$family)$inverse(moments$quantile)
  cat("\n")
  say("Quantiles of the rate, and the standard deviation of its log",
      if (x$family == "binomial") " odds", if (length(rows) < length(x$shown)) ", in some cells",
      ":")
  print(new_frame(c(take_rows(x$cells, rows), list(`5%` = rates[, 1], `50%` = rates[, 2],
                                                   `95%` = rates[, 3], sd = moments$sd))),
        digits = 3, row.names = FALSE)
  cat("\n")
  lapply(x$assumptions, say)
  invisible(x)
}

#' @rdname tidy.graunt_latent
#' @export
summary.graunt_latent <- function(object, ...) {
  check_dots(...)
  own <- unit_posteriors(check_format(object), object$cell, seq_along(object$cell), 0.95)
  used <- object$size > 0 & !is.na(own$link)
  total <- function(x) sum_by(x[used], object$unit[used], nrow(object$units))
  centre <- link_functions(object$family)$inverse(own$cell_mean)
  units <- bind_keys(object$units, seq_len(nrow(object$units)), list(
    cells = total(used), deaths = total(object$observed),
    ratio = total(object$observed) / total(object$size * centre),
    percentile = total(own$percentile) / total(used)
  ))
  structure(list(fit = object, units = take_rows(units, order(units$percentile))),
            class = "graunt_latent_summary")
}

#' @export
print.graunt_latent_summary <- function(x, ...) {
  print(x$fit)
  count <- nrow(x$units)
  cat("\n")
  say(if (count > 24) "The lowest and highest units" else "The units",
      ", with their deaths over those at the cells' mean rates, and their mean place:")
  print(take_rows(x$units, if (count > 24) c(1:8, count - 7:0) else seq_len(count)), digits = 3,
        row.names = FALSE)
  invisible(x)
}
