# Maximising the likelihood of a curve from given starts.

#' Maximise the likelihood of a curve
#' @param curve List.
#' @param design List of `x` and `pattern`.
#' @param spans List from `read_spans()`.
#' @param search List of `scale`, `lower`, `upper`, `starts` and `restarts`.
#' @param held Numeric vector: each coefficient's fixed value, or `NA`.
#' @return The kernel's result, with all the `coefficients`, and which are `free`.
#' @noRd
search_curve <- function(curve, design, spans, search, held) {
  solve_searches(list(pose_search(curve, design, spans, search, held)))[[1]]
}

#' A search, in the form that compiled code takes
#' @inheritParams search_curve
#' @noRd
pose_search <- function(curve, design, spans, search, held) {
  used <- which(spans$size > 0 | spans$deaths > 0)
  if (!cpp_are_sorted(age_rows(spans$age, spans$width, design$pattern))) {
    used <- used[order(design$pattern[used], spans$age[used], method = "radix")]
  }
  ends <- likelihood_spans(spans)
  data <- list(
    from = ends$from[used], to = ends$to[used], deaths = spans$deaths[used],
    size = spans$size[used], pattern = design$pattern[used] - 1L,
    sampling = match(spans$sampling, c("poisson", "binomial", "records", "totals")) - 1L
  )
  c(pin_held(curve, design$x, search, held), list(data = data, held = held))
}

#' Let the held coefficients of each slot act as one more, which is pinned at 1
#' @inheritParams search_curve
#' @param x Matrix: the design.
#' @return A list of the `model` and the `search`.
#' @noRd
pin_held <- function(curve, x, search, held) {
  free <- is.na(held)
  if (all(free)) {
    return(list(model = curve_model(curve, x), search = search))
  }
  slots <- unique(curve$slot[!free & held != 0])
  pinned <- vapply(slots, function(slot) {
    own <- !free & curve$slot == slot
    c(x[, own, drop = FALSE] %*% held[own])
  }, numeric(nrow(x)))
  curve$slot <- c(curve$slot[free], slots)
  ones <- rep(1, length(slots))
  with_pins <- function(starts) {
    rbind(starts[free, , drop = FALSE], matrix(1, length(slots), ncol(starts)))
  }
  list(model = curve_model(curve, cbind(x[, free, drop = FALSE], matrix(pinned, nrow(x)))),
       search = list(scale = c(search$scale[free], integer(length(slots))),
                     lower = c(search$lower[free], ones), upper = c(search$upper[free], ones),
                     starts = with_pins(search$starts), restarts = with_pins(search$restarts)))
}

#' Whether a search may share the threads with others: it never calls R, and is too short to need
#' interrupting
#' @param problem List from `pose_search()`.
#' @noRd
is_brief <- function(problem) {
  starts <- ncol(problem$search$starts) + ncol(problem$search$restarts)
  !is.function(problem$model$law) && length(problem$data$from) * starts <= 2000
}

#' Run searches
#' @param problems List of results of `pose_search()`. If there are several, all must be brief.
#' @return A list of results, as from `search_curve()`.
#' @noRd
solve_searches <- function(problems) {
  all <- cpp_fit_curves(problems, thread_count())
  lapply(seq_along(all), function(i) {
    found <- all[[i]]
    held <- problems[[i]]$held
    found$free <- is.na(held)
    if (!is.na(found$value) && !all(found$free)) {
      own <- seq_len(sum(found$free))
      found$coefficients <- replace(held, found$free, found$coefficients[own])
      found$information <- found$information[own, own, drop = FALSE]
    }
    found
  })
}

#' A search from one point
#' @param search List, as for `search_curve()`.
#' @param start Numeric vector.
#' @noRd
search_from <- function(search, start) {
  replace(search, c("starts", "restarts"), list(matrix(start), matrix(0, length(start), 0)))
}
