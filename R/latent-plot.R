#' Plot latent distributions
#'
#' The four figures of Gampe, Eilers and Muszyńska, and a heat map of the best-practice surface.
#' Each group, and each age or year that is chosen, gets a panel.
#'
#' @inheritParams best_practice
#' @param x,object A fit from [fit_latent()].
#' @param type String. By default, the first of these that suits the formula.
#'   * `"surface"`: the quantile `prob` over age and year.
#'   * `"image"`: the densities over age as shades, with lines at the quantiles `prob`.
#'   * `"likelihoods"`: in one cell, each unit's likelihood, scaled to a height of 1, over the
#'     latent density.
#'   * `"rates"`: in one cell, each unit's observed rate with its exact 95% interval, and its
#'     shrunken rate. The lines are at the quantiles `prob`.
#'   * `"densities"`: a curve for each age.
#' @param prob Numeric vector of probabilities, or `NULL` for 0.05 and, in the image, 0.1.
#' @param ... The ages and years to draw, by the names of their columns, as in
#'   `age = 85, year = 1990`. By default the last year and, for one cell, the middle age.
#' @return A ggplot. `plot()` draws it and returns it invisibly.
#' @examples
#' fit <- fit_latent(deaths ~ age + year, subset(europe_men, year %in% 2005:2019))
#' plot(fit)
#' plot(fit, "rates", age = 30, year = 2019)
#' plot(fit, "likelihoods", age = 30, year = 2019)
#' plot(fit, "densities", age = seq(50, 85, 5))
#' plot(fit, "image", year = c(2005, 2019))
#' @export
plot.graunt_latent <- function(x, type = NULL, prob = NULL, smooth = FALSE, ...) {
  draw(autoplot.graunt_latent(x, type, prob, smooth, ...))
}

#' @rdname plot.graunt_latent
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_latent <- function(object, type = NULL, prob = NULL, # nolint: object_name.
                                   smooth = FALSE, ...) {
  open_to_layers(plot_groups(object, as_groups(object), type, prob, smooth, ...))
}

#' @export
plot_groups.graunt_latent <- function(fit, x, type = NULL, prob = NULL, # nolint: object_name.
                                      smooth = FALSE, ...) {
  needs <- c(surface = 2, image = 1, likelihoods = 0, rates = 0, densities = 1)
  dimensions <- length(fit$cells)
  type <- check_choice(type %||% names(which(needs <= dimensions))[1], names(needs), "type")
  if (needs[[type]] > dimensions) {
    stop_graunt("The plot {.val {type}} needs {c('age or year', 'age and year')[needs[[type]]]} in
                 the formula.")
  }
  request <- surface_request(prob %||% c(0.05, if (type == "image") 0.1), smooth, 0, 0.95)
  chosen <- cells_to_draw(fit, needs[[type]], list(...))
  # Each view stacks its rows over the groups, and has a panel for what is not on its axes.
  view <- list(
    fit = fit, prob = request$prob,
    keys = c(names(x$keys), utils::tail(names(fit$cells), dimensions - needs[[type]])),
    rows = function(work) {
      stack_groups(x, function(fit, i) {
        cells <- chosen_cells(fit, chosen)
        if (length(cells) == 0) stop_graunt("The fit has no such cell.")
        work(fit, cells)
      })
    },
    quantiles = function(fit, cells) {
      surface <- latent_surface(fit, request)
      rows <- which(surface$cell %in% cells)
      cell_rows(fit, surface$cell[rows], list(.prob = percent(surface$prob[rows]),
                                              .rate = rate_of(fit, surface$link[rows])))
    }
  )
  switch(type, surface = plot_surface, image = plot_image, likelihoods = plot_likelihoods,
         rates = plot_unit_rates, densities = plot_densities)(view) + plot_theme()
}

#' The ages and years to draw
#' @param fit A fit from `fit_latent()`.
#' @param free Number of the formula's columns that run along the plot.
#' @param given Named list of the user's choices.
#' @return A data frame, or `NULL` for all.
#' @noRd
cells_to_draw <- function(fit, free, given) {
  names <- names(fit$cells)
  known <- match(tolower(rlang::names2(given)), tolower(names))
  if (anyNA(known) || any(lengths(given) == 0)) {
    stop_graunt("Unknown or empty argument{?s}: {.arg {odd}}.",
                odd = rlang::names2(given)[is.na(known) | lengths(given) == 0])
  }
  names(given) <- names[known]
  for (name in setdiff(utils::tail(names, length(names) - free), names(given))) {
    values <- unique(fit$cells[[name]])
    given[[name]] <- values[if (identical(name, fit$age_name)) (length(values) + 1) %/% 2 else
      length(values)]
  }
  if (length(given) > 0) expand.grid(given, stringsAsFactors = FALSE)
}

#' Rows for some cells, with the edges of each on the plot's axes
#' @inheritParams cells_to_draw
#' @param cells Integer vector of shown cells.
#' @param columns Named list of further columns.
#' @return A data frame. `.x`, `.left` and `.right` are for age or, without it, the year; and
#'   `.before` and `.after` are for the year.
#' @noRd
cell_rows <- function(fit, cells, columns) {
  levels <- lapply(lattice_levels(fit), `[`, cells)
  years <- fit$axes$year$position
  half <- if (length(years) > 1) min(diff(sort(years))) / 2 else 0.5
  year <- years[levels$year]
  age <- fit$axes$age
  left <- if (is.null(fit$age_name)) year - half else age$position[levels$age]
  right <- if (is.null(fit$age_name)) year + half else
    2 * age_midpoints(age$position, age$width)[levels$age] - left
  bind_keys(fit$cells, cells, c(columns, list(.x = (left + right) / 2, .left = left, .right = right,
                                              .before = year - half, .after = year + half)))
}

#' Rates from links, labels from probabilities, and the name of a rate
#' @inheritParams cells_to_draw
#' @param link,prob Numeric vectors.
#' @noRd
rate_of <- function(fit, link) link_functions(fit$family)$inverse(link)

#' @rdname rate_of
#' @noRd
percent <- function(prob) factor(prob, sort(unique(prob)), paste0(100 * sort(unique(prob)), "%"))

#' @rdname rate_of
#' @noRd
rate_axis <- function(fit) if (fit$family == "binomial") "Probability of death" else "Death rate"

#' Add each row's panel
#' @param data Data frame.
#' @param keys Character vector of its columns.
#' @noRd
with_cell_panels <- function(data, keys) {
  groups <- find_groups(data, keys)
  check_panels(nrow(groups$keys), "Choose fewer ages or years, or plot one of `x$fits`.")
  labels <- gsub("\"|\\.prob = ", "", describe_groups(groups$keys, seq_len(nrow(groups$keys))))
  data$.panel <- factor(labels[groups$id], labels)
  data
}

#' The latent densities of some cells, where they are high enough to see
#' @inheritParams cell_rows
#' @noRd
density_rows <- function(fit, cells) {
  density <- latent_density(fit, if (length(fit$cells) > 0) take_rows(fit$cells, cells))
  if (nrow(density) == 0) {
    stop_graunt("There is no estimate to draw.")
  }
  cell <- match_rows(density[names(fit$cells)], fit$cells)
  height <- density$density / stats::ave(density$density, cell, FUN = max)
  rows <- which(stats::ave(height > 0.002, cell,
                           FUN = function(x) cumsum(x) * rev(cumsum(rev(x)))) > 0)
  # A spike must be drawn thick enough to see.
  half <- if (fit$settings$method == "npmle") diff(range(density$link)) / 300 else
    fit$latent$step[fit$shown[cell]] / 2
  cell_rows(fit, cell[rows], take_rows(list(
    .rate = density$rate, .density = density$density, .height = height,
    .low = rate_of(fit, density$link - half), .high = rate_of(fit, density$link + half)
  ), rows))
}

#' The plots themselves
#' @param view List of the first `fit`, the `prob`, the `keys` of the panels, and the functions
#'   `rows` and `quantiles`.
#' @noRd
plot_surface <- function(view) {
  data <- with_cell_panels(view$rows(view$quantiles), c(view$keys, ".prob"))
  ggplot2::ggplot(data, ggplot2::aes(xmin = .data$.before, xmax = .data$.after, ymin = .data$.left,
                                     ymax = .data$.right, fill = .data$.rate,
                                     colour = .data$.rate)) + list(
    ggplot2::geom_rect(linewidth = 0.2),
    ggplot2::scale_fill_stepsn(
      name = rate_axis(view$fit), colours = grDevices::hcl.colors(9), trans = "log10",
      breaks = heat_breaks(data$.rate), labels = plain_labels, aesthetics = c("colour", "fill"),
      guide = ggplot2::guide_coloursteps(barheight = 12), na.value = "grey85"
    ),
    ggplot2::facet_wrap(".panel",
                        labeller = ggplot2::as_labeller(function(x) paste(x, "quantile"))),
    ggplot2::labs(x = capitalised(view$fit$axes$year$name), y = "Age")
  )
}

#' Round rates at which a heat map changes colour, so that its bands show the trend
#' @param rates Numeric vector.
#' @noRd
heat_breaks <- function(rates) {
  span <- range(rates, na.rm = TRUE)
  leads <- if (span[2] > 500 * span[1]) c(1, 2, 5) else c(1, 1.5, 2, 3, 5, 7)
  breaks <- if (span[2] > 10 * span[1]) c(outer(leads, 10^(-9:2))) else pretty(span, 8)
  breaks[breaks > span[1] & breaks < span[2]]
}

#' @rdname plot_surface
#' @noRd
plot_image <- function(view) {
  panels <- function(work) with_cell_panels(view$rows(work), view$keys)
  lines <- panels(view$quantiles)
  shades <- panels(density_rows)
  ggplot2::ggplot(shades[order(shades$.height), ]) + list(
    ggplot2::geom_rect(ggplot2::aes(xmin = .data$.left, xmax = .data$.right, ymin = .data$.low,
                                    ymax = .data$.high, fill = .data$.height)),
    ggplot2::geom_line(ggplot2::aes(.data$.x, .data$.rate, linetype = .data$.prob),
                       lines[!is.na(lines$.rate), ], colour = plot_colours(2)[2]),
    ggplot2::scale_fill_gradient("Density over\nits peak", low = "white", high = "#003F63"),
    if (length(view$keys) > 0) ggplot2::facet_wrap(".panel"), log_scale_y(),
    ggplot2::labs(x = capitalised(names(view$fit$cells)[1]), y = rate_axis(view$fit),
                  linetype = "Quantile")
  )
}

#' @rdname plot_surface
#' @noRd
plot_densities <- function(view) {
  data <- with_cell_panels(view$rows(density_rows), view$keys)
  ggplot2::ggplot(data, ggplot2::aes(.data$.rate, .data$.density, group = .data$.x,
                                     colour = if (is.null(view$fit$age_name)) .data$.x else
                                       .data$.left)) + list(
    ggplot2::geom_line(), colour_scale(data$.x, capitalised(names(view$fit$cells)[1])),
    ggplot2::scale_x_log10(labels = plain_labels),
    if (length(view$keys) > 0) ggplot2::facet_wrap(".panel"),
    ggplot2::labs(x = rate_axis(view$fit), y = "Latent density")
  )
}
