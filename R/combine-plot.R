#' Plot combined tables
#'
#' Shows each study's observed values against what the model expects for the
#' same rows, so that a study which disagrees with the others stands out.
#'
#' @param x,object A fit from [combine_tables()].
#' @param type String. `"fit"` draws the observed rates, probabilities or counts
#'   as points and the fitted ones as lines with 95% bands, against age; a row
#'   without deaths is a mark on the lower edge. Without ages it draws observed
#'   against fitted. `"residuals"` draws the deviance residuals.
#' @param dispersion Number by which to multiply the variance behind the bands,
#'   or `"pearson"`.
#' @param ... Not used.
#' @return A ggplot. `plot()` draws it and returns it invisibly.
#' @examples
#' fit <- combine_tables(cbind(dead, alive) ~ poly(age, 2) + sex + smoking,
#'                       list(national = national, church = church, cps1 = cps1))
#' plot(fit)
#' plot(fit, type = "residuals")
#' @export
plot.graunt_combine <- function(x, type = c("fit", "residuals"), dispersion = 1,
                                ...) {
  draw(autoplot.graunt_combine(x, type, dispersion, ...))
}

#' @rdname plot.graunt_combine
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_combine <- function(object, type = c("fit", "residuals"), # nolint: object_name.
                                    dispersion = 1, ...) {
  check_dots(...)
  type <- check_choice(type, c("fit", "residuals"), "type")
  view <- combine_view(object, dispersion)
  quantity <- switch(object$family, binomial = "probability of death",
                     poisson = "death rate", count = "count")
  by_age <- !is.null(view$age)
  base <- ggplot2::ggplot(view, ggplot2::aes(
    if (by_age) .data$age else .data$fit, colour = .data$colour,
    fill = .data$colour, group = .data$curve
  )) +
    list(
      ggplot2::facet_wrap("panel", labeller = ggplot2::label_wrap_gen(20)),
      colour_scale(view$colour, attr(view, "legend")),
      if (!by_age) ggplot2::scale_x_log10(labels = plain_labels),
      ggplot2::labs(x = if (by_age) "Age" else paste("Fitted", quantity)),
      plot_theme()
    )
  if (type == "residuals") {
    return(open_to_layers(base + list(
      ggplot2::geom_hline(yintercept = c(-2, 0, 2), colour = "grey50",
                          linetype = rep(c(2, 1, 2), nlevels(view$panel))),
      ggplot2::geom_point(ggplot2::aes(y = .data$residual)),
      ggplot2::labs(y = "Deviance residual")
    )))
  }
  open_to_layers(base + fit_layers(view, by_age)) + ggplot2::labs(
    y = paste0(if (by_age) "Observed and fitted " else "Observed ", quantity),
    caption = if (any(view$observed == 0)) "A mark on the lower edge is a zero."
  )
}

#' The layers that set observed values against fitted ones
#' @param view Data frame from `combine_view()`.
#' @param by_age Flag: whether age is on the horizontal axis.
#' @noRd
fit_layers <- function(view, by_age) {
  lined <- view$curve %in% view$curve[duplicated(view$curve)]
  fitted <- ggplot2::aes(y = .data$fit, ymin = .data$lower, ymax = .data$upper)
  list(
    if (!by_age) ggplot2::geom_abline(colour = "grey50"),
    if (by_age) {
      list(
        ggplot2::geom_ribbon(fitted, view[lined, ], alpha = 0.2, colour = NA),
        ggplot2::geom_line(ggplot2::aes(y = .data$fit), view[lined, ]),
        ggplot2::geom_pointrange(fitted, view[!lined, ], shape = 95,
                                 show.legend = FALSE)
      )
    },
    ggplot2::geom_point(ggplot2::aes(y = .data$observed),
                        view[view$observed > 0, ], size = 1.3),
    ggplot2::geom_rug(data = view[view$observed == 0, ], sides = "b",
                      show.legend = FALSE),
    log_scale_y()
  )
}

#' The rows of a fit, ready to plot
#'
#' The variable with most labels gives the colours. The others join the study
#' in the panels, if that makes few enough.
#' @param fit A fit from `combine_tables()`.
#' @param dispersion As for `dispersion_factor()`.
#' @noRd
combine_view <- function(fit, dispersion) {
  layout <- fit$layout
  view <- predict(fit, interval = "confidence", dispersion = dispersion)
  # An estimate on its way to infinity has a band that no axis can hold.
  view$lower <- pmax(view$lower, view$fit / 1e3)
  view$upper <- pmin(view$upper, view$fit * 1e3)
  view$observed <- fit$observed / fit$size
  view$residual <- residuals(fit)
  others <- setdiff(names(layout$dims), c("study", fit$age_name))
  keys <- new_frame(Map(describe_sets, layout$labels[others],
                        layout$values[others]), nrow(view))
  coloured <- names(which.max(vapply(keys, nlevels, 0L)))
  view$colour <- joint_factor(keys[coloured])
  keys$study <- factor(fit$data$study, unique(fit$data$study))
  view$curve <- joint_factor(keys)
  view$panel <- joint_factor(keys[c("study", setdiff(others, coloured))])
  levels(view$panel) <- gsub(", all(?=,|$)", "", levels(view$panel), perl = TRUE)
  if (nlevels(view$panel) > 16) {
    view$panel <- keys$study
  }
  if (!is.null(fit$age_name)) {
    ages <- layout$labels[[fit$age_name]]
    middle <- layout$values[[fit$age_name]]
    view$age <- (middle[ages$item[ages$start[ages$set + 1L] + 1L] + 1L] +
                   middle[ages$item[ages$start[ages$set + 2L]] + 1L]) / 2
  }
  structure(droplevels(view[fit$size > 0, ]), legend = coloured)
}

#' Name the levels that each row covers
#' @param labels List from `new_labels()`.
#' @param values Vector: the levels.
#' @return A factor, with `"all"` for every level together.
#' @noRd
describe_sets <- function(labels, values) {
  sets <- unique(labels$set)
  levels <- lapply(sets, set_levels, labels = labels)
  text <- vapply(levels, function(x) paste(values[x], collapse = "|"), "")
  text[lengths(levels) == labels$size & labels$size > 1] <- "all"
  sorted <- order(lengths(levels), vapply(levels, min, 0L))
  factor(labels$set, sets[sorted], text[sorted])
}
