# A fit of class graunt_curve holds a `curve`, in the terms of `CurveModel` in the
# core: the `law` or the standard's table, the `relation`, the `base` parameters,
# and the `slot` of each coefficient.

slot_count <- 12L
level_slot <- 10L

#' The curve whose coefficients are a law's parameters
#' @param law List from `read_law()`.
#' @noRd
law_curve <- function(law) {
  list(law = if (is.null(law$hazard)) law$name else law[c("hazard", "names", "packed")],
       relation = 0L, base = numeric(slot_count), slot = seq_along(law$names) - 1L)
}

#' A curve and its design, in the form that compiled code takes
#' @param curve List.
#' @param x Matrix: a row for each pattern, and a column for each coefficient.
#' @param coefficients Numeric vector; `NA` counts as 0.
#' @noRd
curve_model <- function(curve, x, coefficients = numeric()) {
  if (is.list(curve$law) && !is.null(curve$law$hazard)) {
    curve$law <- hazard_sampler(curve$law)
  }
  c(curve, list(x = x, coefficients = replace(coefficients, is.na(coefficients), 0)))
}

#' Rates, integrals of the hazard, or hazards
#' @param fit A fit of a curve.
#' @param design List of `x`, and each span's `pattern`, from 1.
#' @param from,to Numeric vectors.
#' @param quantity String: `"rate"`, `"cumulative"` or `"hazard"` (at `to`).
#' @param with_gradient Flag.
#' @return A list of `value`, `ax`, and the `gradient` in the estimated
#'   coefficients and then in the parameters of a fitted standard.
#' @noRd
curve_values <- function(fit, design, from, to, quantity, with_gradient = TRUE) {
  sorted <- if (is.unsorted(design$pattern)) order(design$pattern, method = "radix") else
    seq_along(design$pattern)
  values <- cpp_curve_values(
    curve_model(fit$curve, design$x, fit$coefficients),
    list(pattern = design$pattern[sorted] - 1L, from = as.double(from)[sorted],
         to = as.double(to)[sorted]),
    match(quantity, c("rate", "cumulative", "hazard")) - 1L, with_gradient, thread_count()
  )
  back <- replace(sorted, sorted, seq_along(sorted))
  result <- list(value = values$value[back], ax = if (quantity == "rate") values$ax[back])
  if (with_gradient) {
    kept <- !is.na(fit$coefficients)
    local <- values$gradient[back, , drop = FALSE]
    result$gradient <- cbind(
      local[, fit$curve$slot[kept] + 1L, drop = FALSE] *
        design$x[design$pattern, kept, drop = FALSE],
      local[, seq_len(fit$standard_size %||% 0), drop = FALSE]
    )
  }
  result
}

#' The spans over which the likelihood looks at a curve
#' @param spans List of `age`, `width` and `sampling`.
#' @return A list of `from` and `to`.
#' @noRd
likelihood_spans <- function(spans) {
  if (spans$sampling != "binomial") {
    return(list(from = spans$age, to = spans$age + spans$width))
  }
  open <- spans$width == Inf
  from <- spans$age + ifelse(open, 0, pmax(0, (spans$width - 1) %/% 2))
  list(from = from, to = from + ifelse(open, Inf, 1))
}

#' How each row's count bears on a curve's parameters
#' @param fit A fit of a curve.
#' @return A list of the `rows` that count; for each, the `slope` of its mean in the parameters; and
#'   the `instrument`, by which its residual is multiplied in the score.
#' @noRd
curve_scores <- function(fit) {
  spans <- fit$spans
  design <- fit$patterns
  if (fit$records) {
    rows <- which(fit$observed > 0)
    exit <- (spans$age + pmax(0, spans$width - 1e-9))[rows]
    risk <- curve_values(fit, list(x = design$x, pattern = design$pattern[rows]), exit, exit,
                         "hazard")
    slope <- risk$gradient / risk$value
    return(list(rows = rows, slope = slope, instrument = slope))
  }
  rows <- which(fit$expected > 0)
  at_risk <- fit$size - (fit$family == "binomial") * fit$expected
  slope <- (curve_risks(fit, design, spans, TRUE)$gradient * at_risk)[rows, , drop = FALSE]
  list(rows = rows, slope = slope,
       instrument = slope / count_variance(fit$family, fit$expected, fit$size)[rows])
}

#' The root for a law's predictions, in which a parameter on its bound is as uncertain as any
#' @inheritParams curve_scores
#' @noRd
unbounded_root <- function(fit) {
  free <- is.na(fit$held)
  scores <- lapply(curve_scores(fit)[-1], function(x) x[, free, drop = FALSE])
  information <- crossprod(scores$instrument, scores$slope)
  if (all(is.finite(information))) {
    own <- cpp_partial_root(information)
    root <- matrix(0, length(free), ncol(own))
    root[free, ] <- own
    root
  }
}

#' Assemble the fit of a curve
#' @param model String: `"law"` or `"relational"`.
#' @param fields Named list: the model's own fields, with `curve`, `coefficients`,
#'   `search`, `held` and `assumptions`.
#' @param found List from `search_curve()`.
#' @param cells,spans,design Lists: the data, and the design's `x` and `pattern`.
#' @noRd
new_curve_fit <- function(model, fields, found, cells, spans, design) {
  judged <- cpp_judge_estimates(found, fields$search)
  names <- names(fields$coefficients)
  records <- spans$sampling == "records"
  nobs <- if (records) length(spans$size) else sum(spans$size > 0)
  fit <- new_fit(c(model, "curve"), c(fields, list(
    terms = stats::terms(fields$arguments$formula), formula = fields$arguments$formula,
    family = if (spans$sampling == "binomial") "binomial" else "poisson", period = 1,
    data = cells$data, observed = spans$deaths, size = spans$size, missing = cells$missing,
    at_risk = if (spans$sampling != "binomial") cells$at_risk, spans = spans, patterns = design,
    records = records, age_name = cells$age_name,
    root = judged$root[!is.na(fields$coefficients), , drop = FALSE], nobs = nobs,
    df = sum(found$free), df_residual = max(0, nobs - sum(found$free)),
    converged = found$converged, iterations = found$iterations, infinite = character(),
    on_bound = names[judged$on_bound], unidentified = names[judged$unidentified],
    doubtful = names[judged$on_bound | judged$unidentified]
  )))
  # Each use of `$` on an object with a class looks for a method.
  classes <- class(fit)
  fit <- unclass(fit)
  risk <- curve_risks(fit, design, spans, FALSE)$value
  fit$expected <- if (records) risk else
    replace(spans$size * if (fit$family == "binomial") -expm1(-risk) else risk, spans$size == 0, 0)
  fit[c("deviance", "loglik")] <- curve_deviance(fit, found$value)
  if (any(judged$on_bound)) fit$prediction_root <- unbounded_root(fit)
  `class<-`(fit, classes)
}

#' What the likelihood makes of each span: a rate, or else an integral of the hazard
#' @inheritParams curve_values
#' @param spans List of `age`, `width` and `sampling`.
#' @noRd
curve_risks <- function(fit, design, spans, with_gradient) {
  ends <- likelihood_spans(spans)
  if (spans$sampling %in% c("poisson", "totals")) {
    return(curve_values(fit, design, ends$from, ends$to, "rate", with_gradient))
  }
  open <- which(ends$to == Inf)
  risks <- curve_values(fit, design, ends$from, replace(ends$to, open, ends$from[open]),
                        "cumulative", with_gradient)
  if (length(open) > 0) {
    rate <- curve_values(fit, list(x = design$x, pattern = design$pattern[open]), ends$from[open],
                         ends$to[open], "rate", with_gradient)
    risks$value[open] <- 2 * atanh(pmin(1, rate$value / 2))
    if (with_gradient) risks$gradient[open, ] <- rate$gradient / (1 - rate$value^2 / 4)
  }
  risks
}

#' The deviance and log-likelihood of a curve
#' @param fit A fit of a curve.
#' @param value Number: the kernel's maximum.
#' @noRd
curve_deviance <- function(fit, value) {
  deaths <- fit$observed
  if (fit$spans$sampling == "totals") {
    value <- -sum(unit_deviance(deaths, fit$expected)) / 2
  }
  entropy <- function(x) sum((x * log(x / fit$size))[x > 0])
  list(-2 * value, value + switch(fit$spans$sampling,
    records = 0,
    binomial = entropy(deaths) + entropy(fit$size - deaths),
    saturated_loglik(deaths)
  ))
}

#' Warn of all that is wrong with a fitted curve, and have `print()` repeat it
#' @param fit A fit of a curve.
#' @noRd
report_curve <- function(fit) {
  warn_if_unsettled(fit)
  remarks <- c(
    if (length(fit$on_bound) > 0) {
      paste0("On a bound, and without a standard error: ", toString(fit$on_bound), ".")
    },
    if (length(fit$unidentified) > 0) {
      paste0("Not identified by these data: ", list_some(fit$unidentified), ".")
    }
  )
  if (length(remarks) > 0) {
    warn_graunt(c("{text}", i = "Consider a simpler model, or fixed values."),
                text = paste(remarks, collapse = " "))
  }
  fit$assumptions <- c(remarks, warn_negative_hazard(fit, fit$patterns$x), fit$assumptions)
  fit
}

#' Warn if a curve's hazard falls below zero at any age of its life table
#' @param fit A fit of a curve, or a known law.
#' @param x Matrix: the design of its patterns.
#' @return A sentence, or `NULL`.
#' @noRd
warn_negative_hazard <- function(fit, x) {
  if (!is.null(fit$spans) && is.character(fit$curve$law) && !startsWith(fit$curve$law, "hannerz") &&
        fit$curve$relation < 2 && all(is.na(fit$held))) {
    return(NULL)
  }
  if (nrow(x) > 200) {
    # Of many patterns, those with the most extreme parameters will fail first.
    shifts <- rowsum(t(x) * replace(fit$coefficients, is.na(fit$coefficients), 0), fit$curve$slot)
    x <- x[unique(c(apply(shifts, 1, function(row) c(which.min(row), which.max(row))))), ,
           drop = FALSE]
  }
  ages <- seq(fit$ages$age[1] + 0.25, max(fit$ages$age) + 0.25, by = 0.5)
  pattern <- rep(seq_len(nrow(x)), each = length(ages))
  ages <- rep(ages, nrow(x))
  hazard <- curve_values(fit, list(x = x, pattern = pattern), ages, ages, "hazard", FALSE)$value
  bad <- ages[!hazard >= 0 | is.na(hazard)]
  if (length(bad) > 0) {
    text <- paste0("The hazard is negative or undefined at ages from ", floor(min(bad)), " to ",
                   floor(max(bad)), ", where the curve cannot be used.")
    warn_graunt("{text}")
    text
  }
}
