#' Plot a dynamic model or its forecast
#'
#' Draws the observed rates, the fitted path with its band, and a fan of 50%,
#' 80% and 95% forecast intervals. Several groups get a panel each.
#'
#' @param x,object A fit from [fit_dynamic()], or its forecast.
#' @param type String: `"path"`, or `"residuals"` for the standardised one-step
#'   residuals over time.
#' @param h Number of steps to forecast, or 0 for none. By default 10; but with
#'   covariates other than time, as far as `newdata` goes.
#' @param newdata Data frame of future covariates, as for
#'   [forecast.graunt_dynamic()].
#' @param ... Not used.
#' @return A ggplot. `plot()` draws it and returns it invisibly.
#' @examples
#' fit <- fit_dynamic(deaths ~ 1, subset(sweden, age == 0 & sex == "female"), persistence = 1)
#' plot(fit, h = 15)
#' plot(fit, "residuals")
#' @export
plot.graunt_dynamic <- function(x, type = c("path", "residuals"), h = NULL, newdata = NULL, ...) {
  draw(autoplot.graunt_dynamic(x, type, h, newdata, ...))
}

#' @rdname plot.graunt_dynamic
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_dynamic <- function(object, type = c("path", "residuals"), # nolint: object_name.
                                    h = NULL, newdata = NULL, ...) {
  open_to_layers(plot_groups(object, as_groups(object), type, h, newdata, ...))
}

#' @export
plot_groups.graunt_dynamic <- function(fit, x, type = NULL, h = NULL, # nolint: object_name.
                                       newdata = NULL, ...) {
  check_dots(...)
  history <- history_of(x, 0.95)
  if (check_choice(type, c("path", "residuals"), "type") == "residuals") {
    view <- with_panels(history[!is.na(history$.residual), ], names(x$keys), history)
    return(ggplot2::ggplot(view, ggplot2::aes(.data$.time, .data$.residual)) + list(
      ggplot2::geom_hline(yintercept = 0, colour = "grey50"),
      ggplot2::geom_segment(ggplot2::aes(xend = .data$.time, yend = 0), colour = "grey70"),
      ggplot2::geom_point(colour = plot_colours(1)),
      if (length(x$keys) > 0) ggplot2::facet_wrap(".panel"),
      ggplot2::labs(x = capitalised(fit$time_name), y = "Standardised residual"), plot_theme()
    ))
  }
  ahead <- function(level) {
    # One warning about the fan is enough.
    if (level < 0.95) x$fits <- lapply(x$fits, replace, "caveat", list(NULL))
    forecast_groups(x, h, newdata, NULL, level)
  }
  has_covariates <- length(fit$variables) > 1
  wanted <- if (is.null(h)) !has_covariates || !is.null(newdata) else !isTRUE(h == 0)
  fans <- if (wanted) lapply(c(0.95, 0.8, 0.5), ahead)
  plot_path(history, fans, names(x$keys), fit$time_name)
}

#' @rdname plot.graunt_dynamic
#' @export
plot.graunt_forecast <- function(x, ...) {
  draw(autoplot.graunt_forecast(x, ...))
}

#' @rdname plot.graunt_dynamic
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_forecast <- function(object, ...) { # nolint: object_name.
  check_dots(...)
  about <- about_forecast(object)
  data <- check_data(object, "x")
  shown <- !is.na(match_rows(about$history[about$keys], data[about$keys]))
  plot_path(about$history[shown, ], list(data), about$keys, about$time_name)
}

#' The observed and fitted rates of each group's series
#' @param x Fits for one or more groups.
#' @param level Number.
#' @noRd
history_of <- function(x, level) {
  stack_groups(x, function(fit, i) {
    series <- fit$series
    more <- list(df = max(1, fit$df_residual), least = function() path_errors(fit, fit$path$link))
    limits <- link_limits(fit, c(fit$path, more), "confidence", NULL, level, 1)
    new_frame(list(
      .time = series$times, .observed = series$deaths / series$exposure,
      .rate = exp(fit$path$link), .lower = exp(limits$lower), .upper = exp(limits$upper),
      .residual = unname(fit$shocks[as.character(series$times)])
    ))
  })
}

#' Add the panel of each row
#' @param data Data frame with the group columns.
#' @param keys Character vector: their names.
#' @param history Data frame from `history_of()`, which has every group.
#' @noRd
with_panels <- function(data, keys, history) {
  groups <- find_groups(history, keys)$keys
  check_panels(nrow(groups), "Plot one of `x$fits`, or some rows of a forecast.")
  labels <- make.unique(as.character(joint_factor(groups)))
  data$.panel <- factor(labels[match_rows(data[keys], groups)], labels)
  data
}

#' Draw paths and fans
#' @param history Data frame from `history_of()`.
#' @param fans List of forecasts, the widest first.
#' @param keys Character vector: the group columns.
#' @param time_name String.
#' @noRd
plot_path <- function(history, fans, keys, time_name) {
  history <- with_panels(history, keys, history)
  fans <- lapply(fans, function(fan) with_panels(check_data(fan, "x"), keys, history))
  colours <- plot_colours(2)
  fitted <- history[!is.na(history$.rate), ]
  ahead <- ggplot2::aes(.data[[time_name]], .data$rate)
  ggplot2::ggplot(history, ggplot2::aes(.data$.time, .data$.rate)) + list(
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$.lower, ymax = .data$.upper), fitted,
                         fill = colours[1], alpha = 0.2),
    ggplot2::geom_line(data = fitted, colour = colours[1]),
    ggplot2::geom_point(ggplot2::aes(y = .data$.observed),
                        history[which(history$.observed > 0), ], size = 0.8),
    ggplot2::geom_rug(ggplot2::aes(y = NULL), history[which(history$.observed == 0), ],
                      sides = "b"),
    lapply(fans, function(fan) {
      ggplot2::geom_ribbon(
        ggplot2::aes(.data[[time_name]], .data$rate, ymin = .data$lower, ymax = .data$upper),
        fan, fill = colours[2], alpha = 0.2
      )
    }),
    if (length(fans) > 0) {
      (if (anyDuplicated(fans[[1]]$.panel)) ggplot2::geom_line else ggplot2::geom_point)(
        ahead, fans[[1]], colour = colours[2]
      )
    },
    if (length(keys) > 0) ggplot2::facet_wrap(".panel", scales = "free_y"),
    log_scale_y(),
    ggplot2::scale_x_continuous(n.breaks = if (length(keys) > 0) 4,
                                guide = ggplot2::guide_axis(check.overlap = TRUE)),
    ggplot2::labs(x = capitalised(time_name), y = "Death rate",
                  caption = if (length(fans) == 3) "The fan holds 50%, 80% and 95%."),
    plot_theme()
  )
}
