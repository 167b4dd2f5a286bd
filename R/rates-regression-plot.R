#' Plot a regression of rates
#'
#' Shows what the model estimates, and where the data depart from it.
#'
#' @param x,object A fit from [fit_rates()].
#' @param type String.
#'   * `"effects"`: each variable's effect, as a rate ratio to its first value, with a
#'     95% interval. Where there are interactions, the other variables are held at
#'     their median or first level.
#'   * `"density"`: the density of the standardised residuals, (deaths - mean) /
#'     standard deviation, beside the normal one that they should follow.
#'   * `"residuals"`: those residuals over age and year, where a cohort shows as
#'     a diagonal and a mistyped cell is ringed. Data without both variables are
#'     plotted against age, or else against the expected deaths.
#'   * `"fit"`: observed against fitted rates.
#' @param ... Not used.
#' @return A ggplot. `plot()` draws it and returns it invisibly.
#' @examples
#' women <- subset(sweden, sex == "female" & age >= 50 & age < 95 & year >= 1990)
#' fit <- fit_rates(deaths ~ factor(age) + factor(year), women)
#' plot(fit)
#' plot(fit, "residuals")
#' @export
plot.graunt_regression <- function(x, type = c("effects", "density", "residuals", "fit"), ...) {
  draw(autoplot.graunt_regression(x, type, ...))
}

#' @rdname plot.graunt_regression
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_regression <- function(object, # nolint: object_name.
                                       type = c("effects", "density", "residuals", "fit"), ...) {
  open_to_layers(plot_groups(object, as_groups(object), type, ...))
}

#' @export
plot_groups.graunt_regression <- function(fit, x, type = NULL, ...) { # nolint: object_name.
  check_dots(...)
  type <- check_choice(type, c("effects", "density", "residuals", "fit"), "type")
  if (type == "effects" && length(effect_columns(fit$design)) == 0) {
    type <- "fit"
  }
  view <- stack_groups(x, function(fit, i) {
    if (type == "effects") effects_view(fit) else cells_view(fit)
  })
  view$.group <- joint_factor(view[names(x$keys)])
  legend <- if (length(x$keys) > 0) toString(names(x$keys))
  switch(type,
    effects = plot_effects(view, legend),
    density = plot_density(view, legend),
    residuals = plot_residuals(view, if (length(x$fits) == 1) serial_correlation(fit)),
    fit = ggplot2::ggplot(view, ggplot2::aes(.data$.fitted, .data$.rate, colour = .data$.group)) +
      list(ggplot2::geom_abline(colour = "grey50"),
           ggplot2::geom_point(data = view[view$.rate > 0, ], size = 1),
           ggplot2::geom_rug(ggplot2::aes(y = NULL), view[view$.rate == 0, ], sides = "b"),
           ggplot2::scale_x_log10(labels = plain_labels), log_scale_y(),
           colour_scale(view$.group, legend),
           ggplot2::labs(x = "Fitted death rate", y = "Observed death rate"))
  ) + plot_theme()
}

#' The cells of a fit, ready to plot
#' @param fit A fit from `fit_rates()`.
#' @noRd
cells_view <- function(fit) {
  data <- fit$data
  view <- list(.residual = residuals(fit, "pearson"), .expected = fit$expected,
               .rate = fit$observed / fit$size, .fitted = fit$expected / fit$size)
  if (!is.null(fit$ages)) {
    view$.age <- try_ages(data[[fit$age_name]])$age
    half <- age_midpoints(fit$ages$age, fit$ages$width) - fit$ages$age
    view$.end <- view$.age + 2 * half[match(view$.age, fit$ages$age)]
  }
  year <- find_column(data, "year")
  years <- if (!is.null(year)) suppressWarnings(as.double(as.vector(data[[year]])))
  if (length(unique(years)) > 1 && !anyNA(years)) {
    view$.year <- years
  }
  known <- c(fit$age_name, year)
  labels <- data[setdiff(names(data), c(all.vars(fit$formula[[2]]), "exposure"))]
  view$.rest <- as.character(joint_factor(data[telling_columns(labels, known, nrow(data))]))
  take_rows(view, which(fit$size > 0))
}

#' The columns of the model frame that make up each effect
#' @param design List from `cell_design()`.
#' @return A list of integer vectors, named after the variable or the term.
#' @noRd
effect_columns <- function(design) {
  terms <- attr(design$frame, "terms")
  calls <- as.list(attr(terms, "variables"))[-1]
  used <- setdiff(seq_along(calls), attr(terms, "offset"))
  names <- vapply(used, function(i) {
    inputs <- intersect(names(design$values), all.vars(calls[[i]]))
    if (length(inputs) == 1) inputs else names(design$frame)[i]
  }, "")
  split(used, factor(names, unique(names)))
}

#' The effects of a fit, ready to plot
#' @param fit A fit from `fit_rates()`.
#' @noRd
effects_view <- function(fit) {
  design <- fit$design
  kept <- !is.na(fit$coefficients)
  root <- fit$root[seq_len(sum(kept)), , drop = FALSE]
  effects <- effect_columns(design)
  axes <- lapply(names(effects), function(name) {
    along <- design$values[[name]] %||% design$frame[[name]]
    along <- if (is.matrix(along)) along[, 1] else along
    ages <- if (identical(name, fit$age_name)) try_ages(along)
    ages$age %||% along
  })
  typical <- take_rows(design$frame, 1)
  for (i in seq_along(effects)) {
    rank <- if (is.numeric(axes[[i]])) ceiling(length(axes[[i]]) / 2) else 1
    typical[effects[[i]]] <- take_rows(design$frame[effects[[i]]], order(axes[[i]])[rank])
  }
  bind_frames(Map(function(name, columns, along) {
    rows <- first_rows(dense_ranks(along))
    rows <- rows[unique(round(seq(1, length(rows), length.out = min(length(rows), 500))))]
    frame <- take_rows(typical, rep(1, length(rows)))
    frame[columns] <- take_rows(design$frame[columns], rows)
    x <- design_rows(design, frame)$x[, kept, drop = FALSE]
    # A level without deaths can be neither the reference nor drawn.
    variance <- row_variances(x, root)
    shown <- which(!variance > min(variance) + 50 | is.na(variance))
    x <- sweep(x[shown, , drop = FALSE], 2, x[shown[1], ])
    effect <- c(x %*% fit$coefficients[kept])
    margin <- check_level(0.95) * sqrt(row_variances(x, root))
    label <- as.character(along[rows[shown]])
    number <- suppressWarnings(as.double(label))
    new_frame(list(.effect = rep(name, length(shown)), .label = label,
                   .x = if (anyNA(number)) number * NA else number, .ratio = exp(effect),
                   .lower = exp(effect - margin), .upper = exp(effect + margin)))
  }, names(effects), effects, axes))
}

#' Draw main effects, one panel each
#' @param view Data frame from `effects_view()`, with `.group`.
#' @param legend String, or `NULL`.
#' @noRd
plot_effects <- function(view, legend) {
  # Panels share one continuous scale, so named levels stand at made-up
  # positions far beyond any real value, and are labelled from there.
  far <- 1e12
  named <- is.na(view$.x)
  levels <- unique(view[named, c(".effect", ".label")])
  view$.x[named] <- far + match_rows(view[named, names(levels)], levels)
  view$.effect <- factor(view$.effect, unique(view$.effect))
  breaks <- function(limits) {
    if (limits[1] < far / 2) pretty(limits) else seq(ceiling(limits[1]), limits[2])
  }
  labels <- function(x) {
    level <- pmin(pmax(0, x - far), nrow(levels) + 1)
    ifelse(x > far / 2, c("", levels$.label, "")[level + 1], as.character(x))
  }
  ggplot2::ggplot(view, ggplot2::aes(.data$.x, .data$.ratio, ymin = .data$.lower,
                                     ymax = .data$.upper, colour = .data$.group,
                                     fill = .data$.group)) +
    list(
      ggplot2::geom_ribbon(data = view[!named, ], alpha = 0.2, colour = NA),
      ggplot2::geom_line(data = view[!named, ]),
      ggplot2::geom_pointrange(data = view[named, ], size = 0.3, show.legend = all(named),
                               position = ggplot2::position_dodge(0.4)),
      ggplot2::facet_wrap(".effect", scales = "free"),
      ggplot2::scale_x_continuous(breaks = breaks, labels = labels,
                                  expand = ggplot2::expansion(0.04, 0.3),
                                  guide = ggplot2::guide_axis(check.overlap = TRUE)),
      log_scale_y(), colour_scale(view$.group, legend),
      ggplot2::labs(x = NULL, y = "Rate ratio to the first value")
    )
}

#' Draw the density of the residuals
#' @param view Data frame from `cells_view()`, with `.group`.
#' @param legend String, or `NULL`.
#' @noRd
plot_density <- function(view, legend) {
  ggplot2::ggplot(view, ggplot2::aes(.data$.residual)) +
    list(
      ggplot2::geom_line(ggplot2::aes(colour = .data$.group), stat = "density"),
      ggplot2::geom_rug(ggplot2::aes(colour = .data$.group), alpha = 0.3),
      ggplot2::geom_function(fun = stats::dnorm, linetype = 2, colour = "grey40", n = 401),
      ggplot2::expand_limits(x = c(-3.5, 3.5)), colour_scale(view$.group, legend),
      ggplot2::labs(x = "Standardised residual", y = "Density",
                    caption = "The dashed curve is the standard normal density.")
    )
}

#' Draw the residuals over age and year, or over what there is
#' @param view Data frame from `cells_view()`, with `.group`.
#' @param correlation Number, or `NULL`.
#' @noRd
plot_residuals <- function(view, correlation) {
  if (is.null(view$.age) || is.null(view$.year)) {
    along <- c(intersect(c(".age", ".year"), names(view)), ".expected")[1]
    return(ggplot2::ggplot(view, ggplot2::aes(.data[[along]], .data$.residual)) + list(
      ggplot2::geom_hline(yintercept = 0, colour = "grey50"),
      ggplot2::geom_point(colour = plot_colours(1)),
      if (nlevels(view$.group) > 1) ggplot2::facet_wrap(".group"),
      if (along == ".expected") ggplot2::scale_x_log10(labels = plain_labels),
      ggplot2::labs(x = c(.age = "Age", .year = "Year", .expected = "Expected deaths")[[along]],
                    y = "Standardised residual")
    ))
  }
  view$.panel <- factor(gsub("^, |, $", "", paste0(view$.group, ", ", view$.rest)))
  check_panels(nlevels(view$.panel), "Plot `augment(fit)$.resid` for some of them.")
  # A robust scale keeps one wild cell from washing out the pattern.
  scale <- max(1, stats::mad(view$.residual))
  extreme <- scale * stats::qnorm(0.01 / nrow(view), lower.tail = FALSE)
  view$.shade <- pmax(-3 * scale, pmin(3 * scale, view$.residual))
  half <- min(diff(sort(unique(view$.year)))) / 2
  ggplot2::ggplot(view) + list(
    ggplot2::geom_rect(ggplot2::aes(xmin = .data$.year - half, xmax = .data$.year + half,
                                    ymin = .data$.age, ymax = .data$.end, fill = .data$.shade)),
    ggplot2::geom_point(ggplot2::aes(.data$.year, (.data$.age + .data$.end) / 2),
                        view[abs(view$.residual) > extreme, ], shape = 1, size = 4, stroke = 1),
    if (nlevels(view$.panel) > 1) ggplot2::facet_wrap(".panel"),
    ggplot2::scale_fill_gradient2("Residual", low = plot_colours(2)[1], high = plot_colours(2)[2],
                                  limits = c(-3, 3) * scale),
    ggplot2::labs(x = "Year", y = "Age", caption = paste(
      sprintf("Standardised residuals. Rings mark those beyond %.1f.", extreme),
      if (!is.null(correlation)) sprintf("Correlation from year to year: %.2f.", correlation)
    ))
  )
}
