#' @rdname graunt_fit
#' @importFrom stats simulate
#' @export
simulate.graunt_fit <- function(object, nsim = 1, seed = NULL, ...) {
  local_progress("Simulating")
  check_dots(...)
  expected <- object$expected
  check_number(nsim, "nsim", 1, max(1, 1e8 %/% length(expected)))
  draw_counts <- function(i) {
    if (object$family == "binomial") {
      probability <- ifelse(object$size > 0, draw_means(object) / object$size, 0)
      known <- !is.na(probability)
      replace(probability, known,
              stats::rbinom(sum(known), round(object$size[known]), probability[known]))
    } else if (length(object$margin) > 0) {
      stats::ave(expected, object$margin, FUN = draw_multinomial)
    } else {
      means <- draw_means(object)
      replace(means, !is.na(means), stats::rpois(sum(!is.na(means)), means[!is.na(means)]))
    }
  }
  draws <- with_seed(seed, for_steps(nsim, draw_counts))
  draws <- lapply(draws, replace, object$missing, NA)
  new_frame(rlang::set_names(draws, paste0("sim_", seq_len(nsim))))
}

#' Draw counts with a fixed total
#' @param expected Numeric vector of their means.
#' @noRd
draw_multinomial <- function(expected) {
  left <- round(sum(expected))
  share <- expected / rev(cumsum(rev(expected)))
  counts <- numeric(length(expected))
  # rmultinom() stops at totals of 2^31.
  for (i in which(expected > 0)) {
    counts[i] <- stats::rbinom(1, left, min(1, share[i]))
    left <- left - counts[i]
  }
  counts
}

#' Run code under a seed, and leave the user's random stream as it was
#' @param seed Number, or `NULL` to use that stream.
#' @param code An expression.
#' @noRd
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  check_number(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
  global <- globalenv()
  saved <- global$.Random.seed
  on.exit(if (is.null(saved)) rm(".Random.seed", envir = global) else
    global$.Random.seed <- saved)
  set.seed(seed)
  code
}
