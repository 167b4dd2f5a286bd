quietly <- function(code) {
  suppressMessages(code, classes = "graunt_message")
}

expect_refusal <- function(code, pattern) {
  error <- testthat::expect_error(quietly(code), class = "graunt_error")
  testthat::expect_match(gsub("\\s+", " ", conditionMessage(error)), pattern)
}

expect_within <- function(actual, expected, tolerance) {
  testthat::expect_gt(length(actual), 0)
  testthat::expect_true(length(expected) %in% c(1, length(actual)))
  testthat::expect_lte(max(abs(actual - expected)), tolerance,
                       label = deparse1(substitute(actual)))
}

real_file <- function(...) {
  folder <- Sys.getenv("GRAUNT_REAL_DATA")
  testthat::skip_if(!nzchar(folder), "GRAUNT_REAL_DATA is not set")
  file.path(folder, ...)
}

read_hmd <- function(name, skip = 2) {
  utils::read.table(real_file("hmd", name), skip = skip, header = TRUE,
                    na.strings = ".")
}

abridged_ages <- c(0, 1, seq(5, 85, by = 5))

# Expected counts under a made-up schedule with infant and old-age mortality.
made_up_counts <- function(age = abridged_ages, people = 2e5) {
  width <- c(diff(age), 10)
  middle <- age + width / 2
  rate <- 0.03 * exp(-3 * middle) + 3e-4 + 0.9 * stats::plogis(0.1 * middle - 10.2)
  exposure <- people * width / 80 * exp(-(middle / 85)^6)
  data.frame(age = age, deaths = rate * exposure, exposure = exposure)
}

with_threads <- function(threads, code) {
  old <- options(graunt.threads = threads)
  on.exit(options(old))
  code
}

# Central differences of a vector-valued function.
jacobian <- function(f, x, step = 1e-5 * pmax(abs(x), 1e-3)) {
  columns <- lapply(seq_along(x), function(i) {
    shift <- replace(0 * x, i, step[i])
    (f(x + shift) - f(x - shift)) / (2 * step[i])
  })
  do.call(cbind, columns)
}

expect_draws <- function(plot) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  testthat::expect_s3_class(plot, "ggplot")
  testthat::expect_silent(print(plot))
}
