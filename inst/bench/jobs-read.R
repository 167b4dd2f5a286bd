# read_mortality() against a bare fread(), on simulated files.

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

lapply(c("csv", "shuffled", "semicolons", "wonder"), function(form) {
  job(paste("read_mortality(): a million rows,", form),
      function(size) write_counts(1e6 * size, form),
      read_mortality, "data.table",
      function(path) data.table::fread(path, dec = if (form == "semicolons") "," else "."),
      function(ours, theirs) {
        c(deaths = abs(sum(ours$deaths) - sum(theirs$Deaths, theirs$deaths)))
      }, 0, 1 / 3, other_size = if (form == "csv") 10 else 0.1)
})
