#' The design of a relation, with a row for each pattern of covariates
#' @param parts List from `relation_parts()`.
#' @param values Data frame of the covariates.
#' @param spans List from `read_spans()`.
#' @param standard List from `relational_standard()`.
#' @param relation String.
#' @noRd
relation_design <- function(parts, values, spans, standard, relation) {
  curve <- relation_curve(standard, relation, names(parts))
  pattern <- group_ids(values, nrow(values))
  first <- first_rows(pattern)
  used <- as.double(sum_by(spans$size, pattern) > 0)
  designs <- Map(function(formula, name) {
    design <- cell_design(formula, values[intersect(names(values),
                                                    all.vars(formula[[length(formula)]]))])
    if (any(design$offset != 0)) {
      stop_graunt("A relation cannot have an offset.")
    }
    design$x <- as.matrix(design$x[first, , drop = FALSE])
    design$values <- take_rows(design$values, first)
    design$frame <- as_model_frame(take_rows(design$frame, first), attr(design$frame, "terms"))
    if (name != "level") {
      design$names <- sub(":(Intercept)", "", sprintf("%s:%s", name, design$names), fixed = TRUE)
    }
    c(design, list(aliasing = cpp_find_aliasing(list(x = design$x + 0, used = used))))
  }, parts, names(parts))
  sizes <- vapply(designs, function(design) length(design$names), 0L)
  terms <- bind_frames(lapply(designs, function(design) alias_table(design, design$aliasing)))
  start <- lapply(designs, function(design) numeric(length(design$names)))
  if (!is.null(designs$slope)) {
    start$slope <- unit_slope(designs$slope$x)
  }
  curve$slot <- rep(unname(curve$slot), sizes)
  size <- sum(sizes)
  list(
    curve = curve, names = terms$term, held = ifelse(terms$estimable, NA_real_, 0),
    lost = take_rows(terms, which(!terms$estimable)),
    design = list(x = join_parts(lapply(designs, `[[`, "x")), pattern = pattern),
    designs = lapply(designs, function(design) design[setdiff(names(design), c("x", "aliasing"))]),
    combination = block_diagonal(lapply(designs, function(design) design$aliasing$combination)),
    search = search_from(list(scale = integer(size), lower = rep(-Inf, size),
                              upper = rep(Inf, size)),
                         as.double(unlist(start)))
  )
}

#' The coefficients that make every slope 1
#' @param x Matrix: the design of the slope.
#' @noRd
unit_slope <- function(x) {
  start <- if (ncol(x) > 0) qr.coef(qr(x), rep(1, nrow(x))) else numeric()
  start[is.na(start)] <- 0
  if (max(abs(x %*% start - 1)) > 1e-6) {
    stop_graunt("{.arg slope} must have an intercept, or a coefficient for every level of a
                 factor.")
  }
  start
}

#' Join the designs of a relation's parts
#' @param blocks Named list of matrices.
#' @noRd
join_parts <- function(blocks) {
  # The law subtracts its infant term, which the paper's theta1 adds.
  if (!is.null(blocks$infant)) {
    blocks$infant <- -blocks$infant
  }
  unname(do.call(cbind, unname(blocks))) + 0
}

#' Set matrices along a diagonal
#' @param blocks List of matrices.
#' @noRd
block_diagonal <- function(blocks) {
  Reduce(function(a, b) {
    rbind(cbind(a, matrix(0, nrow(a), ncol(b))), cbind(matrix(0, nrow(b), ncol(a)), b))
  }, blocks)
}
