# combine_tables() against the paper's dense algorithm, and against gllm.

#' The paper's tables, or simulated ones for several regions
#' @param regions Number.
paper_tables <- function(regions) {
  tables <- list(national = graunt::national, church = graunt::church, cps1 = graunt::cps1)
  if (regions == 1) {
    options(graunt.bench.data = "real")
    return(tables)
  }
  lapply(tables, function(table) {
    table <- merge(table, data.frame(region = paste("region", seq_len(regions))))
    table$dead <- stats::rpois(nrow(table), table$dead)
    table
  })
}

#' The paper's model against its own algorithm
#' @param name String.
#' @param regions,target Numbers.
dense_job <- function(name, regions, target) {
  right <- ~ poly(age, 3) + sex + smoking + alcohol
  formula <- stats::update(cbind(dead, alive) ~ ., right)
  job(paste("combine_tables():", name), function(size) paper_tables(regions * size),
      function(tables) combine_tables(formula, tables, list(alcohol = c("no", "yes")), "loglinear"),
      "plain R", function(tables) dense_fit(dense_matrices(right, tables)),
      coefficient_gap, 1e-6, target)
}

coefficient_gap <- function(ours, theirs) c(coefficients = max(abs(coef(ours) - theirs)))

#' Three simulated tables of counts, each of which hides one of four variables
#' @param size Number.
margins <- function(size) {
  full <- expand.grid(band = factor(1:12), sex = factor(1:2), smoking = factor(1:4),
                      region = factor(seq_len(5 * size)))
  mean <- 50 * exp(as.integer(full$band) / 10 - as.integer(full$smoking) / 4)
  lapply(c(a = "sex", b = "smoking", c = "region"), function(hidden) {
    stats::aggregate(list(count = stats::rpois(nrow(full), mean)), full[names(full) != hidden], sum)
  })
}

#' The same model in gllm, which takes a vector that says where each cell is counted
#' @param tables List from `margins()`.
gllm_coefficients <- function(tables) {
  full <- expand.grid(lapply(c(tables$a, tables$c)[c("band", "sex", "smoking", "region")], levels))
  before <- cumsum(c(0, vapply(tables, nrow, 0)))
  scatter <- unlist(lapply(seq_along(tables), function(i) {
    keys <- setdiff(names(tables[[i]]), "count")
    before[i] + match(do.call(paste, full[keys]), do.call(paste, tables[[i]][keys]))
  }))
  x <- stats::model.matrix(~ band + sex + smoking + region, full)
  gllm::gllm(unlist(lapply(tables, `[[`, "count")), scatter, rbind(x, x, x))$coefficients
}

#' A million simulated cells, in one table or in two that each hide a variable
#' @param size Number.
#' @param hidden Flag.
million_cells <- function(size, hidden) {
  cells <- expand.grid(age = 0:99, area = factor(1:40), sex = c("f", "m"), class = factor(1:5),
                       year = seq_len(25 * size), exposure = 1e3)
  cells$deaths <- stats::rpois(nrow(cells), exp(cells$age / 30 - cells$year / 50))
  margin <- function(column) {
    table <- cells[cells[[column]] == cells[[column]][1], setdiff(names(cells), column)]
    table$deaths <- Reduce(`+`, split(cells$deaths, cells[[column]]))
    table$exposure <- 1e3 * nlevels(cells[[column]])
    table
  }
  if (hidden) list(a = margin("area"), b = margin("class")) else cells
}

c(
  list(
    dense_job("the paper's example", 1, 2), dense_job("ten times that", 10, 50),
    job("combine_tables(): 3 margins of 480 cells", margins,
        function(tables) combine_tables(count ~ band + sex + smoking + region, tables),
        "gllm", gllm_coefficients, coefficient_gap, 1e-5, 10)
  ),
  lapply(c(FALSE, TRUE), function(hidden) {
    job(paste("combine_tables(): a million cells,", if (hidden) "two margins" else "all seen"),
        function(size) million_cells(size, hidden),
        function(tables) combine_tables(deaths ~ poly(age, 4) + area + sex + class + year, tables),
        megabytes = 2000, other_size = 0.1)
  })
)
