# read_mortality() against a bare fread(), on simulated files.
# With graunt installed, run: Rscript inst/bench/read.R
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "helpers.R"))

#' Write a file of about so many rows, and give its path
#' @param rows Number.
#' @param form String.
write_counts <- function(rows, form) {
  data <- expand.grid(age = c(0:98, "99+"), sex = c("female", "male"), year = 2001:2020,
                      county = sprintf("County %d", seq_len(rows / 4000)))[4:1]
  data$exposure <- round(stats::runif(rows, 100, 1e5), 2)
  data$deaths <- stats::rpois(rows, data$exposure / 100)
  path <- tempfile(fileext = ".txt")
  switch(form,
    csv = data.table::fwrite(data, path),
    shuffled = data.table::fwrite(data[sample(rows), ], path),
    semicolons = data.table::fwrite(data, path, sep = ";", dec = ","),
    wonder = {
      labels <- rep(data[1:4], each = 2)
      names(labels) <- paste0(rep(c("County", "Year", "Sex", "Ages"), each = 2), c("", " Code"))
      data.table::fwrite(c(list(Notes = rep(NA, rows)), labels, list(
        Deaths = data$deaths, Population = round(data$exposure)
      )), path, sep = "\t", quote = TRUE)
      cat('"---"\n"Dataset: Simulated"\n', file = path, append = TRUE)
    }
  )
  path
}

#' Time both on one file
#' @inheritParams write_counts
compare <- function(rows, form) {
  path <- write_counts(rows, form)
  on.exit(unlink(path))
  ours <- function() suppressMessages(read_mortality(path))
  peer <- function() {
    suppressWarnings(data.table::fread(path, dec = if (form == "semicolons") "," else "."))
  }
  stopifnot(sum(ours()$deaths) == sum(peer()[[if (form == "wonder") "Deaths" else "deaths"]]))
  times <- time_jobs(list(graunt = ours, fread = peer), rounds = 5)
  data.frame(form, rows, t(times), ratio = times[["graunt"]] / times[["fread"]])
}

set.seed(1)
show_results("Seconds to read a file", Map(
  compare, c(1e6, 1e6, 1e6, 1e6, 1e7), c("csv", "shuffled", "semicolons", "wonder", "csv")
))
