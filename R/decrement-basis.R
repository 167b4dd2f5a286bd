# A decrement table keeps a basis, from which its columns follow:
#
# * `keys`, and `rows`: each age group's `group`, `age`, `width`, the `period` of its
#   probabilities, its mean `force` (in an open group, the rate), and `ax`;
# * matrices by row and cause: the probabilities `q`, each cause's `share` of the force,
#   and, if they came from counts, the `variance` of its force over the total's square;
# * in `rows`, if a life table was split: the `excess` of its own such variance over that of
#   the deaths by cause, which need not be the counts behind it;
# * where groups are wider than a year, a matrix of how each cause's slope `tilt`s its `ax`;
# * `tail`: the rows by which a curve continues a table that ends with survivors;
# * `schedules`: the all-cause input, for as long as there are no `changes`, with each
#   group's `schedule` among them.

#' State a basis's probabilities over some period
#' @param basis List.
#' @param period Number, or `NULL` to leave them.
#' @noRd
with_period <- function(basis, period) {
  if (!is.null(period)) {
    basis$rows$period <- period
    basis$q <- basis$share * -expm1(-basis$rows$force * period)
  }
  basis
}

#' A basis with new forces and shares
#' @param basis List.
#' @param force Numeric vector.
#' @param share Matrix, which may have new causes at its end.
#' @param change String that says what was done.
#' @noRd
change_basis <- function(basis, force, share, change) {
  rows <- basis$rows
  basis$before <- basis$before %||% (basis$share * central_rates(rows))
  last <- which(ends_group(rows$group))[basis$tail$group]
  ratio <- ifelse(rows$force[last] > 0, force[last] / rows$force[last], 1)
  basis$tail <- with_force(basis$tail, basis$tail$force * ratio)
  tilt <- numeric(length(force))
  if (!is.null(basis$tilt)) {
    before <- rowSums(basis$share * basis$tilt)
    basis$tilt <- cbind(basis$tilt, matrix(0, nrow(share), ncol(share) - ncol(basis$tilt)))
    tilt <- rowSums(share * basis$tilt) - before
  }
  basis$rows <- with_force(rows, force, tilt)
  if (!is.null(basis$variance)) {
    # Each cause's force keeps its coefficient of variation.
    old <- seq_len(ncol(basis$share))
    variance <- 0 * share
    variance[, old] <- ifelse(basis$share > 0, basis$variance * (share[, old] / basis$share)^2, 0)
    basis$variance <- variance
  }
  basis$share <- share
  basis$q <- share * ifelse(force > 0, -expm1(-force * rows$period), 0)
  basis$changes <- c(basis$changes, change)
  basis
}

#' A basis without the ages after one at which everyone leaves
#' @param basis List.
#' @noRd
drop_unreached <- function(basis) {
  rows <- basis$rows
  emptied <- rev(which(rows$force == Inf))
  end <- replace(rep(Inf, nrow(basis$keys)), rows$group[emptied], rows$age[emptied])
  unreached <- rows$age > end[rows$group]
  if (any(unreached)) {
    inform_graunt("Nobody reaches {place_of(rows, basis$keys, which(unreached))} any more, so the
                   table ends earlier.")
  }
  basis$tail <- take_rows(basis$tail, which(end[basis$tail$group] == Inf))
  basis$closure$ending[end < Inf] <- match("as_given", names(endings))
  take_ages(basis, which(!unreached))
}

#' Some rows of a basis
#' @param basis List.
#' @param rows Integer vector.
#' @noRd
take_ages <- function(basis, rows) {
  for (name in names(Filter(is.matrix, basis))) {
    basis[[name]] <- basis[[name]][rows, , drop = FALSE]
  }
  basis$rows <- take_rows(basis$rows, rows)
  basis
}

#' Rows with a new force, and the `ax` that goes with it
#' @param rows Data frame.
#' @param force,tilt Numeric vectors. The latter is the change in the causes' mean tilt.
#' @noRd
with_force <- function(rows, force, tilt = 0 * force) {
  moved <- which(rows$width > 1 & rows$width < Inf & force < Inf &
                   (force != rows$force | tilt != 0))
  width <- rows$width[moved]
  rows$ax[moved] <- width * cpp_shifted_timing(list(
    share = rows$ax[moved] / width, before = rows$force[moved] * width,
    after = force[moved] * width, tilt = tilt[moved]
  ))
  rows$force <- force
  rows
}

#' The central rates of some rows
#' @param rows Data frame of `width`, `force` and `ax`.
#' @noRd
central_rates <- function(rows) {
  q <- -expm1(-rows$force * rows$width)
  ifelse(rows$width == Inf, rows$force, q / (rows$width - (rows$width - rows$ax) * q))
}

#' The all-cause schedules of a basis
#' @param basis List.
#' @return A list from `new_schedules()`. After a change it has one for each group.
#' @noRd
basis_schedules <- function(basis) {
  if (length(basis$changes) == 0 && identical(names(basis$keys), names(basis$schedules$keys))) {
    return(basis$schedules)
  }
  counted <- !is.null(basis$variance)
  variance <- if (counted) {
    estimated <- rowSums(basis$share * (basis$variance > 0))
    pmax(0, rowSums(basis$variance) + (basis$rows[["excess"]] %||% 0) * estimated^2)
  }
  own <- cbind(basis$rows, variance = variance %||% 0, shared = 0)
  tail <- cbind(basis$tail, variance = 0 * basis$tail$age, shared = basis$tail$spread)
  rows <- bind_frames(list(own, tail))
  rows <- take_rows(rows, order(rows$group, rows$age))
  rate <- central_rates(rows)
  certain <- any(rows$force == Inf)
  new_schedules(
    basis$keys, rows, if (certain) rows$force else rate, "a decrement table", force = certain,
    exposure = if (counted && !certain) 1 / (rate * rows$variance),
    loadings = if (counted && !certain) matrix(rate * rows$shared)
  )
}

#' Tell the user again how the original table was closed
#' @param basis List.
#' @return Sentences, as from `report_endings()`.
#' @noRd
repeat_closure <- function(basis) {
  report_endings(basis$closure, basis$keys)
}
