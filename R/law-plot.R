#' Plot a law or a relation
#'
#' Draws the fitted curve with the data, or one of the checks of Hannerz (2001).
#' A dashed line marks ages beyond the data. Records are counted in five-year
#' groups; if their covariates make over 12 patterns, they are pooled, and the
#' curves are for the lowest, middle and highest level.
#'
#' @param x,object A fit from [fit_law()] or [fit_relational()], or a [mortality_law()].
#' @param type String.
#'   * `"rates"` (or `"hazards"`): observed and fitted rates on a log axis, and any
#'     standard. Proportional hazards are parallel here (the paper's Figure 2).
#'   * `"survival"`, `"density"`: those of the fitted curve.
#'   * `"residuals"`: Pearson residuals by age.
#'
#'   For a relation, with \eqn{F} counted from the first age in the data:
#'   * `"odds"`: \eqn{\log(F / (1 - F))}, in which proportional odds are parallel
#'     (Figure 3).
#'   * `"ratios"`: hazard ratios to the standard, observed and fitted, with those that
#'     proportional hazards would give (Figures 4 and 6 to 9).
#'   * `"scaled"`: the hazard over \eqn{F}, as a ratio to the standard's. It is 1
#'     under proportional odds (Figure 5).
#' @param ... Not used.
#' @return A ggplot. `plot()` draws it and returns it invisibly.
#' @inherit fit_law references
#' @examples
#' groups <- subset(sweden_men, group %in% c("ami", "divorced", "insured"))
#' fit <- fit_relational(deaths ~ 0 + group, groups, subset(sweden_men, group == "all"))
#' plot(fit, "odds")
#' plot(fit, "ratios")
#' @export
plot.graunt_curve <- function(x, type = "rates", ...) {
  draw(autoplot.graunt_curve(x, type, ...))
}

#' @rdname plot.graunt_curve
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_curve <- function(object, type = "rates", ...) { # nolint: object_name.
  open_to_layers(plot_groups(object, as_groups(object), type, ...))
}

#' @export
plot_groups.graunt_curve <- function(fit, x, type = "rates", ...) { # nolint: object_name.
  check_dots(...)
  checks <- c(if (!is.null(fit$spans)) "residuals",
              if (!is.null(fit$standard)) c("odds", "ratios", "scaled"))
  type <- check_choice(type, c("rates", "hazards", "survival", "density", checks), "type")
  type <- if (type == "hazards") "rates" else type
  view <- stack_groups(x, function(fit, i) {
    bind_frames(Filter(Negate(is.null), list(
      if (!type %in% checks) fitted_lines(fit, type),
      if (!is.null(fit$spans) && !type %in% c("survival", "density")) observed_points(fit, type)
    )))
  })
  view$.series <- factor(view$.series, unique(view$.series))
  series <- toString(setdiff(fit$variables, fit$age_name))
  keys <- c(view[names(x$keys)], if (nzchar(series)) rlang::set_names(view[".series"], series))
  layout <- arrange_groups(new_frame(keys, nrow(view)), if (!is.null(x$keys$law)) "law")
  view[paste0(".", names(layout$columns))] <- layout$columns
  if (type %in% c("ratios", "residuals") && nlevels(view$.curve) <= 24) {
    view$.panel <- view$.curve
    layout$legend <- NULL
  }
  draw_curves(view, type, layout$legend, shared_data = !is.null(x$keys$law) && type == "rates")
}

#' The patterns to draw, and each row's series
#' @param fit A fit of a curve.
#' @return A list of their design `x` and `labels`, and each row's `series` with the
#'   `names` of those.
#' @noRd
curve_series <- function(fit) {
  design <- fit$patterns %||% list(x = matrix(1, 1, length(fit$coefficients)), pattern = 1L)
  values <- take_rows(fit$data[setdiff(fit$variables, fit$age_name)], first_rows(design$pattern))
  if (nrow(design$x) <= 12) {
    labels <- as.character(joint_factor(values))
    return(list(x = design$x, labels = labels, series = design$pattern, names = labels))
  }
  level <- fit$curve$slot == fit$curve$slot[1] & !is.na(fit$coefficients)
  ranked <- order(design$x[, level, drop = FALSE] %*% fit$coefficients[level])
  list(x = design$x[ranked[round(stats::quantile(seq_along(ranked), 0:2 / 2))], , drop = FALSE],
       labels = c("lowest", "middle", "highest"), series = rep(1L, length(design$pattern)),
       names = "all")
}

#' The fitted curves, and the standard's, over the ages of the life table
#' @param fit A fit of a curve.
#' @param type String.
#' @noRd
fitted_lines <- function(fit, type) {
  series <- curve_series(fit)
  groups <- fit$ages[fit$ages$width < Inf, ]
  pattern <- rep(seq_along(series$labels), each = nrow(groups))
  from <- rep(groups$age, length(series$labels))
  to <- from + groups$width
  design <- list(x = series$x, pattern = pattern)
  values <- curve_values(fit, design, from, to, "rate")
  valid <- !is.na(values$value) & values$value > 0
  rate <- replace(values$value, !valid, NA)
  se <- link_error(fit, list(link = rate, gradient = values$gradient / rate))
  survival <- exp(-curve_values(fit, design, 0 * from + groups$age[1], (from + to) / 2,
                                "cumulative",
                                FALSE)$value)
  used <- fit$spans$size > 0
  range <- if (any(used)) range(fit$spans$age[used], (fit$spans$age + fit$spans$width)[used]) else
    c(0, Inf)
  lines <- new_frame(list(
    .series = series$labels[pattern], .x = (from + to) / 2,
    .line = switch(type, rates = rate, survival = survival, density = rate * survival),
    .inside = to > range[1] & from < range[2]
  ))
  if (type == "rates") {
    lines[c(".lower", ".upper")] <- lapply(c(-1, 1), function(side) {
      rate * exp(side * pmin(check_level(0.95) * se, 7))
    })
    if (!is.null(fit$standard)) lines$.standard <- standard_rates(fit, from, to)
  }
  lines[valid, ]
}

#' The standard's own rates
#' @param fit A fit from `fit_relational()`.
#' @param from,to Numeric vectors.
#' @noRd
standard_rates <- function(fit, from, to) {
  standard <- list(curve = relation_curve(fit$standard, "hazards", "level"), coefficients = 0)
  curve_values(standard, list(x = matrix(1), pattern = rep(1L, length(from))), from, to, "rate",
               FALSE)$value
}

#' The observed and expected deaths of each series, by age group
#' @param fit A fit of a curve.
#' @param series Integer vector: each row's series.
#' @return A data frame of `series`, `age`, `width`, `deaths`, `size` and `expected`.
#' @noRd
counted_cells <- function(fit, series) {
  spans <- fit$spans
  if (!fit$records) {
    cell <- group_ids(list(series, spans$age, spans$width))
    cells <- take_rows(c(list(series = series), spans[c("age", "width")]), first_rows(cell))
    exposure <- spans$size - (fit$family == "binomial") * spans$deaths / 2
    cells[c("deaths", "size", "expected")] <- lapply(list(spans$deaths, exposure, fit$expected),
                                                     sum_by, cell)
    return(cells[cells$size > 0, ])
  }
  cells <- tabulate_records(spans, 5, series)
  cells$expected <- 0
  for (age in unique(cells$age)) {
    rows <- which(spans$age < age + 5 & spans$age + spans$width > age)
    risk <- curve_values(fit, list(x = fit$patterns$x, pattern = fit$patterns$pattern[rows]),
                         pmax(age, spans$age[rows]), pmin(age + 5, (spans$age + spans$width)[rows]),
                         "cumulative", FALSE)$value
    own <- cells$age == age
    cells$expected[own] <- sum_by(risk, series[rows], max(series))[cells$series[own]]
  }
  cells
}

#' The data, and for a check the fit beside them
#' @param fit A fit of a curve.
#' @param type String.
#' @noRd
observed_points <- function(fit, type) {
  series <- curve_series(fit)
  cells <- counted_cells(fit, series$series)
  width <- replace(cells$width, cells$width == Inf, 5)
  points <- list(.series = series$names[cells$series], .x = cells$age + width / 2)
  if (type %in% c("rates", "residuals")) {
    points$.point <- if (type == "rates") cells$deaths / cells$size else
      (cells$deaths - cells$expected) / sqrt(cells$expected)
    return(new_frame(points))
  }
  to <- pmin(cells$age + cells$width, max(fit$ages$age + fit$ages$width))
  standard <- standard_rates(fit, pmax(cells$age, fit$ages$age[1]), to)
  dead_by <- function(rate) {
    -expm1(rate * width / 2 - stats::ave(rate * width, cells$series, FUN = cumsum))
  }
  on_scale <- function(rate) {
    switch(type, odds = stats::qlogis(dead_by(rate)), ratios = rate / standard,
           scaled = rate / standard * dead_by(standard) / dead_by(rate))
  }
  points <- c(points, list(.point = on_scale(cells$deaths / cells$size),
                           .line = on_scale(cells$expected / cells$size),
                           .standard = on_scale(standard), .inside = rep(TRUE, nrow(cells))))
  if (type == "ratios") {
    total <- function(x) sum_by(x, cells$series)[cells$series]
    points$.constant <- total(cells$deaths) / total(cells$size * standard)
  }
  new_frame(points)
}

#' Draw curves and points
#' @param view Data frame with `.x`, the columns of `arrange_groups()`, and some of
#'   `.point`, `.line`, `.inside`, `.lower`, `.upper`, `.standard` and `.constant`.
#' @param type String.
#' @param legend String, or `NULL`.
#' @param shared_data Flag: whether all colours have the same points.
#' @noRd
draw_curves <- function(view, type, legend, shared_data) {
  logged <- type %in% c("rates", "ratios", "scaled")
  having <- function(column) {
    value <- view[[column]] %||% rep(NA, nrow(view))
    view[is.finite(value) & (!logged | value > 0), ]
  }
  line <- function(column, rows = having(column), ...) {
    if (anyDuplicated(rows$.curve)) ggplot2::geom_line(ggplot2::aes(y = .data[[column]]), rows, ...)
  }
  lines <- having(".line")
  points <- having(".point")
  zeros <- view[logged & (view$.point %||% NA) %in% 0, ]
  grey <- if (shared_data) list(colour = "grey30")
  titles <- c(rates = "Death rate", survival = "Survival", density = "Density of deaths",
              residuals = "Pearson residual", odds = "Log odds of having died",
              ratios = "Hazard ratio to the standard", scaled = "Hazard over F, to the standard's")
  notes <- c(if (!all(lines$.inside)) "Dashed: beyond the data.",
             if (!is.null(view$.standard)) "Grey: the standard.",
             if (type == "ratios") "Dotted: proportional hazards.",
             if (nrow(zeros) > 0) "A mark on the lower edge is a zero.")
  ggplot2::ggplot(view, ggplot2::aes(.data$.x, colour = .data$.colour, fill = .data$.colour,
                                     group = .data$.curve)) + list(
    if (type == "residuals") ggplot2::geom_hline(yintercept = 0, colour = "grey50"),
    line(".standard", colour = "grey60"),
    if (nrow(having(".lower")) > 0 && nlevels(view$.curve) <= 24) {
      ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$.lower, ymax = .data$.upper), having(".lower"),
                           alpha = 0.2, colour = NA)
    },
    if (nrow(points) > 0) {
      rlang::inject(ggplot2::geom_point(ggplot2::aes(y = .data$.point), points, size = 1,
                                        show.legend = !shared_data && !is.null(legend), !!!grey))
    },
    if (nrow(zeros) > 0) ggplot2::geom_rug(data = zeros, sides = "b", show.legend = FALSE),
    line(".constant", linetype = 3), line(".line", linetype = 2),
    line(".line", lines[lines$.inside %in% TRUE, ], linewidth = 0.7),
    if (nlevels(view$.panel) > 1) ggplot2::facet_wrap(".panel"),
    if (logged) log_scale_y(), colour_scale(view$.colour, legend),
    ggplot2::labs(x = "Age", y = titles[[type]], caption = if (length(notes) > 0) {
      paste(notes, collapse = " ")
    }),
    plot_theme()
  )
}
