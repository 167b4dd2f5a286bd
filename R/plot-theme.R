# ggplot2 is always called by its full name, so that it loads with the first
# plot and not with graunt.

#' The theme of every plot
#' @noRd
plot_theme <- function() {
  ggplot2::theme_minimal(base_size = 11) +
    ggplot2::theme(
      panel.spacing = ggplot2::unit(1.2, "lines"),
      panel.grid.minor = ggplot2::element_blank(),
      plot.background = ggplot2::element_rect(fill = "white", colour = NA),
      plot.caption = ggplot2::element_text(colour = "grey35", hjust = 0),
      strip.text = ggplot2::element_text(face = "bold", hjust = 0)
    )
}

#' Colours that colour-blind eyes can tell apart
#' @param n Number of colours: Okabe and Ito's up to 8, and viridis beyond.
#' @noRd
plot_colours <- function(n) {
  if (n > 8) {
    return(grDevices::hcl.colors(n + 1, "viridis")[seq_len(n)])
  }
  unname(grDevices::palette.colors(9)[c(6, 7, 4, 8, 2, 3, 1, 9)])[seq_len(n)]
}

#' Scales of colour and fill for a variable
#' @param values Vector: the variable.
#' @param name String: the title of the legend, or `NULL` for no legend.
#' @noRd
colour_scale <- function(values, name) {
  both <- c("colour", "fill")
  if (is.numeric(values)) {
    return(ggplot2::scale_colour_viridis_c(name = name, end = 0.9,
                                           aesthetics = both))
  }
  count <- length(unique(values))
  ggplot2::scale_colour_manual(
    name = name, values = plot_colours(count), aesthetics = both,
    guide = if (is.null(name) || count > 24) "none" else "legend"
  )
}

#' A logarithmic axis with plain decimal labels
#' @noRd
log_scale_y <- function() {
  ggplot2::scale_y_log10(labels = plain_labels, n.breaks = 7,
                         guide = ggplot2::guide_axis(check.overlap = TRUE))
}

#' Label an axis without exponents
#' @param x Numeric vector of breaks.
#' @noRd
plain_labels <- function(x) {
  vapply(x, format_count, "")
}

#' Join columns into one factor, in the order of their own levels
#' @param columns Data frame, which may have no columns.
#' @noRd
joint_factor <- function(columns) {
  id <- group_ids(columns, nrow(columns))
  text <- Map(function(column, name) {
    # Beside other values, "yes" or 3 means nothing without its name.
    mute <- length(columns) > 1 & grepl("^(yes|no|true|false|\\d{1,2})$", tolower(column))
    paste0(ifelse(mute, paste0(name, ": "), ""), column)
  }, take_rows(columns, first_rows(id)), names(columns))
  labels <- if (length(text) > 0) do.call(paste, c(unname(text), sep = ", ")) else ""
  factor(id, labels = make.unique(labels))
}

#' Draw a plot and return it invisibly
#' @param plot A ggplot.
#' @noRd
draw <- function(plot) {
  print(plot)
  invisible(plot)
}

#' Share group columns out between colours and panels
#' @param keys Data frame of the group columns, row by row.
#' @param prefer String: the column to colour by, or `NULL` for the one with most values.
#' @return A list of `columns` (`curve`, `colour`, `panel`) and `legend`.
#' @noRd
arrange_groups <- function(keys, prefer = NULL) {
  sizes <- vapply(keys, function(x) length(unique(x)), 0L)
  keys <- keys[sizes > 1]
  coloured <- c(intersect(prefer, names(keys)), names(which.max(sizes[sizes > 1])))
  coloured <- utils::head(coloured, 1)
  panel <- joint_factor(keys[setdiff(names(keys), coloured)])
  curve <- joint_factor(keys)
  if (nlevels(panel) > 24 || (nlevels(curve) <= 4 && is.null(prefer))) {
    panel <- joint_factor(keys[0])
    coloured <- if (nlevels(curve) <= 4) names(keys) else coloured
  }
  graded <- length(coloured) == 1 && is.numeric(keys[[coloured]]) &&
    sizes[[coloured]] > 8
  colour <- if (graded) keys[[coloured]] else joint_factor(keys[coloured])
  list(columns = list(curve = curve, colour = colour, panel = panel),
       legend = if (length(coloured) > 0) paste(coloured, collapse = ", "))
}

#' Refuse more panels than a plot can show
#' @param count Number.
#' @param advice String.
#' @noRd
check_panels <- function(count, advice) {
  if (count > 36) {
    stop_graunt(c("There are {count} panels, too many to draw.", i = "{advice}"))
  }
}

#' Keep all but x and y to a plot's own layers, so that a user's layer can bring other data
#' @param plot A ggplot.
#' @noRd
open_to_layers <- function(plot) {
  shared <- as.list(plot$mapping)
  private <- shared[setdiff(names(shared), c("x", "y"))]
  for (layer in Filter(function(layer) isTRUE(layer$inherit.aes), plot$layers)) {
    own <- as.list(layer$mapping)
    layer$mapping <- ggplot2::aes(!!!own, !!!private[setdiff(names(private), names(own))])
  }
  plot$mapping <- ggplot2::aes(!!!shared[intersect(names(shared), c("x", "y"))])
  plot
}

#' A column's name as the title of an axis
#' @param name String.
#' @noRd
capitalised <- function(name) {
  paste0(toupper(substr(name, 1, 1)), substring(name, 2))
}
