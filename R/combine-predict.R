#' @export
predict_link.graunt_combine <- function(fit, newdata) { # nolint: object_name.
  layout <- fit$layout
  asked <- if (is.null(newdata)) list(labels = layout$labels) else
    read_newdata(fit, newdata)
  rows <- prediction_rows(fit, asked)
  if (length(fit$margin) > 0) {
    rows <- scale_to_margins(fit, rows)
  }
  if (!is.null(newdata) && anyNA(fit$coefficients)) {
    gap <- rows$unexplained %||% unexplained(fit, rows$x)
    warn_inestimable(fit, rows$x, average_rows(fit, rows, gap))
  }
  pool_rows(fit, rows)
}

#' @export
predict_size.graunt_combine <- function(fit, newdata) { # nolint: object_name.
  if (fit$family == "count") {
    return(rep(1, nrow(newdata)))
  }
  if (fit$family == "poisson") {
    return(NextMethod())
  }
  lives <- find_column(newdata, "lives")
  if (!is.null(lives)) {
    return(check_amounts(newdata[[lives]], lives, newdata_row))
  }
  Reduce(`+`, evaluate_response(formula(fit), newdata,
                                "`newdata` has no column lives, and it", newdata_row))
}

#' @export
fit_covariates.graunt_combine <- function(fit) { # nolint: object_name.
  variables <- setdiff(fit$design$variables, fit$age_name)
  grid <- cell_values(rev(fit$layout$values[variables]))
  new_frame(rev(as.list(grid)), nrow(grid))
}

#' The design rows behind some predictions
#' @param fit A fit from `combine_tables()`.
#' @param asked List of `labels`, and perhaps `exact` and `outside`, from
#'   `read_newdata()`.
#' @return A list of the `cover`; `x` and `offset`; and for each cell covered,
#'   its row of `x` (`item`, from 0).
#' @noRd
prediction_rows <- function(fit, asked) {
  design <- fit$design
  cover <- cover_rows(asked$labels)
  cell <- project_cells(cover$item, fit$layout$dims, design$variables)
  exact <- lapply(asked$exact[names(asked$exact) %in% design$variables], `[`,
                  cover$row)
  id <- group_ids(c(list(cell), exact))
  first <- first_rows(id)
  frame <- NULL
  if (length(exact) > 0) {
    own <- cell_values(fit$layout$values[design$variables])
    new <- take_rows(own, cell[first] + 1L)
    for (name in names(exact)) {
      new[[name]] <- ifelse(is.na(exact[[name]][first]), new[[name]],
                            exact[[name]][first])
    }
    frame <- frame_for(design$frame, own, new)
    frame <- if (is.data.frame(frame)) frame
  }
  report_outside(asked$outside[names(asked$outside) %in%
                                 c(design$variables, fit$age_name)],
                 possible = !is.null(frame) || length(exact) == 0)
  c(list(cover = cover, item = id - 1L),
    design_rows(design, frame %||% take_rows(design$frame, cell[first] + 1L)))
}

#' Warn of values beyond the data, or stop if the formula cannot take them
#' @param outside Named list of such values, as text.
#' @param possible Flag: whether the terms could be built for them.
#' @noRd
report_outside <- function(outside, possible) {
  for (name in names(outside)) {
    values <- outside[[name]]
    if (!possible && length(values$new) > 0) {
      stop_graunt("The formula's terms exist only at the values of
                   {.field {name}} in the tables, and not at
                   {list_some(values$new)}.")
    }
    if (length(values$beyond) > 0) {
      warn_graunt("{.field {name}} {list_some(values$beyond)} lies beyond the
                   tables, so the model is extrapolated.")
    }
  }
}

#' Pool design rows into one link for each prediction
#' @param fit A fit from `combine_tables()`.
#' @param rows List from `prediction_rows()`.
#' @noRd
pool_rows <- function(fit, rows) {
  kept <- !is.na(fit$coefficients)
  x <- if (all(kept)) rows$x else rows$x[, kept, drop = FALSE]
  eta <- as.double(x %*% fit$coefficients[kept] + rows$offset)
  cpp_pool_cells(
    list(x = x, eta = eta),
    list(start = rows$cover$start, item = rows$item, pooling = fit$mix$pooling,
         weight = mix_weights(fit$mix, fit$layout$dims, rows$cover)),
    thread_count()
  )
}

#' Average the rows of `x` within each prediction, as estimability does
#' @param fit A fit from `combine_tables()`.
#' @param rows List from `prediction_rows()`.
#' @param x Matrix with the rows of `rows$x`.
#' @noRd
average_rows <- function(fit, rows, x) {
  weight <- mix_weights(fit$mix, fit$layout$dims, rows$cover, observed = FALSE)
  cpp_pool_cells(
    list(x = x, eta = numeric(nrow(x))),
    list(start = rows$cover$start, item = rows$item, pooling = 0L,
         weight = weight),
    thread_count()
  )$gradient
}

#' Scale cells so that each fixed margin has its observed total
#' @param fit A fit from `combine_tables()` with fixed margins.
#' @param rows List from `prediction_rows()`.
#' @return The same list with a row of `x` for each cell covered, centred in
#'   its margin, and `unexplained` likewise.
#' @noRd
scale_to_margins <- function(fit, rows) {
  dims <- fit$layout$dims
  own <- prediction_rows(fit, fit$layout)
  pooled <- pool_rows(fit, own)
  margin <- fit$margin + 1L
  unscaled <- sum_by(exp(pooled$link), margin)
  centre <- matrix(0, length(unscaled), ncol(rows$x))
  centre[, !is.na(fit$coefficients)] <-
    rowsum(exp(pooled$link) * pooled$gradient, margin) / unscaled
  fixed <- intersect(names(dims), c("study", all.vars(fit$arguments$fixed)))
  owner <- margin[own$cover$row][match(project_cells(rows$cover$item, dims, fixed),
                                       project_cells(own$cover$item, dims, fixed))]
  if (anyNA(owner)) {
    stop_graunt(c(
      "Row {rows$cover$row[is.na(owner)][1]} of {.arg newdata} covers cells in
       no fixed margin of their table, so their size is unknown.",
      i = "Name the {.field study} and the levels that it has."
    ))
  }
  anchor <- average_rows(fit, own, unexplained(fit, own$x))[first_rows(margin), ,
                                                            drop = FALSE]
  x <- rows$x[rows$item + 1L, , drop = FALSE]
  estimate <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  shift <- log(pmax(margin_totals(fit), 1e-300) / unscaled) + c(centre %*% estimate)
  list(cover = rows$cover, item = seq_along(owner) - 1L,
       x = x - centre[owner, , drop = FALSE],
       offset = rows$offset[rows$item + 1L] + shift[owner],
       unexplained = unexplained(fit, x) - anchor[owner, , drop = FALSE])
}
