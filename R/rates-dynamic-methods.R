#' @export
predict_link.graunt_dynamic <- function(fit, newdata) { # nolint: object_name.
  rows <- newdata %||% fit$data
  steps <- steps_of(fit, new_values(fit$design, rows, fit$time_name)[[1]])
  size <- length(fit$series$times)
  path <- fit$path
  future <- NULL
  if (max(steps) > size) {
    future <- extend_path(fit, max(steps) - size, rows, steps)
    path <- list(link = c(path$link, future$link), variance = c(path$variance, future$variance),
                 gradient = rbind(path$gradient, future$gradient))
  }
  if (!is.null(newdata) && any(steps < 1)) {
    stop_graunt("The series starts at {fit$time_name} {fit$series$times[1]}, and says nothing of
                 earlier times.")
  }
  steps <- replace(steps, steps < 1, NA)
  c(take_path(path, steps), list(
    spread = 0, df = max(1, fit$df_residual), ahead = steps > size & !is.na(steps),
    least = function() path_errors(fit, path$link, future$x)[steps]
  ))
}

#' The places of some times in a fit's series, from 1
#' @param fit A fit from `fit_dynamic()`.
#' @param times Numeric vector.
#' @noRd
steps_of <- function(fit, times) {
  series <- fit$series
  check_number(times, fit$time_name, -Inf, max(series$times) + 1e4 * series$spacing,
               strict = TRUE, single = FALSE)
  steps <- (times - series$times[1]) / series$spacing + 1
  between <- abs(steps - round(steps)) > 1e-6
  if (any(between)) {
    stop_graunt("{fit$time_name} {times[between][1]} falls between the times of the series.")
  }
  round(steps)
}

#' Continue a fit's path beyond its last count
#' @param fit A fit from `fit_dynamic()`.
#' @param h Number of steps.
#' @param rows Data frame that may hold the covariates, as the fit's data may.
#' @param steps Integer vector: the place of each of its rows.
#' @noRd
extend_path <- function(fit, h, rows, steps) {
  series <- fit$series
  design <- fit$design
  others <- setdiff(names(design$values), fit$time_name)
  rows <- align_names(list(rows), others)[[1]]
  usable <- if (all(others %in% names(rows))) which(rowSums(is.na(rows[others])) == 0)
  known <- bind_frames(lapply(c(if (length(usable) > 0) list(take_rows(rows[others], usable)),
                                list(fit$data[others])), as_plain_columns))
  row <- match(length(series$times) + seq_len(h), c(steps[usable], series$step))
  values <- values_at(max(series$times) + series$spacing * seq_len(h), row, known,
                      names(design$values), fit$time_name)
  future <- design_rows(design, new_model_frame(design, values))
  estimates <- fit$coefficients[!is.na(fit$coefficients)]
  x <- future$x[, !is.na(utils::head(fit$coefficients, -1)), drop = FALSE]
  phi <- estimates[["persistence"]]
  level <- c(x %*% utils::head(estimates, -1)) + future$offset
  carry <- function(input, factor, first) {
    c(stats::filter(input, factor, "recursive", init = first))
  }
  link <- carry(level, phi, fit$last$link)
  # An observed rate passes its own chance variation on to the next year.
  noise <- if (fit$arguments$type == "latent") numeric(h) else
    c(0, phi^2 / (exp(link[-h]) * series$exposure[length(series$times)]))
  direct <- cbind(x, c(fit$last$link, link[-h]), 0)
  gradient <- vapply(seq_len(ncol(direct)), function(j) {
    carry(direct[, j], phi, fit$last$gradient[j])
  }, numeric(h))
  list(link = link, variance = carry(sigma(fit)^2 + noise, phi^2, fit$last$variance),
       gradient = matrix(gradient, h), x = x)
}

#' Turn a data frame's factors into text, so that it stacks with others
#' @param data Data frame.
#' @noRd
as_plain_columns <- function(data) {
  new_frame(lapply(data, function(x) if (is.factor(x)) as.character(x) else x), nrow(data))
}

#' @export
fit_covariates.graunt_dynamic <- function(fit) { # nolint: object_name.
  times <- fit$series$times[!is.na(fit$path$link)]
  new_frame(rlang::set_names(list(times), fit$time_name))
}

#' @export
draw_means.graunt_dynamic <- function(fit) { # nolint: object_name.
  series <- fit$series
  estimates <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  phi <- estimates[["persistence"]]
  level <- as.vector(fit$design$x %*% utils::head(estimates, -1))
  shock <- sigma(fit) * stats::rnorm(length(level))
  state <- fit$path$link + shock
  if (fit$arguments$type == "latent") {
    first <- if (fit$arguments$start == "diffuse") fit$path$link[1] else
      level[1] / (1 - phi) + shock[1] / sqrt(1 - phi^2)
    state <- c(first, stats::filter((level + shock)[-1], phi, "recursive", init = first))
  }
  means <- fit$size * exp(state[replace(series$step, series$step < 1, NA)])
  replace(means, fit$size == 0, 0)
}
