# A life table in plain R, from rates and ax, with an open last group.
oracle_life_table <- function(age, mx, ax) {
  last <- length(age)
  n <- c(diff(age), Inf)
  qx <- c((n * mx / (1 + (n - ax) * mx))[-last], 1)
  lx <- 1e5 * cumprod(c(1, 1 - qx[-last]))
  dx <- lx * qx
  years <- c((n * (lx - dx) + ax * dx)[-last], lx[last] / mx[last])
  list(qx = qx, lx = lx, dx = dx, Lx = years, Tx = rev(cumsum(rev(years))),
       ex = rev(cumsum(rev(years))) / lx)
}

# The delta method by brute force, for any function of the counts.
oracle_se <- function(counts, value) {
  at <- function(deaths) {
    counts$deaths <- deaths
    suppressMessages(value(counts))
  }
  gradient <- jacobian(at, counts$deaths)
  sqrt(c(gradient^2 %*% counts$deaths))
}
