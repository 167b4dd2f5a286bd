#' Associated single-decrement rates
#'
#' The probability \eqn{q'_k} of leaving by each cause, were it the only one.
#' [decrement_table()] turns such rates back into a table.
#'
#' * `"constant_force"`: \eqn{q'_k = 1 - p^{q_k / q}}. This holds whenever the causes' forces
#'   keep their proportions, and so also when exits are uniform in the table of all causes.
#' * `"uniform"`: each cause by itself is uniform over the period, so that
#'   \eqn{q_k = q'_k \int_0^1 \prod_{j \ne k} (1 - t q'_j)\, dt}{q[k] = q'[k] times the integral
#'   over t of the product of (1 - t q'[j]) for the other causes}.
#'
#' @inheritParams adjust_decrements
#' @param assumption String: `"constant_force"` or `"uniform"`.
#' @return A data frame of the group columns, `age`, `width`, `cause`, the rate `qx` and its
#'   `period`. Where the table's period is a whole open group, it is one year. Two more columns
#'   serve [decrement_table()]: the `assumption`, and the cause's `share` of the exits, which
#'   is needed only where several causes have the rate 1.
#' @examples
#' table <- decrement_table(data.frame(age = 60, death = 0.02, lapse = 0.15),
#'                          causes = c("death", "lapse"))
#' singles <- single_decrements(table, "uniform")
#' singles
#' decrement_table(singles)
#' @export
single_decrements <- function(x, assumption = c("constant_force", "uniform")) {
  check_needed("x")
  basis <- decrement_basis(x)
  assumption <- check_choice(assumption, single_assumptions, "assumption")
  rows <- basis$rows
  period <- ifelse(rows$period == Inf, 1, rows$period)
  singles <- if (assumption == "uniform") {
    uniform_singles(basis$share * -expm1(-rows$force * period), TRUE)
  } else {
    ifelse(basis$share > 0, -expm1(-basis$share * rows$force * period), 0)
  }
  row <- rep(seq_len(nrow(rows)), each = ncol(singles))
  bind_keys(basis$keys, rows$group[row], list(
    age = rows$age[row], width = rows$width[row], cause = rep(colnames(basis$q), nrow(rows)),
    qx = c(t(singles)), period = period[row], share = c(t(basis$share)),
    assumption = rep(assumption, length(row))
  ))
}

single_assumptions <- c("constant_force", "uniform")

#' The assumption of a result of `single_decrements()`
#' @param data Data frame.
#' @return A string, or `NULL` for other data.
#' @noRd
stated_assumption <- function(data) {
  stated <- intersect(as.character(data[["assumption"]]), single_assumptions)
  if (length(stated) > 1) {
    stop_graunt("Column {.field assumption} mixes {.val {stated}}. Build a table from each part.")
  }
  if (length(stated) == 1) stated
}

#' Convert to or from single-decrement rates that are each uniform
#' @param values Matrix by age and cause.
#' @param to_singles Flag.
#' @noRd
uniform_singles <- function(values, to_singles) {
  # The integrand is a polynomial, and so smooth that 30 nodes serve any number of causes.
  rule <- quadrature(0, 1, min(30, ncol(values) %/% 2 + 2))
  values[] <- cpp_uniform_singles(c(list(values = values), rule), to_singles, thread_count())
  values
}

#' Probabilities of decrement from single-decrement rates
#' @param singles Matrix by age and cause.
#' @param assumption The user's argument.
#' @param where Function that says where some rows are, given their numbers.
#' @param shares Matrix like `singles`, to divide the exits where several rates are 1; or `NULL`.
#' @noRd
combine_singles <- function(singles, assumption, where, shares) {
  if (any(singles > 1)) {
    stop_graunt("A single-decrement rate is above 1 at {where(which(rowSums(singles > 1) > 0))}.")
  }
  if (check_choice(assumption, single_assumptions, "single") == "uniform") {
    return(uniform_singles(singles, FALSE))
  }
  certain <- rowSums(singles == 1)
  if (any(certain > 1) && is.null(shares)) {
    stop_graunt(c("Several causes have the rate 1 at {where(which(certain > 1))}, and a constant
                   force cannot divide the exits among them.",
                  i = "Give only one of them that rate, or use {.code single = \"uniform\"}."))
  }
  force <- -log1p(-singles)
  total <- rowSums(force)
  q <- force * ifelse(total > 0, -expm1(-total) / total, 0)
  tied <- (singles == 1) * if (any(certain > 1)) pmax(shares, 1e-300) else 1
  q[certain > 0, ] <- (tied / rowSums(tied))[certain > 0, ]
  q
}
