#' Gauss-Legendre nodes and weights over some intervals
#' @param from,to Numeric vectors.
#' @param order Number of nodes in each.
#' @return A list of `node` and `weight`, interval by interval.
#' @noRd
quadrature <- function(from, to, order) {
  k <- seq_len(order - 1)
  jacobi <- matrix(0, order, order)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  rule <- eigen(jacobi, symmetric = TRUE)
  list(node = rep(from, each = order) + c(outer((1 - rule$values) / 2, to - from)),
       weight = c(outer(rule$vectors[1, ]^2, to - from)))
}
