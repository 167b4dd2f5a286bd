# Integrals along and across the lifelines of a Lexis model. They are in R because
# the model is made of the user's R functions.

#' Call one of the user's functions, and check what it returns
#' @param value Function, or a constant.
#' @param arguments List of numeric vectors.
#' @param name String.
#' @noRd
evaluate_intensity <- function(value, arguments, name) {
  size <- length(arguments[[1]])
  if (!is.function(value) || size == 0) {
    return(rep(if (size > 0) value else 0, size))
  }
  result <- tryCatch(do.call(value, arguments), error = function(e) {
    stop_graunt(c("{.arg {name}} failed: {conditionMessage(e)}", i = "It must take vectors."))
  })
  # One value is a constant only if the ends give the same by themselves.
  constant <- length(result) == 1 && all(vapply(c(1, size), function(i) {
    identical(do.call(value, lapply(arguments, `[`, i)), result)
  }, NA))
  if (!is.numeric(result) || !(constant || length(result) == size)) {
    stop_graunt("{.arg {name}} must return a number for each element of its arguments.")
  }
  bad <- which(is.na(result) | result < 0)
  if (length(bad) > 0) {
    stop_graunt(c(
      "{.arg {name}} is {result[bad[1]]} at {toString(signif(vapply(arguments, `[`, 0, bad[1])))}.",
      i = "It must be 0 or more over the whole life of everyone concerned."
    ))
  }
  rep_len(as.double(result), size)
}

#' The birth intensity
#' @param model A Lexis model.
#' @param time Numeric vector.
#' @noRd
births_at <- function(model, time) {
  evaluate_intensity(model$births, list(time), "births")
}

#' The force of mortality, kept finite
#' @inheritParams births_at
#' @param age Numeric vector.
#' @noRd
hazard_at <- function(model, time, age) {
  formal <- if (is.function(model$hazard)) formals(args(model$hazard))
  names <- setdiff(names(formal), "...")
  needed <- names[vapply(formal[names], rlang::is_missing, NA) |
                    names %in% c("age", "x", "time", "year")]
  arguments <- if (length(needed) == 1) {
    if (needed %in% c("t", "time", "year")) list(time) else list(age)
  } else if (isTRUE(needed[1] == "age" || needed[2] %in% c("t", "time", "year"))) {
    list(age, time)
  } else {
    list(time, age)
  }
  pmin(evaluate_intensity(model$hazard, arguments, "hazard"), 1e6)
}

# Beyond the oldest human age only a toy hazard leaves anyone alive, and panels
# grow. Near age 0 they shrink, where a hazard may be infinite.
far_ages <- 150 * 1.1^(1:80)
first_ages <- 4^-(14:1)

#' The hazard summed along lifelines
#' @param model A Lexis model.
#' @param birth,from,to Numeric vectors: the time of birth, and two ages.
#' @param order Number of nodes in each panel.
#' @noRd
cumulative_hazard <- function(model, birth, from, to, order) {
  if (!is.function(model$hazard)) {
    return(model$hazard * (to - from))
  }
  lines <- seq_along(birth)
  # A line is cut at its birthdays and at each new year.
  years <- pmax(0, pmin(ceiling(to), oldest_age) - floor(from))
  line <- rep(lines, years)
  birthdays <- sequence(years, pmin(floor(from), oldest_age))
  fixed <- c(first_ages, far_ages[far_ages < max(to)])
  cut <- c(from, to, birthdays, birthdays + (-birth[line]) %% 1, rep(fixed, each = length(lines)))
  line <- c(lines, lines, line, line, rep(lines, length(fixed)))
  inside <- which(cut >= from[line] & cut <= to[line])
  inside <- inside[order(line[inside], cut[inside], method = "radix")]
  cut <- cut[inside]
  line <- line[inside]
  panels <- which(diff(line) == 0 & diff(cut) > 0)
  rule <- quadrature(cut[panels], cut[panels + 1], order)
  line <- rep(line[panels], each = order)
  sum_by(rule$weight * hazard_at(model, birth[line] + rule$node, rule$node), line, length(lines))
}

#' The age beyond which next to nobody is alive at some time
#' @param model A Lexis model.
#' @param time,age Numbers. Only those older than `age` are of interest.
#' @noRd
oldest_alive <- function(model, time, age) {
  largest <- 0
  ages <- c(seq(5, oldest_age, by = 5), far_ages)
  for (old in c(age, ages[ages > age])) {
    survival <- exp(-cumulative_hazard(model, time - old, 0, old, 3))
    alive <- births_at(model, time - old) * survival
    largest <- max(largest, alive)
    # If nobody was born in these cohorts, survival alone must decide.
    least <- if (largest == 0) 1e-300 else 1e-9
    if (all(old > age, alive <= 1e-12 * largest, survival < least)) {
      return(old)
    }
  }
  if (largest == 0) {
    return(max(ages))
  }
  stop_graunt("The population has no end: mortality is too low, or past births too many.")
}

#' The mean deaths, mid-year population, and count in both, of one region
#' @param model A Lexis model.
#' @param year,age,width Numbers.
#' @return A data frame of one row.
#' @noRd
region_means <- function(model, year, age, width) {
  end <- if (width == Inf) oldest_alive(model, year + 0.5, age) else age + width
  means <- lapply(c(5, 7), function(order) integrate_region(model, year, age, end, order))
  if (any(abs(means[[1]] - means[[2]]) > 1e-4 * means[[2]])) {
    warn_graunt("The means at age {format_ages(age, width)} in {year} are good to fewer than four
                 digits, because the births or the hazard change abruptly.")
  }
  new_frame(as.list(means[[2]]))
}

#' Integrate over the cohorts that pass through a region
#' @param model A Lexis model.
#' @param year,age,end Numbers: the region is one year, from `age` to `end`.
#' @param order Number of nodes in each panel.
#' @noRd
integrate_region <- function(model, year, age, end, order) {
  # Cohorts are known by their age at mid-year.
  halves <- seq(0, oldest_age, by = 0.5)
  cuts <- c(outer(c(age, end), c(-0.5, 0, 0.5), `+`), halves, halves + (year + 0.5) %% 0.5,
            far_ages, outer(first_ages[8:14], c(-0.5, 0, 0.5), `+`))
  cuts <- sort(unique(round(cuts[cuts >= age - 0.5 & cuts <= end + 0.5], 10)))
  rule <- quadrature(cuts[-length(cuts)], cuts[-1], order)
  middle <- rule$node
  birth <- year + 0.5 - middle
  enters <- pmax(age, middle - 0.5)
  leaves <- pmin(end, middle + 0.5)
  counted <- middle > age & middle < end
  middle <- pmin(pmax(middle, enters), leaves)
  entering <- rule$weight * births_at(model, birth) *
    exp(-cumulative_hazard(model, birth, 0 * birth, enters, order - 2))
  early <- cumulative_hazard(model, birth, enters, middle, order)
  late <- cumulative_hazard(model, birth, middle, leaves, order)
  present <- entering * counted * exp(-early)
  c(deaths = -sum(entering * expm1(-early - late)), population = sum(present),
    both = -sum(present * expm1(-late)))
}
