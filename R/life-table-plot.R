#' Plot life tables
#'
#' Draws one curve for each table. With two or more group columns, one of them
#' gives the colours and the others the panels, where there are few enough.
#'
#' @param x,object A life table.
#' @param type String. `"rates"` shows `mx` on a log axis, at the middle of
#'   each age group; `"survivors"` shows `lx`; `"deaths"` shows `dx` per year of
#'   age, in the closed groups; `"expectancy"` shows `ex`. Rates and
#'   expectancies have bands when the uncertainty is known. The column names
#'   work too.
#' @param ... Not used.
#' @return A ggplot. `plot()` draws it and returns it invisibly.
#' @examples
#' fit <- combine_tables(cbind(dead, alive) ~ poly(age, 2) + sex + smoking,
#'                       list(national = national, cps1 = cps1))
#' table <- life_table(fit, dispersion = "pearson")
#' plot(table)
#' plot(table, type = "survivors")
#' @export
plot.graunt_life_table <- function(x, type = "rates", ...) {
  draw(autoplot.graunt_life_table(x, type, ...))
}

#' @rdname plot.graunt_life_table
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_life_table <- function(object, type = "rates", ...) { # nolint: object_name.
  check_dots(...)
  views <- c(rates = "mx", survivors = "lx", deaths = "dx", expectancy = "ex")
  column <- if (isTRUE(type %in% views)) type else
    views[[check_choice(type, names(views), "type")]]
  data <- check_data(object, "x")
  absent <- setdiff(life_columns, names(data))
  if (length(absent) > 0) {
    stop_graunt("The life table has lost its column{?s} {.field {absent}}.")
  }
  keys <- data[telling_keys(data, table_source(object))]
  layout <- arrange_groups(keys)
  data[paste0(".", names(layout$columns))] <- layout$columns
  view <- life_view(data, column, object)
  few <- nlevels(data$.curve) <= 24
  plot <- ggplot2::ggplot(view$data, ggplot2::aes(
    .data$.x, .data$.y, colour = .data$.colour, fill = .data$.colour,
    group = .data$.curve
  )) +
    list(
      if (few && !is.null(view$data$.lower)) {
        ggplot2::geom_ribbon(
          ggplot2::aes(ymin = .data$.lower, ymax = .data$.upper),
          alpha = 0.2, colour = NA
        )
      },
      if (anyDuplicated(view$data$.curve)) {
        ggplot2::geom_line(linewidth = if (few) 0.7 else 0.3)
      } else {
        ggplot2::geom_point()
      },
      if (nlevels(data$.panel) > 1) ggplot2::facet_wrap(".panel"),
      if (column == "mx") log_scale_y() else
        ggplot2::scale_y_continuous(limits = c(0, NA), labels = plain_labels),
      colour_scale(data$.colour, layout$legend),
      ggplot2::labs(x = "Age", y = view$title, caption = view$caption),
      plot_theme()
    )
  open_to_layers(plot)
}

#' What one view of a life table draws
#' @param data Data frame of the table.
#' @param column String: `"mx"`, `"lx"`, `"dx"` or `"ex"`.
#' @param table The life table itself.
#' @return A list of `title`, `caption`, and `data` with `.x`, `.y` and perhaps
#'   `.lower` and `.upper`.
#' @noRd
life_view <- function(data, column, table) {
  open <- data$width == Inf
  data$.x <- data$age
  data$.y <- data[[column]]
  caption <- NULL
  if (column == "mx") {
    # Those in an open group are on average 1 / mx years into it.
    data$.x <- data$age + ifelse(open, pmin(data$ex, 10), data$width / 2)
    data[c(".lower", ".upper")] <- rate_bands(table)
    caption <- if (any(data$mx == 0)) "Ages without deaths are not shown."
    data <- data[data$mx > 0, ]
  } else if (column == "dx") {
    data$.x <- data$age + data$width / 2
    data$.y <- data$dx / data$width
    data <- data[!open, ]
  } else if (column == "ex") {
    data$.lower <- data$ex_lower
    data$.upper <- data$ex_upper
  }
  titles <- c(mx = "Death rate", lx = "Survivors", ex = "Life expectancy",
              dx = "Deaths per year of age")
  list(data = data, title = titles[[column]], caption = caption)
}

#' Intervals for the rates of a life table
#' @param table A life table.
#' @return A list of two vectors, or `NULL` when they are not known.
#' @noRd
rate_bands <- function(table) {
  source <- table_source(table)
  keys <- source$schedules$keys
  if (!isTRUE(source$schedules$has_error) || !all(names(keys) %in% names(table))) {
    return(NULL)
  }
  data <- check_data(table, "x")
  schedule <- match_rows(data[names(keys)], keys)
  if (!is_unchanged(data, schedule, source$rows)) {
    return(NULL)
  }
  built <- cpp_life_tables(source$schedules, 1, NA, thread_count())
  rows <- match_rows(
    new_frame(list(table = schedule, age = data$age)),
    new_frame(list(table = rep(seq_along(built$size), built$size),
                   age = built$columns$age))
  )
  se <- ifelse(data$width == Inf, built$columns$se[rows] / data$ex^2,
               built$columns$mx_se[rows])
  # A closed group that was gathered from several has no one rate behind it.
  se[data$width < Inf & abs(data$width - built$columns$width[rows]) > age_tolerance] <- NA
  bounded_interval(data$mx, se, check_level(source$level))
}
