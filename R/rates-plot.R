#' Plot rates, ratios and their intervals
#'
#' Draws each group's estimate with its interval: as lines with bands when the
#' groups run over age or year, and otherwise one above another.
#'
#' @param x,object Result of [death_rates()], [standardise_rates()], [smr()] or
#'   [compare_rates()].
#' @param type String: `"intervals"`; or for SMRs `"funnel"`, which draws them
#'   against the expected deaths, between the limits that would hold 95% and
#'   99.8% of Poisson counts. Groups beyond the outer limits are named.
#' @param ... Not used.
#' @return A ggplot. `plot()` draws it and returns it invisibly.
#' @examples
#' plot(standardise_rates(sweden, "esp2013", by = ~ year + sex, per = 1e5))
#' young <- subset(sweden, age %in% 5:9 & sex == "female" & year >= 2000)
#' plot(smr(young, by = ~year), "funnel")
#' @export
plot.graunt_rates <- function(x, type = c("intervals", "funnel"), ...) {
  draw(autoplot.graunt_rates(x, type, ...))
}

#' @rdname plot.graunt_rates
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_rates <- function(object, type = c("intervals", "funnel"), # nolint: object_name.
                                  ...) {
  check_dots(...)
  about <- about_rates(object)
  type <- check_choice(type, c("intervals", "funnel"), "type")
  data <- check_data(object, "x")
  data$.value <- data[[intersect(c("estimate", "smr", "rate"), about$columns)]]
  data <- data[is.finite(data$.value), ]
  if (nrow(data) == 0 || (type == "funnel" && about$kind != "smr")) {
    stop_graunt("There is nothing to draw: {reason}.",
                reason = if (nrow(data) == 0) "no estimate is finite" else "a funnel needs SMRs")
  }
  plot <- if (type == "funnel") plot_funnel(data, about$keys) else plot_intervals(data, about)
  open_to_layers(plot + plot_theme())
}

#' Draw estimates with their intervals
#' @param data Data frame with the group columns, `.value`, `lower` and `upper`.
#' @param about List from `about_rates()`.
#' @noRd
plot_intervals <- function(data, about) {
  difference <- identical(about[["measure"]], "difference")
  neutral <- if (about$kind %in% c("smr", "comparison")) as.double(!difference)
  logged <- !difference && any(data$.value > 0)
  if (logged) {
    # A log axis has no zero, so zeros stand at the foot of the plot.
    foot <- min(c(data$.value, data$lower)[c(data$.value, data$lower) > 0]) / 1.5
    data[c(".value", "lower")] <- lapply(data[c(".value", "lower")], pmax, foot)
  }
  shared <- list(
    if (!is.null(neutral)) ggplot2::geom_hline(yintercept = neutral, colour = "grey50"),
    if (logged) log_scale_y(),
    ggplot2::labs(y = paste(strwrap(rate_title(about), 45), collapse = "\n")),
    ggplot2::labs(caption = if (logged && any(data$.value == foot)) {
      "The lowest points stand for zero."
    })
  )
  along <- running_key(data[about$keys])
  if (is.null(along)) {
    group <- joint_factor(data[about$keys])
    data$.x <- factor(group, rev(levels(group)))
    return(ggplot2::ggplot(data, ggplot2::aes(.data$.x, .data$.value, ymin = .data$lower,
                                              ymax = .data$upper)) + shared + list(
      ggplot2::geom_pointrange(colour = plot_colours(1), size = if (nrow(data) > 40) 0.1 else 0.4),
      ggplot2::scale_x_discrete(NULL, guide = ggplot2::guide_axis(check.overlap = TRUE)),
      ggplot2::coord_flip()
    ))
  }
  data$.x <- along$values
  data <- data[!is.na(data$.x), ]
  layout <- arrange_groups(data[setdiff(about$keys, along$name)])
  data[paste0(".", names(layout$columns))] <- layout$columns
  ggplot2::ggplot(data, ggplot2::aes(.data$.x, .data$.value, ymin = .data$lower, ymax = .data$upper,
                                     colour = .data$.colour, fill = .data$.colour,
                                     group = .data$.curve)) + shared + list(
    if (nlevels(data$.curve) <= 24) ggplot2::geom_ribbon(alpha = 0.2, colour = NA),
    ggplot2::geom_line(),
    if (nlevels(data$.panel) > 1) ggplot2::facet_wrap(".panel"),
    colour_scale(data$.colour, layout$legend), ggplot2::labs(x = capitalised(along$name))
  )
}

#' The group column to draw lines along: age or year, if it has enough values
#' @param keys Data frame of the group columns.
#' @return A list of its `name` and numeric `values`, or `NULL`.
#' @noRd
running_key <- function(keys) {
  for (name in c(find_column(keys, "age"), find_column(keys, "year"))) {
    values <- if (is.numeric(keys[[name]])) keys[[name]] else try_ages(keys[[name]])$age
    if (length(unique(values)) > 3) {
      return(list(name = name, values = values))
    }
  }
  NULL
}

#' Draw a funnel of SMRs
#' @param data Data frame with the group columns, `expected` and `smr`.
#' @param keys Character vector: the group columns.
#' @noRd
plot_funnel <- function(data, keys) {
  # Interpolating between whole counts keeps the limits smooth.
  limit <- function(p, expected) {
    count <- stats::qpois(p, expected)
    surplus <- (stats::ppois(count, expected) - p) / stats::dpois(count, expected)
    pmax(0, count + 0.5 - surplus) / expected
  }
  ends <- log(range(data$expected)) + c(-0.2, 0.2)
  funnel <- expand.grid(expected = exp(seq(ends[1], ends[2], length.out = 200)),
                        p = c(0.001, 0.025, 0.975, 0.999))
  funnel$smr <- limit(funnel$p, funnel$expected)
  funnel$limits <- ifelse(abs(funnel$p - 0.5) < 0.49, "95%", "99.8%")
  data$.label <- as.character(joint_factor(data[keys]))
  beyond <- data$smr < limit(0.001, data$expected) | data$smr > limit(0.999, data$expected)
  ggplot2::ggplot(data, ggplot2::aes(.data$expected, .data$smr)) + list(
    ggplot2::geom_hline(yintercept = 1, colour = "grey50"),
    ggplot2::geom_line(ggplot2::aes(group = .data$p, linetype = .data$limits), funnel,
                       colour = "grey40"),
    ggplot2::geom_point(colour = plot_colours(2)[beyond + 1]),
    ggplot2::geom_text(ggplot2::aes(label = .data$.label), data[beyond, ], vjust = -0.8, size = 3,
                       check_overlap = TRUE),
    ggplot2::scale_x_log10(labels = plain_labels),
    ggplot2::scale_linetype_manual("Limits", values = c(2, 1)),
    ggplot2::labs(x = "Expected deaths", y = "Standardised mortality ratio")
  )
}
