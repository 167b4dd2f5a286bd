# The views of one cell, which show its units.

#' The fit's rows with exposure in some shown cells
#' @inheritParams cell_rows
#' @return A list of the `row`, its shown `cell`, and its unit's `label`.
#' @noRd
units_in_cells <- function(fit, cells) {
  row <- which(fit$size > 0 & fit$cell %in% fit$shown[cells])
  if (length(row) == 0) {
    stop_graunt("No unit has any exposure in that cell.")
  }
  list(row = row, cell = match(fit$cell[row], fit$shown),
       label = as.character(if (length(fit$units) > 0) fit$units[[1]][fit$unit[row]] else row))
}

#' @rdname plot_surface
#' @noRd
plot_unit_rates <- function(view) {
  data <- with_cell_panels(view$rows(function(fit, cells) {
    own <- units_in_cells(fit, cells)
    y <- fit$observed[own$row]
    n <- fit$size[own$row]
    limit <- function(p, more) {
      if (fit$family == "binomial") stats::qbeta(p, y + more, n - y + 1 - more) else
        stats::qgamma(p, y + more) / n
    }
    cell_rows(fit, own$cell, list(
      .unit = own$label, .observed = y / n, .lower = limit(0.025, 0), .upper = limit(0.975, 1),
      .shrunken = rate_of(fit, unit_posteriors(fit, fit$cell[own$row], own$row, 0.95)$link)
    ))
  }), view$keys)
  data$.unit <- stats::reorder(data$.unit, data$.observed)
  lines <- with_cell_panels(view$rows(view$quantiles), view$keys)
  # A rate of zero has no place on a logarithmic axis, so it is drawn at the edge.
  floor <- min(data$.lower[data$.lower > 0], data$.shrunken, data$.upper, na.rm = TRUE) / 1.05
  points <- function(column, name) {
    ggplot2::geom_point(ggplot2::aes(pmax(.data[[column]], floor), colour = name, shape = name),
                        data[!is.na(data[[column]]), ], size = 2)
  }
  ggplot2::ggplot(data, ggplot2::aes(y = .data$.unit)) + list(
    ggplot2::geom_linerange(ggplot2::aes(xmin = pmax(.data$.lower, floor), xmax = .data$.upper),
                            colour = plot_colours(1)),
    ggplot2::geom_vline(ggplot2::aes(xintercept = .data$.rate, linetype = .data$.prob),
                        lines[!is.na(lines$.rate), ], colour = "grey35"),
    points(".observed", "observed"), points(".shrunken", "shrunken"),
    ggplot2::scale_colour_manual(NULL, values = plot_colours(2)),
    ggplot2::scale_shape_manual(NULL, values = c(16, 5)),
    ggplot2::scale_x_log10(labels = plain_labels),
    if (nlevels(data$.unit) > 60) ggplot2::scale_y_discrete(breaks = NULL),
    if (length(view$keys) > 0) ggplot2::facet_wrap(".panel", scales = "free_x"),
    ggplot2::labs(x = rate_axis(view$fit), y = NULL, linetype = "Quantile",
                  caption = if (any(data$.observed == 0)) "Points at the left edge are zeros.")
  )
}

#' @rdname plot_surface
#' @noRd
plot_likelihoods <- function(view) {
  parts <- c("Scaled likelihoods", "Latent density")
  stacked <- function(work, part) {
    cbind(with_cell_panels(view$rows(work), view$keys), .part = factor(parts[part], parts))
  }
  ggplot2::ggplot(mapping = ggplot2::aes(.data$.rate)) + list(
    ggplot2::geom_line(ggplot2::aes(y = .data$.height, group = .data$.unit),
                       stacked(likelihood_rows, 1), colour = plot_colours(1), alpha = 0.6),
    ggplot2::geom_area(ggplot2::aes(y = .data$.density), stacked(density_rows, 2),
                       stat = "identity", fill = plot_colours(2)[2], alpha = 0.6),
    ggplot2::facet_grid(if (length(view$keys) > 0) .part ~ .panel else .part ~ ., scales = "free"),
    ggplot2::scale_x_log10(labels = plain_labels), ggplot2::labs(x = rate_axis(view$fit), y = NULL)
  )
}

#' Each unit's likelihood over its maximum, near its cell's distribution
#' @inheritParams cell_rows
#' @noRd
likelihood_rows <- function(fit, cells) {
  own <- units_in_cells(fit, cells)
  y <- fit$observed[own$row]
  n <- fit$size[own$row]
  moments <- take_rows(latent_moments(fit), fit$cell[own$row])
  reach <- 5 * moments$sd + 2 / sqrt(pmax(1, moments$precision))
  estimate <- link_functions(fit$family)$link(y / n)
  error <- 1 / sqrt(y * if (fit$family == "binomial") 1 - y / n else 1)
  low <- pmax(moments$mean - reach, estimate - 5 * error, na.rm = TRUE)
  high <- pmin(moments$mean + reach, estimate + 5 * error, na.rm = TRUE)
  beyond <- which(low >= high)
  low[beyond] <- (estimate - 5 * error)[beyond]
  high[beyond] <- (estimate + 5 * error)[beyond]
  unit <- rep(which(!is.na(moments$mean)), each = 101)
  rate <- rate_of(fit, low[unit] + (high - low)[unit] * seq(0, 1, length.out = 101))
  deviance <- unit_deviance(y[unit], n[unit] * rate) +
    if (fit$family == "binomial") unit_deviance((n - y)[unit], n[unit] * (1 - rate)) else 0
  cell_rows(fit, own$cell[unit], list(.unit = own$label[unit], .rate = rate,
                                      .height = exp(-deviance / 2)))
}
