#' Fits for several groups
#'
#' With `by`, a model function fits each group by itself and returns all the
#' fits in one object. A group that fails is named in a warning and left out.
#' The methods here put the group columns first. `x$fits` is the list of single
#' fits, in the order of the rows of `x$keys`.
#'
#' The groups are fitted on the workers of your `future` plan, if you have set one; see
#' `vignette("performance")`.
#'
#' `predict()` sends each row of `newdata` to its own group, if `newdata` has
#' the group columns, and otherwise to every group. When the groups are ages,
#' `life_table()` joins them into tables.
#'
#' @param x,object Fits for several groups.
#' @param newdata,data Data frame, or `NULL`. `data` is broom's name.
#' @param ... Passed to the method for one fit.
#' @return A data frame, except from `summary()`, which gives a list of
#'   summaries, and `print()`. `logLik()`, `deviance()`, `df.residual()` and
#'   `nobs()` give totals over the groups.
#' @examples
#' old <- subset(sweden, age >= 70 & age < 95 & year >= 2015)
#' fits <- fit_rates(deaths ~ age + year, old, by = ~sex)
#' glance(fits)
#' predict(fits, data.frame(age = 80, year = 2020), interval = "confidence")
#' @name graunt_fits
NULL

#' Stack a data frame from each group's fit, under the group columns
#' @param x Fits for several groups.
#' @param work Function of a fit and its number, which returns a data frame.
#' @noRd
stack_groups <- function(x, work) {
  parts <- for_groups(check_format(x)$keys, function(i) work(x$fits[[i]], i), FALSE)
  sizes <- vapply(parts, NROW, 0L)
  columns <- bind_frames(parts[sizes > 0])
  bind_keys(x$keys, rep(seq_along(parts), sizes),
            .subset(columns, setdiff(names(columns), names(x$keys))))
}

#' The rows of `newdata` that each group is to predict
#' @param x Fits for several groups.
#' @param newdata Data frame.
#' @return A list of integer vectors.
#' @noRd
rows_by_group <- function(x, newdata) {
  columns <- unlist(lapply(rlang::set_names(names(x$keys)), find_column, data = newdata))
  asked <- rlang::set_names(newdata[columns], names(columns))
  keys <- x$keys[names(columns)]
  group <- match_rows(asked, keys)
  if (anyNA(group)) {
    stop_graunt("There is no fit for {describe_groups(asked, which(is.na(group))[1])}.")
  }
  split(seq_along(group), factor(group, seq_len(nrow(keys))))[match_rows(keys, keys)]
}

#' Stack a data frame that each group makes from its rows of `newdata`
#' @inheritParams rows_by_group
#' @param work Function of a fit and a data frame or `NULL`.
#' @param by_row Flag: whether it gives a row for each row, to be put back in order.
#' @noRd
stack_predictions <- function(x, newdata, work, by_row = TRUE) {
  if (is.null(newdata)) {
    return(stack_groups(x, function(fit, i) work(fit, NULL)))
  }
  newdata <- check_data(newdata, "newdata")
  rows <- rows_by_group(x, newdata)
  stacked <- stack_groups(x, function(fit, i) {
    if (length(rows[[i]]) > 0) work(fit, take_rows(newdata, rows[[i]]))
  })
  rows <- unlist(rows)
  if (!by_row || anyDuplicated(rows)) stacked else take_rows(stacked, order(rows))
}

#' @rdname graunt_fits
#' @export
predict.graunt_fits <- function(object, newdata = NULL, ...) {
  stack_predictions(object, newdata, function(fit, newdata) {
    predicted <- predict(fit, newdata, ...)
    data <- newdata %||% fit$data
    covariates <- data[unlist(lapply(fit$variables, find_column, data = data))]
    new_frame(c(covariates, if (is.list(predicted)) predicted else list(fit = predicted)),
              NROW(predicted))
  })
}

#' @rdname graunt_fits
#' @export
augment.graunt_fits <- function(x, newdata = NULL, ..., data = NULL) {
  if (!identical(data, x$arguments$data)) newdata <- newdata %||% data
  stack_predictions(x, newdata, function(fit, newdata) augment(fit, newdata, ...))
}

#' @rdname graunt_fits
#' @export
tidy.graunt_fits <- function(x, ...) {
  stack_groups(x, function(fit, i) tidy(fit, ...))
}

#' @rdname graunt_fits
#' @export
glance.graunt_fits <- function(x, ...) {
  stack_groups(x, function(fit, i) glance(fit, ...))
}

#' @rdname graunt_fits
#' @export
coef.graunt_fits <- function(object, ...) {
  stack_groups(object, function(fit, i) new_frame(as.list(coef(fit)), 1))
}

#' @rdname graunt_fits
#' @param parm,level As for [confint.graunt_fit()].
#' @export
confint.graunt_fits <- function(object, parm, level = 0.95, ...) {
  wanted <- if (!missing(parm)) list(parm)
  stack_groups(object, function(fit, i) {
    limits <- rlang::inject(confint(fit, !!!wanted, level = level, ...))
    new_frame(list(term = rownames(limits), lower = unname(limits[, 1]),
                   upper = unname(limits[, 2])))
  })
}

#' Refuse what only a single fit can answer
#' @noRd
stop_single_only <- function() {
  stop_graunt(c("This works on one fit at a time, not on the fits of several groups.",
                i = "Use {.code x$fits[[1]]}, or {.fn lapply} over {.code x$fits}."))
}

#' @export
vcov.graunt_fits <- function(object, ...) stop_single_only()

#' @export
anova.graunt_fits <- function(object, ...) stop_single_only()

#' @export
add1.graunt_fits <- function(object, scope, ...) stop_single_only()

#' @export
drop1.graunt_fits <- function(object, scope, ...) stop_single_only()

#' @export
simulate.graunt_fits <- function(object, nsim = 1, seed = NULL, ...) stop_single_only()

#' @rdname graunt_fits
#' @export
sigma.graunt_fits <- function(object, ...) {
  stack_groups(object, function(fit, i) new_frame(list(sigma = sigma(fit))))
}

#' @rdname graunt_fits
#' @export
logLik.graunt_fits <- function(object, ...) {
  structure(total_of(object, "loglik"), df = total_of(object, "df"), nobs = nobs(object),
            class = "logLik")
}

#' @rdname graunt_fits
#' @export
deviance.graunt_fits <- function(object, ...) {
  total_of(object, "deviance")
}

#' @rdname graunt_fits
#' @export
df.residual.graunt_fits <- function(object, ...) {
  total_of(object, "df_residual")
}

#' @rdname graunt_fits
#' @export
nobs.graunt_fits <- function(object, ...) {
  total_of(object, "nobs")
}

#' Add up a number over the groups' fits
#' @param x Fits for several groups.
#' @param field String.
#' @noRd
total_of <- function(x, field) {
  sum(vapply(x$fits, `[[`, 0, field))
}

#' @export
formula.graunt_fits <- function(x, ...) {
  formula(x$fits[[1]])
}

#' @export
update.graunt_fits <- function(object, ...) {
  update.graunt_fit(object, ...)
}

#' @export
fitted.graunt_fits <- function(object, ...) {
  stack_groups(object, function(fit, i) cbind(fit$data[fit$variables], fitted = fitted(fit)))
}

#' @export
residuals.graunt_fits <- function(object, ...) {
  stack_groups(object, function(fit, i) {
    cbind(fit$data[fit$variables], residual = residuals(fit, ...))
  })
}

#' @rdname graunt_fits
#' @export
summary.graunt_fits <- function(object, ...) {
  rlang::set_names(lapply(object$fits, summary, ...),
                   describe_groups(object$keys, seq_along(object$fits)))
}

#' @rdname graunt_fits
#' @export
print.graunt_fits <- function(x, ...) {
  count <- length(check_format(x)$fits)
  say(count, if (count == 1) " fit" else " fits", " by ", toString(names(x$keys)), ": ",
      sub(":.*", "", x$fits[[1]]$title))
  say(deparse1(formula(x)))
  first <- x
  first$fits <- utils::head(x$fits, 12)
  first$keys <- utils::head(x$keys, 12)
  rows <- glance(first)
  shown <- c(names(x$keys), "deviance", "df.residual", "AIC", "sigma", "converged", "on_bound",
             "identified")
  print(rows[intersect(shown, names(rows))], digits = 4, row.names = FALSE)
  unsettled <- which(!vapply(x$fits, function(fit) fit$converged && !length(fit$infinite), NA))
  lapply(c(
    if (count > 12) paste("... and", count - 12, "more; see glance()."),
    if (length(unsettled) > 0) {
      paste0("Unconverged, or with infinite estimates: ",
             list_some(describe_groups(x$keys, unsettled), sep = "; "), ".")
    },
    if (nrow(x$failed) > 0) {
      paste0("Failed: ", list_some(describe_groups(x$failed, seq_len(nrow(x$failed))),
                                   sep = "; "), ".")
    }
  ), say)
  invisible(x)
}

#' @rdname graunt_fits
#' @export
plot.graunt_fits <- function(x, ...) {
  draw(autoplot.graunt_fits(x, ...))
}

#' @rdname graunt_fits
#' @exportS3Method ggplot2::autoplot
autoplot.graunt_fits <- function(object, ...) { # nolint: object_name.
  open_to_layers(plot_groups(check_format(object)$fits[[1]], object, ...))
}

#' Plot the fits of one or more groups
#' @param fit The first fit, which picks the method.
#' @param x Fits for several groups.
#' @param ... The plot's own arguments.
#' @noRd
plot_groups <- function(fit, x, ...) {
  UseMethod("plot_groups")
}

#' One fit as the only group
#' @param fit A fit.
#' @noRd
as_groups <- function(fit) {
  list(keys = new_frame(list(), 1), fits = list(check_format(fit)),
       format_version = format_version)
}
