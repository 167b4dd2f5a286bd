# The dense algorithm of Fellingham and Tolley, in plain R.

#' The paper's W, X and Z, and its stacked counts n
#' @param right One-sided formula.
#' @param tables Named list of data frames like the paper's.
dense_matrices <- function(right, tables) {
  variables <- setdiff(unique(unlist(lapply(tables, names))), c("dead", "alive"))
  levels <- lapply(stats::setNames(nm = variables), function(name) {
    labels <- unique(unlist(lapply(tables, `[[`, name)))
    sort(unique(unlist(strsplit(labels, "|", fixed = TRUE))))
  })
  levels$alcohol <- c("no", "yes")
  full <- expand.grid(c(levels, list(study = names(tables))))
  half <- do.call(rbind, lapply(names(tables), function(name) {
    table <- tables[[name]]
    inside <- outer(rep(name, nrow(table)), as.character(full$study), "==")
    for (variable in intersect(variables, names(table))) {
      named <- vapply(strsplit(table[[variable]], "|", fixed = TRUE),
                      `%in%`, logical(length(levels[[variable]])),
                      x = levels[[variable]])
      inside <- inside & t(named)[, as.integer(full[[variable]])]
    }
    inside + 0
  }))
  full$age <- as.double(substr(full$age, 1, 2)) + 2.5
  x <- stats::model.matrix(right, full)
  gather <- function(name) unlist(lapply(tables, `[[`, name), use.names = FALSE)
  list(w = rbind(cbind(half, 0 * half), cbind(0 * half, half)),
       x = rbind(x, -x) / 2, z = cbind(diag(nrow(half)), diag(nrow(half))),
       n = c(gather("dead"), gather("alive")))
}

#' Newton-Raphson as in the paper's section 5, with its Hessian corrected
#' @param matrices List from `dense_matrices()`.
dense_fit <- function(matrices) {
  w <- matrices$w
  x <- matrices$x
  z <- matrices$z
  n <- matrices$n
  totals <- c(z %*% n)
  dead <- seq_along(totals)
  averaged <- (w %*% x)[dead, ] * 2 / rowSums(w)[dead]
  beta <- stats::lm.wfit(averaged, log((n[dead] + 0.5) / (n[-dead] + 0.5)),
                         n[dead] + 0.5)$coefficients
  for (iteration in 1:100) {
    m <- exp(c(x %*% beta))
    sums <- w %*% cbind(m, x * m)
    fixed <- z %*% sums
    slope <- n / sums[, 1] - c(crossprod(z, totals / fixed[, 1]))
    hessian <- crossprod(x, x * (m * c(crossprod(w, slope)))) -
      crossprod(sums[, -1] * sqrt(n) / sums[, 1]) +
      crossprod(fixed[, -1] * sqrt(totals) / fixed[, 1])
    score <- c(crossprod(sums[, -1], slope))
    step <- solve(-hessian, score)
    beta <- beta + step
    if (sum(score * step) < 1e-10) {
      return(beta)
    }
  }
  stop("The dense algorithm did not converge.")
}
