# Coefficients that cannot be estimated, or have no finite estimate.

no_data_label <- "(no data)"

#' The largest size of each column of a design
#' @param x Matrix, dense or sparse.
#' @noRd
column_sizes <- function(x) {
  if (is.matrix(x)) {
    return(vapply(seq_len(ncol(x)), function(j) max(abs(x[, j])), 0))
  }
  vapply(seq_len(ncol(x)), function(j) {
    max(0, abs(x@x[x@p[j] + seq_len(x@p[j + 1] - x@p[j])]))
  }, 0)
}

#' What each coefficient is aliased with
#' @param design List with the matrix `x` and its column `names`.
#' @param aliasing List of the columns `kept`, and their `combination`.
#' @return A data frame of `term`, `estimable` and `aliased_with`.
#' @noRd
alias_table <- function(design, aliasing) {
  names <- design$names
  kept <- aliasing$kept
  lost <- setdiff(seq_along(names), kept)
  partners <- rep(NA_character_, length(names))
  if (length(lost) > 0) {
    size <- column_sizes(design$x)
    partners[lost] <- vapply(lost, function(j) {
      with <- names[kept[abs(aliasing$combination[, j]) * size[kept] > 1e-7 * size[j]]]
      if (length(with) > 0) toString(with) else no_data_label
    }, "")
  }
  new_frame(list(term = names, estimable = is.na(partners), aliased_with = partners))
}

#' Why terms cannot be estimated, as phrases
#' @param lost Data frame: rows of `alias_table()`.
#' @noRd
explain_alias <- function(lost) {
  ifelse(lost$aliased_with == no_data_label, "no count bears on it",
         paste("aliased with", sub("(.{120,}?), .*", "\\1 and others", lost$aliased_with)))
}

#' Warn of terms that cannot be estimated
#' @param lost Data frame: rows of `alias_table()`.
#' @noRd
warn_aliased <- function(lost) {
  if (nrow(lost) == 0) {
    return(invisible())
  }
  reasons <- paste0(lost$term, ": ", explain_alias(lost), ".")
  shown <- seq_len(min(5, length(reasons)))
  warn_graunt(c(
    "The data cannot estimate {length(reasons)} coefficient{?s}, left as NA.",
    rlang::set_names(sprintf("{reasons[%d]}", shown), "x")
  ))
}

#' The same, for a printed fit
#' @inheritParams warn_aliased
#' @return A sentence, or `NULL`.
#' @noRd
describe_aliased <- function(lost) {
  if (nrow(lost) > 0) {
    paste0("Not estimable, and taken as zero: ",
           list_some(paste0(lost$term, " (", explain_alias(lost), ")"), sep = "; "), ".")
  }
}

#' The part of each aliased column that the estimated ones do not stand in for
#' @param fit A fit with the `combination` of its aliasing.
#' @param x Matrix: rows of its design.
#' @noRd
unexplained <- function(fit, x) {
  kept <- !is.na(fit$coefficients)
  x[, !kept, drop = FALSE] -
    x[, kept, drop = FALSE] %*% fit$combination[, !kept, drop = FALSE]
}

#' Warn of predictions that would change with a coefficient that is unknown
#' @param fit A fit with aliased coefficients.
#' @param x Matrix: the rows of its design behind the predictions.
#' @param gap Matrix: `unexplained()` for each prediction.
#' @noRd
warn_inestimable <- function(fit, x, gap = unexplained(fit, x)) {
  lost <- is.na(fit$coefficients)
  size <- column_sizes(x)
  size <- size[lost] + c(size[!lost] %*% abs(fit$combination[, lost, drop = FALSE]))
  depends <- abs(gap) > rep(1e-7 * size + 1e-12, each = nrow(gap))
  if (any(depends)) {
    warn_graunt(c(
      "{sum(rowSums(depends) > 0)} prediction{?s} depend{?s/} on
       {list_some(names(which(lost))[colSums(depends) > 0])}, which the data
       cannot estimate.",
      i = "It is taken as zero, and the intervals do not allow for that."
    ))
  }
}

#' The coefficients that are still on their way to infinity
#' @inheritParams alias_table
#' @param kept Integer vector: the estimated columns.
#' @param step Numeric vector: the optimiser's next step.
#' @noRd
drifting_terms <- function(design, kept, step) {
  full <- replace(numeric(length(design$names)), kept, step)
  if (all(full == 0) || !isTRUE(max(abs(design$x %*% full)) > 0.05)) {
    return(character())
  }
  reach <- column_sizes(design$x)[kept] * abs(step)
  design$names[kept[reach > 0.01 * max(reach)]]
}

#' Spread estimates over all the columns of a design, with `NA` where aliased
#' @inheritParams drifting_terms
#' @param estimates Numeric vector, for the kept columns.
#' @noRd
all_coefficients <- function(design, kept, estimates) {
  rlang::set_names(replace(rep(NA_real_, length(design$names)), kept, estimates),
                   design$names)
}
