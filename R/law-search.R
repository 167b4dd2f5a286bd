# Finding a law's parameters without starting values.

#' Find a law's best parameters
#' @param law List from `read_law()`.
#' @inheritParams search_curve
#' @param absent Numeric vector like `held`, with only those values that the law's own starts
#'   allow for.
#' @return A list from `search_curve()`, whose `value` is `NA` if no start was allowed.
#' @noRd
search_law <- function(law, design, spans, held, absent = held) {
  stages <- law_stages(law, design, spans, held, absent)
  stages$refine(solve_searches(list(stages$wide))[[1]])
}

#' The two stages of `search_law()`
#' @inheritParams search_law
#' @return A list of the `wide` search, from `pose_search()`, and a function to `refine` its result.
#' @noRd
law_stages <- function(law, design, spans, held, absent) {
  curve <- law_curve(law)
  records <- spans$sampling == "records"
  # The wide search is much cheaper on counts, whose optimum is close by.
  counts <- if (records) c(tabulate_records(spans, 1), sampling = "poisson") else spans
  groups <- length(unique(counts$age[counts$size > 0]))
  if (groups < sum(is.na(held))) {
    stop_graunt("The law has {sum(is.na(held))} parameters to estimate, and the data only {groups}
                 age group{?s}.")
  }
  plain <- list(x = design$x, pattern = rep.int(1L, length(counts$age)))
  on_counts <- function(search, held) search_curve(curve, plain, counts, search, held)
  search <- law[c("scale", "lower", "upper", "starts", "restarts")]
  list(wide = pose_search(curve, plain, counts, search, held), refine = function(found) {
    if (!identical(held, absent)) {
      # The starts suit usual values, so the held ones are also reached from those, by degrees.
      usual <- ifelse(is.na(held) | !is.na(absent), absent, search$starts[, 1])
      walks <- lapply(list(absent, usual), function(origin) {
        walk_to_held(on_counts, final_search(law), on_counts(search, origin), held)
      })
      found <- best_search(c(list(found), walks))
    }
    if (!is.na(found$value) && (records || !is.null(law$hazard))) {
      start <- search_from(final_search(law), found$coefficients)
      found <- search_curve(curve, design, spans, start, held)
    }
    found
  })
}

#' The search that ends a law's fit, in which a user's parameters may change sign
#' @param law List from `read_law()`.
#' @noRd
final_search <- function(law) {
  search <- law[c("scale", "lower", "upper", "starts", "restarts")]
  if (!is.null(law$hazard)) {
    search[c("scale", "lower")] <- list(0L * search$scale, rep(-Inf, length(search$scale)))
  }
  search
}

#' Move from an optimum to some held values in small steps, fitting the rest at each
#' @param fit Function of a search and held values.
#' @param search List, as for `search_curve()`.
#' @param found List from `search_curve()`: that optimum.
#' @param held Numeric vector.
#' @noRd
walk_to_held <- function(fit, search, found, held) {
  from <- found$coefficients
  done <- 0
  step <- 1 / 16
  while (!is.na(found$value) && done < 1) {
    share <- min(1, done + step)
    values <- ifelse(from * held > 0, from * abs(held / from)^share, from + (held - from) * share)
    trial <- fit(search_from(search, found$coefficients), if (share == 1) held else values)
    # A sudden fall means that the step has left the valley.
    if (!isTRUE(trial$value > 1.5 * found$value - 2) && step > 1 / 256) {
      step <- step / 4
    } else {
      found <- trial
      done <- share
      step <- min(1 / 16, 2 * step)
    }
  }
  found
}

#' The result with the highest likelihood
#' @param results List of results of `search_curve()`.
#' @noRd
best_search <- function(results) {
  results[[order(-vapply(results, `[[`, 0, "value"))[1]]]
}
