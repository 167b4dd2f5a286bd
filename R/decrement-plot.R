#' Plot decrements, gains and decompositions
#'
#' Each group gets a panel. Beyond eight causes, the smallest are drawn together.
#'
#' @param x,object Result of [decrement_table()], [cause_gains()] or [decompose_gap()].
#' @param type String, for a decrement table. `"deaths"` stacks the exits per year of age, with
#'   an open group spread over ten years; `"shares"` stacks each cause's share; `"change"` sets
#'   the rates of the causes that have changed against those in the first table.
#' @param causes Character vector: the causes to draw. By default, all.
#' @param ... Not used.
#' @return A ggplot. `plot()` draws it and returns it invisibly.
#' @examples
#' accidents <- names(farm_accidents)[2:12]
#' farm <- decrement_table(farm_accidents, causes = c(accidents, "all_other"),
#'                         period = 1, per = 1e5)
#' plot(farm, causes = accidents)
#' safer <- adjust_decrements(farm, c(machinery = 0.25, falls = 0.7))
#' plot(safer, "change")
#' plot(cause_gains(farm, accidents))
#' plot(decompose_gap(farm, safer))
#' @export
plot.graunt_decrements <- function(x, type = c("deaths", "shares", "change"), causes = NULL, ...) {
  draw(autoplot.graunt_decrements(x, type, causes, ...))
}

#' @rdname plot.graunt_decrements
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_decrements <- function(object, # nolint: object_name.
                                       type = c("deaths", "shares", "change"),
                                       causes = NULL, ...) {
  check_dots(...)
  if (is.data.frame(type)) {
    stop_graunt("An adjusted table remembers what it was before: {.code plot(after, \"change\")}.")
  }
  type <- check_choice(type, c("deaths", "shares", "change"), "type")
  basis <- decrement_basis(object)
  check_causes(causes, basis, "causes")
  data <- check_data(new_decrements(basis), "x")
  if (type == "change") {
    return(open_to_layers(plot_change(data, basis, causes)))
  }
  data$.value <- if (type == "shares") c(t(basis$share)) else data$dx / drawn_width(data$width)
  plot_stack(data[data$cause %in% (causes %||% data$cause), ], names(basis$keys),
             if (type == "shares") "Share of exits" else "Exits per year of age")
}

#' @rdname plot.graunt_decrements
#' @export
plot.graunt_gains <- function(x, ...) {
  draw(autoplot.graunt_gains(x, ...))
}

#' @rdname plot.graunt_decrements
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_gains <- function(object, ...) { # nolint: object_name.
  check_dots(...)
  data <- plot_columns(object, c("cause", "gain", "lower", "upper"))
  data$.panel <- panels_of(data[columns_before(data, "cause")])
  data <- data[!is.na(data$gain), ]
  data$cause <- stats::reorder(data$cause, data$gain)
  ggplot2::ggplot(data, ggplot2::aes(.data$gain, .data$cause)) + list(
    ggplot2::geom_col(fill = plot_colours(1), width = 0.7, alpha = 0.7),
    ggplot2::geom_linerange(ggplot2::aes(xmin = .data$lower, xmax = .data$upper),
                            data[!is.na(data$upper), ]),
    if (nlevels(data$.panel) > 1) ggplot2::facet_wrap(".panel"),
    ggplot2::labs(x = "Years gained", y = NULL), plot_theme()
  )
}

#' @rdname plot.graunt_decrements
#' @export
plot.graunt_gap <- function(x, ...) {
  draw(autoplot.graunt_gap(x, ...))
}

#' @rdname plot.graunt_decrements
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_gap <- function(object, ...) { # nolint: object_name.
  check_dots(...)
  data <- plot_columns(object, c("age", "width", "contribution"))
  data$.value <- data$contribution / drawn_width(data$width)
  plot_stack(data, setdiff(columns_before(data, "age"), c("width", "cause", "contribution")),
             "Years of life expectancy, per year of age")
}

#' A result as a plain data frame, which must still have some columns
#' @param x Data frame.
#' @param columns Character vector.
#' @noRd
plot_columns <- function(x, columns) {
  if (!all(columns %in% names(x))) {
    stop_graunt("The plot needs the column{?s} {.field {setdiff(columns, names(x))}}.")
  }
  check_data(x, "x")
}

#' The widths with which age groups are drawn
#' @param width Numeric vector.
#' @noRd
drawn_width <- function(width) {
  replace(width, width == Inf, 10)
}

#' A panel for each group
#' @param keys Data frame of the group columns, row by row.
#' @noRd
panels_of <- function(keys) {
  panels <- joint_factor(keys)
  check_panels(nlevels(panels), "Take the rows of some groups.")
  panels
}

#' Stack values by cause over age, the negative ones downwards
#' @param data Data frame of the group columns, `age`, `width`, `.value` and perhaps `cause`.
#' @param keys Character vector: the group columns.
#' @param title String.
#' @noRd
plot_stack <- function(data, keys, title) {
  cause <- data[["cause"]] %||% rep("", nrow(data))
  sizes <- sort(c(tapply(abs(data$.value) * drawn_width(data$width), cause, sum)),
                decreasing = TRUE)
  sizes <- sizes[sizes >= 1e-3 * sizes[1] | seq_along(sizes) <= 2 | length(sizes) <= 8]
  named <- utils::head(names(sizes), if (length(unique(cause)) > 8) 7 else 8)
  cause <- factor(ifelse(cause %in% named, cause, "(the rest)"), c(named, "(the rest)"))
  panel <- panels_of(data[keys])
  cell <- group_ids(list(panel, data$age, cause))
  first <- first_rows(cell)
  bars <- new_frame(list(panel = panel[first], age = data$age[first],
                         cause = droplevels(cause[first]),
                         end = (data$age + drawn_width(data$width))[first],
                         value = sum_by(data$.value, cell)))
  bars$top <- stats::ave(bars$value, group_ids(list(bars$panel, bars$age, bars$value < 0)),
                         FUN = cumsum)
  ggplot2::ggplot(bars) + list(
    ggplot2::geom_rect(ggplot2::aes(xmin = .data$age, xmax = .data$end, ymax = .data$top,
                                    ymin = .data$top - .data$value, fill = .data$cause)),
    if (nlevels(panel) > 1) ggplot2::facet_wrap("panel"),
    colour_scale(bars$cause, if (!is.null(data[["cause"]])) "cause"),
    ggplot2::labs(x = "Age", y = title), plot_theme()
  )
}

#' Draw rates before and after their changes
#' @param data Data frame of a decrement table.
#' @param basis List.
#' @param causes Character vector, or `NULL` for those that changed most.
#' @noRd
plot_change <- function(data, basis, causes) {
  if (is.null(basis$before)) {
    stop_graunt("This table has not been adjusted, so there is no change to draw.")
  }
  before <- c(t(for_all_causes(basis$before, basis$share, 0)))
  moved <- tapply(abs(data$mx - before) / pmax(data$mx, before, 1e-300), data$cause, max)
  causes <- causes %||% utils::head(names(sort(-moved[moved >= 0.1 * max(moved)])), 12)
  view <- rbind(cbind(data, .rate = before, .when = "before"),
                cbind(data, .rate = data$mx, .when = "after"))
  view <- view[view$cause %in% causes, ]
  view$.when <- factor(view$.when, c("before", "after"))
  view$.panel <- panels_of(view[c(names(basis$keys), "cause")])
  ggplot2::ggplot(view, ggplot2::aes(.data$age + drawn_width(.data$width) / 2, .data$.rate,
                                     colour = .data$.when)) + list(
    if (nrow(basis$rows) > nrow(basis$keys)) ggplot2::geom_line(), ggplot2::geom_point(size = 1),
    ggplot2::facet_wrap(".panel", scales = "free_y"), colour_scale(view$.when, ""),
    ggplot2::scale_y_continuous(labels = plain_labels, limits = c(0, NA)),
    ggplot2::labs(x = "Age", y = "Rate per person-year"), plot_theme()
  )
}
