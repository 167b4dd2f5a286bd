# Model frames and designs, for every model that takes a formula.

#' Check a model formula
#' @param formula The value to check.
#' @param two_sided Flag: whether it must have a response.
#' @noRd
check_formula <- function(formula, two_sided) {
  if (!inherits(formula, "formula") || (two_sided && length(formula) != 3)) {
    stop_graunt("{.arg formula} must be a formula such as
                 {.code cbind(dead, alive) ~ age + sex} or {.code deaths ~ age}.")
  }
  if ("." %in% all.vars(formula)) {
    stop_graunt("{.arg formula} must name its terms: it cannot use a dot.")
  }
}

#' The names on the right of a formula that are neither columns nor constants
#' @param formula Formula.
#' @param columns Character vector.
#' @noRd
unknown_variables <- function(formula, columns) {
  right <- formula[[length(formula)]]
  is_known <- function(name) {
    value <- get0(name, environment(formula) %||% baseenv())
    !is.null(value) && !name %in% labels(stats::terms(formula))
  }
  Filter(Negate(is_known), setdiff(all.vars(right), columns))
}

#' Evaluate the left side of a formula
#' @param formula Two-sided formula.
#' @param data Data frame.
#' @param subject String: what to call the data at the start of a sentence.
#' @param where Function that says where a row is, given its number.
#' @param allow_na Flag: whether a count may be missing.
#' @return A list of one count, or of the dead and the living.
#' @noRd
evaluate_response <- function(formula, data, subject, where, allow_na = FALSE) {
  left <- formula[[2]]
  env <- environment(formula) %||% baseenv()
  # Only a single number may come from outside the data.
  is_scalar <- function(name) length(get0(name, env, mode = "numeric")) == 1
  absent <- setdiff(all.vars(left), names(data))
  absent <- absent[!vapply(absent, is_scalar, NA) | identical(absent, all.vars(left))]
  if (length(absent) > 0) {
    stop_graunt("{subject} has no column {.field {absent}}, which the response
                 needs.")
  }
  parts <- if (rlang::is_call(left, "cbind")) as.list(left)[-1] else list(left)
  if (length(parts) > 2) {
    stop_graunt("{.fn cbind} takes two counts: the dead and the living.")
  }
  lapply(parts, function(part) {
    value <- evaluate_choice(data, rlang::new_quosure(part, env), "formula")
    if (NROW(value) != nrow(data)) {
      stop_graunt("{.code {deparse1(part)}} must give a count for every row.")
    }
    check_amounts(value, deparse1(part), where, allow_na = allow_na)
  })
}

#' Make columns into a model frame whose factors keep all their levels
#' @param columns Data frame.
#' @param terms Terms object.
#' @noRd
as_model_frame <- function(columns, terms) {
  text <- vapply(columns, is.character, NA)
  if (any(text)) {
    columns[text] <- lapply(columns[text], factor)
  }
  attr(columns, "terms") <- terms
  columns
}

#' Pass on R's own complaints about a formula as ours
#' @param code An expression.
#' @noRd
with_design_errors <- function(code) {
  tryCatch(code, error = function(e) {
    stop_graunt("The formula's terms cannot be built: {conditionMessage(e)}")
  })
}

#' Refuse terms that are not finite or cannot vary
#' @param frame Model frame.
#' @param contrasts Named list, or `NULL`.
#' @noRd
check_frame <- function(frame, contrasts) {
  broken <- !vapply(frame, function(x) all(is.finite(x)), NA)
  if (any(broken)) {
    stop_graunt("{.code {names(frame)[broken]}} is missing or infinite in some
                 cells.")
  }
  single <- vapply(frame, nlevels, 0L) == 1
  if (any(single)) {
    stop_graunt(c(
      "{.field {names(frame)[single]}} has only one level.",
      i = "Drop the term, or supply its other levels."
    ))
  }
  if (!is.null(contrasts) && !(is.list(contrasts) && rlang::is_dictionaryish(contrasts))) {
    stop_graunt("{.arg contrasts} must be a list that is named by factors.")
  }
  unknown <- setdiff(names(contrasts), names(Filter(is.factor, frame)))
  if (length(unknown) > 0) {
    stop_graunt("{.arg contrasts} names {.field {unknown}}, which is not a factor
                 in the formula.")
  }
}

#' The number of coefficients, found without building the design
#' @param frame Model frame.
#' @noRd
count_coefficients <- function(frame) {
  coding <- attr(attr(frame, "terms"), "factors")
  if (length(coding) == 0) {
    return(1)
  }
  width <- vapply(frame, function(x) max(nlevels(x), NCOL(x)), 0)
  # A factor that is coded by contrasts has one column fewer than levels.
  used <- (width - (coding == 1 & vapply(frame, is.factor, NA)))^(coding > 0)
  1 + round(sum(exp(colSums(log(used)))))
}

#' Rows of a fit's design
#' @param design List with the model `frame` and its `contrasts`.
#' @param frame Data frame: rows of a model frame like the design's.
#' @return A list of `x` and `offset`.
#' @noRd
design_rows <- function(design, frame) {
  terms <- attr(design$frame, "terms")
  frame <- as_model_frame(frame, terms)
  list(x = stats::model.matrix(terms, frame, contrasts.arg = design$contrasts),
       offset = stats::model.offset(frame) %||% numeric(nrow(frame)))
}

#' A model frame for new rows
#'
#' A term takes its fitted value where the new row matches one of the fit's own.
#' Elsewhere it is computed again, beside the own rows: some terms, such as
#' `factor(age)` or `age - mean(age)`, fail or change their meaning on new values.
#' @param frame Model frame of the fit.
#' @param own,new Data frames of the variables: the fit's rows, and the new.
#' @return A data frame; or a string, the first term that cannot be built.
#' @noRd
frame_for <- function(frame, own, new) {
  terms <- attr(frame, "terms")
  calls <- as.list(attr(terms, "predvars"))[-1]
  columns <- as.list(frame)
  for (i in seq_along(columns)) {
    inputs <- intersect(names(own), all.vars(calls[[i]]))
    rows <- match_rows(new[inputs], own[inputs])
    value <- if (!anyNA(rows)) take_rows(frame[i], rows)[[1]] else
      compute_term(calls[[i]], frame[i], own[inputs], new[inputs], environment(terms))
    if (is.null(value)) {
      return(names(frame)[i])
    }
    columns[[i]] <- value
  }
  new_frame(columns, nrow(new))
}

#' Compute one term for new rows
#' @param call The term's expression.
#' @param fitted Data frame of one column: the term in the fit.
#' @param own,new Data frames of its variables.
#' @param env Environment of the formula.
#' @return A vector or matrix, or `NULL` when it cannot be trusted.
#' @noRd
compute_term <- function(call, fitted, own, new, env) {
  first <- first_rows(group_ids(own, nrow(own)))
  both <- Map(function(a, b) if (is.factor(a)) c(a[first], factor(b)) else c(a[first], b),
              own, new)
  value <- tryCatch(suppressWarnings(eval(call, both, env)), error = function(e) NULL)
  if (is.factor(fitted[[1]]) && !is.null(value)) {
    value <- factor(value, levels(fitted[[1]]), ordered = is.ordered(fitted[[1]]))
  }
  if (NROW(value) != length(first) + nrow(new) || !all(is.finite(value))) {
    return(NULL)
  }
  same <- all.equal(c(unclass(take_rows(list(value), seq_along(first))[[1]])),
                    c(unclass(take_rows(fitted, first)[[1]])), tolerance = 1e-7,
                    check.attributes = FALSE)
  if (isTRUE(same)) take_rows(list(value), length(first) + seq_len(nrow(new)))[[1]]
}
