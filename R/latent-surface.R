#' The best-practice surface
#'
#' A low quantile of each cell's latent distribution: the rate that only a few units truly beat.
#' It is no floor. At `prob = 0.05`, one unit in twenty lies below it, and that may be the same
#' one at most ages, as Japanese women were from 60 to 90 in 2000.
#'
#' The rate is \eqn{\exp F^{-1}(prob)}{exp(F^-1(prob))}, where \eqn{F} is the distribution of the
#' log rate, with each mass spread evenly over its step of the grid. Each cell has its own level, so
#' the surface is wavy, and noisy at the oldest ages. `smooth = TRUE` graduates its logarithm with
#' penalties on second differences over age and year, chosen by restricted likelihood. Each cell is
#' weighted by the precision of its level, and cells without an estimate are filled in. Infants are
#' not smoothed with older ages, nor exempt years with other years.
#'
#' A unit's level persists over ages and years, so the bootstrap draws whole units, and repeats the
#' fit for each draw with the same bandwidth and penalties. The limits are the estimate's logarithm
#' plus or minus the replicates' standard deviation times Student's t, with one degree of freedom
#' less than there are units. A bootstrap cannot see a tail that the units happen to lack, so that
#' standard deviation is raised, where need be, to what it would be for a normal distribution. The
#' limits are about a population from which the units are a sample. With few units they cover too
#' seldom if that has a long tail, so a message says when fewer than five units are expected beyond
#' the quantile, and a warning when there are under ten in all. See `vignette("validation")`.
#'
#' @param fit A fit from [fit_latent()].
#' @param prob Numeric vector of probabilities.
#' @param smooth Flag: whether to graduate the surface.
#' @param replicates Number of bootstrap replicates, or 0 for no intervals. Each takes as long
#'   as the fit, and they run on your `future` plan if you have set one. 50 to 100 are enough.
#' @param level Number: the coverage of the intervals.
#' @param seed Number, or `NULL` to continue the random stream.
#' @return A data frame of the group columns, the cell's age and year, `prob` and `rate`; and
#'   with replicates, `lower` and `upper`.
#' @seealso [life_table.graunt_latent()], [improvement_rates()], [plot.graunt_latent()]
#' @examples
#' fit <- fit_latent(deaths ~ age, subset(europe_men, year == 2019))
#' head(best_practice(fit, c(0.05, 0.5), smooth = TRUE, replicates = 50, seed = 1))
#' @export
best_practice <- function(fit, prob = 0.05, smooth = FALSE, replicates = 0, level = 0.95,
                          seed = NULL) {
  check_needed("fit")
  local_progress("Finding best practice")
  request <- surface_request(prob, smooth, replicates, level)
  with_seed(seed, for_latent_fits(fit, NULL, function(fit, newdata) {
    surface <- latent_surface(fit, request)
    columns <- c(list(rate = surface$link), bootstrap_limits(surface))
    bind_keys(fit$cells, surface$cell,
              c(surface["prob"], lapply(columns, link_functions(fit$family)$inverse)))
  }))
}

#' Check what is asked of a surface
#' @inheritParams best_practice
#' @noRd
surface_request <- function(prob, smooth, replicates, level) {
  check_number(replicates, "replicates", 0, 1e4)
  if (replicates %% 1 != 0 || replicates == 1) {
    stop_graunt("{.arg replicates} must be 0, or a whole number above 1.")
  }
  check_level(level)
  list(prob = unique(check_number(prob, "prob", 0, 1, strict = TRUE, single = FALSE)),
       smooth = check_flag(smooth, "smooth"), replicates = replicates, level = level)
}

#' Quantile surfaces, and their bootstrap replicates
#' @param fit A fit from `fit_latent()`.
#' @param request List from `surface_request()`.
#' @return A list with an element for each shown `cell` and `prob`: its `link`. With replicates,
#'   also a row of `draws`, the `least` spread that they may have, and the quantile `t` that
#'   turns their spread into limits.
#' @noRd
latent_surface <- function(fit, request) {
  moments <- latent_moments(fit, prob = request$prob)
  penalties <- if (request$smooth) graduate_links(fit, moments, moments$mean, numeric())$penalties
  surface <- list(cell = rep(seq_along(fit$shown), length(request$prob)),
                  prob = rep(request$prob, each = length(fit$shown)),
                  link = surface_links(fit, moments, request$prob, penalties))
  if (request$replicates == 0) {
    return(surface)
  }
  if (request$replicates * length(surface$link) > 1e8) {
    stop_graunt("Cells times quantiles times {.arg replicates} may be at most 100 million.")
  }
  local_progress("Bootstrapping")
  present <- which(sum_by(fit$size, fit$unit) > 0)
  note_few_units(length(present), request$prob)
  draws <- bootstrap_links(fit, present, request, penalties)
  df <- length(present) - 1
  least <- quantile_error(take_rows(moments, fit$shown[surface$cell]), surface$prob, df,
                          request$smooth)
  c(surface, list(draws = draws, t = stats::qt((1 + request$level) / 2, df),
                  least = replace(least, moments$deaths[fit$shown[surface$cell]] == 0, 0)))
}

#' Say when the units are too few for a bootstrap, or to show the tail that a quantile lies in
#' @param units Number.
#' @param prob Numeric vector.
#' @noRd
note_few_units <- function(units, prob) {
  if (units < 10) {
    warn_graunt("With only {units} units, bootstrap intervals are unreliable.")
  } else if (units * min(prob, 1 - prob) < 5) {
    inform_graunt("Few of the {units} units lie beyond this quantile. Its limits are too narrow if
                   the true tail is longer than a normal one.")
  }
}

#' The standard error that a quantile would have, were the units a sample from a normal
#' @param moments Data frame from `latent_moments()`.
#' @param prob Numeric vector: one, or one for each row.
#' @param df Number of units, less one.
#' @param lasting Flag: whether to leave out the noise of each cell's own deaths.
#' @noRd
quantile_error <- function(moments, prob, df, lasting) {
  level <- pmin(1, pmax(0, 1 / moments$precision - lasting * moments$noise), na.rm = TRUE)
  sqrt(level * (1 + stats::qnorm(prob)^2 * (df + 1) / (2 * df)))
}

#' The quantiles of the shown cells, one probability after another
#' @inheritParams graduate_links
#' @param prob Numeric vector.
#' @param penalties Numeric vector of two, or `NULL` not to graduate.
#' @noRd
surface_links <- function(fit, moments, prob, penalties) {
  c(vapply(seq_along(prob), function(i) {
    link <- moments$quantile[, i]
    if (!is.null(penalties)) link <- graduate_links(fit, moments, link, penalties)$link
    replace(link, is.na(link), NA)[fit$shown]
  }, numeric(length(fit$shown))))
}

#' The same for bootstrap replicates, as the columns of a matrix
#' @inheritParams latent_surface
#' @inheritParams surface_links
#' @param present Integer vector: the units to draw from.
#' @noRd
bootstrap_links <- function(fit, present, request, penalties) {
  # All the draws are made here, so that they are the same on any number of workers.
  drawn <- replicate(request$replicates, present[sample.int(length(present), replace = TRUE)],
                     simplify = FALSE)
  needed <- c("family", "settings", "axes", "shown", "units", "unit", "cell", "observed", "size")
  links <- map_parts(length(drawn), function(i) drawn[[i]], replicate_links,
                     list(fit = fit[needed], prob = request$prob, penalties = penalties))
  lost <- vapply(links, inherits, NA, "graunt_lost")
  if (any(lost)) {
    (if (sum(!lost) < 2) stop_graunt else warn_graunt)(c(
      "{sum(lost)} of {length(lost)} replicates were lost with a worker, and are left out.",
      x = "{links[[which.max(lost)]]$message}"
    ))
  }
  do.call(cbind, links[!lost])
}

#' One replicate, here or on a worker
#' @param units Integer vector: those that were drawn.
#' @param shared List of part of a `fit`, and of `prob` and `penalties`.
#' @noRd
replicate_links <- function(units, shared) {
  fit <- shared$fit
  counts <- latent_counts(fit, tabulate(units, nrow(fit$units)))
  fit$latent <- estimate_latent_cells(counts, fit$settings)
  surface_links(fit, latent_moments(fit, counts, shared$prob), shared$prob, shared$penalties)
}

#' Graduate one surface
#' @inheritParams latent_surface
#' @param moments Data frame from `latent_moments()`.
#' @param link Numeric vector over the lattice.
#' @param penalties Numeric vector of two, or empty to choose them.
#' @noRd
graduate_links <- function(fit, moments, link, penalties) {
  rough <- as_counts(moments, link, moments$precision)
  cpp_graduate(c(rough, fit$settings["distances"]), penalties)
}

#' Counts that have the given links and precisions
#'
#' A cell without deaths keeps its own exposure, scaled from the mean to the quantile.
#' @inheritParams graduate_links
#' @param precision Numeric vector.
#' @return A list of `deaths` and `exposure`, both 0 where nothing is known.
#' @noRd
as_counts <- function(moments, link, precision) {
  seen <- moments$deaths > 0 & !is.na(link)
  shift <- moments$mean - link
  shift[is.na(shift)] <- stats::median(shift, na.rm = TRUE)
  exposure <- ifelse(seen, precision * exp(-link),
                     (moments$deaths == 0) * moments$size * exp(shift))
  list(deaths = ifelse(seen, precision, 0), exposure = replace(exposure, is.na(exposure), 0))
}

#' Replicates as loadings, whose squares sum to each estimate's variance
#' @param surface List of `draws`, a matrix with a column for each replicate, and perhaps `least`.
#' @return A matrix like it. A row is missing where most replicates had no estimate.
#' @noRd
bootstrap_loadings <- function(surface) {
  draws <- surface$draws
  count <- rowSums(!is.na(draws))
  centred <- draws - rowMeans(draws, na.rm = TRUE)
  loadings <- replace(centred, is.na(centred), 0) /
    ifelse(count > max(1, ncol(draws) / 2), sqrt(pmax(1, count - 1)), NA)
  loadings * pmax(1, (surface$least %||% 0) / pmax(1e-100, sqrt(rowSums(loadings^2))))
}

#' Limits from replicates
#' @param surface List of `link`, and perhaps `draws` and `t`.
#' @return A list of `lower` and `upper`, or `NULL`.
#' @noRd
bootstrap_limits <- function(surface) {
  if (!is.null(surface$draws)) {
    margin <- surface$t * sqrt(rowSums(bootstrap_loadings(surface)^2))
    list(lower = surface$link - margin, upper = surface$link + margin)
  }
}
