farm_table <- function() {
  graunt::decrement_table(graunt::farm_accidents, causes = names(graunt::farm_accidents)[-1],
                          period = 1, per = 1e5)
}

one_age <- function(...) {
  suppressMessages(graunt::decrement_table(data.frame(age = 60, ...), causes = names(list(...))))
}

# Made-up deaths from three causes, whose shares change with age.
cause_counts <- function(counts = made_up_counts()) {
  young <- stats::plogis(2 - counts$age / 15)
  part <- function(cause, share) cbind(replace(counts, "deaths", counts$deaths * share), cause)
  rbind(part("injury", young), part("cancer", (1 - young) * 0.35),
        part("other", (1 - young) * 0.65))
}

total_qx <- function(x) c(rowsum(x$qx, x$age))
e0 <- function(x, ...) suppressMessages(graunt::life_expectancy(x, ...))$ex
