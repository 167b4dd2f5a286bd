# Eurostat's bulk TSV, old and new, and SDMX-CSV.

# The values of datasets, by their codes.
eurostat_datasets <- c(
  deaths = "demo_(r_)?(magec|mager|mwk|mweek|mmonth|minf_|deaths)|hlth_cd_(aro|ynro|anr)",
  population = "demo_(r_)?(pjan(?!ind)|d2jan)|proj_\\d+np", ex = "demo_(r_)?(mlexpec|mlifexp)"
)
eurostat_indicators <- c(DEATHRATE = "mx", PROBDEATH = "qx", SURVIVORS = "lx", PYLIVED = "Lx",
                         TOTPYLIVED = "Tx", LIFEXP = "ex", PROBSURV = "px", NUMBERDYING = "dx")

#' Read Eurostat's bulk TSV
#' @inheritParams read_any_table
#' @return A list from `new_table()`, or `NULL` for another format.
#' @noRd
read_eurostat_tsv <- function(grid, options) {
  # A spreadsheet may have put the keys in columns of their own.
  top <- grid$head[seq_len(min(20, nrow(grid$head))), , drop = FALSE]
  found <- grep("^(\\w+,)*(geo\\\\time\\w*|time\\w*\\\\geo|\\w+\\\\(time\\w*|geo))$", top,
                ignore.case = TRUE)[1]
  if (is.na(found)) {
    return(NULL)
  }
  above <- row(top)[found]
  corner <- col(top)[found]
  header <- top[above, ]
  body <- grid$body(above + 1)
  across <- which(nzchar(header) & seq_along(header) > corner)
  if (length(across) == 0) {
    stop_graunt("There are no columns of values after {.val {header[corner]}}.")
  }
  rows <- which(!is_blank(body[[across[1]]]))
  if (ends_short(grid, max(across)) || any(grepl("\t$", grid$last_line))) {
    stop_truncated("its last line stops short", options)
    rows <- setdiff(rows, length(body[[1]]))
  }
  body <- lapply(body, take_column, rows)
  names <- strsplit(paste(header[seq_len(corner)], collapse = ","), "[,\\\\]")[[1]]
  joint <- as_labels(do.call(paste, c(lapply(body[seq_len(corner)], as_labels), sep = ",")))
  codes <- strsplit(levels(joint), ",", fixed = TRUE)
  if (any(lengths(codes) != length(names) - 1)) {
    stop_graunt("Line {rows[which.max((lengths(codes) != length(names) - 1)[joint])] + above}
                 does not have a code for each of {toString(names[-length(names)])}.")
  }
  row <- rep.int(seq_along(rows), length(across))
  keys <- lapply(seq_len(length(names) - 1), function(j) {
    take_column(with_labels(joint, trimws(vapply(codes, `[`, "", j))), row)
  })
  keys <- c(keys, list(with_labels(rep(seq_along(across), each = length(rows)), header[across])))
  cells <- as_labels(unlist(lapply(body[across], function(x) as.character(as_labels(x)))))
  eurostat_table(rlang::set_names(keys, names), cells, rows[row] + above, NULL,
                 basename(options$path),
                 options)
}

#' Read SDMX-CSV, with codes, labels or both
#' @inheritParams read_eurostat_tsv
#' @noRd
read_sdmx <- function(grid, options) {
  above <- which.max(rowSums(array(startsWith(grid$head, "OBS_VALUE"), dim(grid$head))))
  header <- sub(":.*", "", grid$head[above, ])
  time <- match("TIME_PERIOD", header)
  if (is.na(time) || !"OBS_VALUE" %in% header) {
    return(NULL)
  }
  body <- grid$body(above + 1)
  rows <- which(!is_blank(body[[time]]))
  if (ends_short(grid, max(which(nzchar(header))))) {
    stop_truncated("its last line stops short", options)
    rows <- setdiff(rows, length(body[[1]]))
  }
  body <- lapply(body, take_column, rows)
  about <- header %in% c("DATAFLOW", "STRUCTURE", "STRUCTURE_ID", "STRUCTURE_NAME", "LAST UPDATE",
                         "ACTION")
  dimensions <- which(!about & seq_along(header) <= time)
  # With STRUCTURE_NAME, each code has its label in the next column.
  if ("STRUCTURE_NAME" %in% header) dimensions <- dimensions[seq_along(dimensions) %% 2 == 1]
  code <- function(x) {
    with_labels(as_labels(x), sub("^([A-Za-z0-9_-]+): ?.+", "\\1", levels(as_labels(x))))
  }
  flags <- lapply(body[header %in% c("OBS_FLAG", "CONF_STATUS")], code)
  dataset <- unlist(lapply(body[about], function(x) levels(as_labels(x))))
  eurostat_table(rlang::set_names(lapply(body[dimensions], code), header[dimensions]),
                 body[[match("OBS_VALUE", header)]], rows + above, merge_flags(flags),
                 c(dataset, basename(options$path)), options)
}

#' Name the keys and values of either format
#' @param keys Named list of factors, by Eurostat's names.
#' @param cells The column of values.
#' @param line Integer vector.
#' @param flag Factor, or `NULL`.
#' @param dataset Character vector: whatever may name the dataset.
#' @inheritParams read_any_table
#' @noRd
eurostat_table <- function(keys, cells, line, flag, dataset, options) {
  names(keys) <- tolower(names(keys))
  places <- levels(keys[["geo"]])
  sums <- grep("^(EU|EA|EEA)(\\d|$)|^EFTA$|^DE_TOT$|^FX$", places, value = TRUE)
  regional <- any(grepl("^[A-Z]{2}[A-Z0-9]{1,3}$", setdiff(places, sums)))
  ours <- c(geo = if (regional) "region" else "country", time = "year", time_period = "year",
            icd10 = "cause")
  names(keys) <- ifelse(names(keys) %in% names(ours), ours[names(keys)], names(keys))
  if (length(sums) > 0 && length(places) > 1 || regional && length(unique(nchar(places))) > 1) {
    inform_graunt("Some areas include others{example}, so they must not be summed.",
                  example = if (length(sums) > 0) paste0(", as ", sums[1], " does") else "")
  }
  kind <- eurostat_kind(keys, dataset, options)
  numbers <- read_numbers(list(cells), kind, line, options, ",")
  if (identical(levels(keys[["unit"]]), "THS")) numbers$values[[1]] <- 1000 * numbers$values[[1]]
  if (kind %in% c("mx", "qx")) {
    numbers$values[[1]] <- rescale_values(numbers$values[[1]], kind, "", dataset, options, kind)
  }
  table <- new_table("Eurostat", keys, rlang::set_names(numbers$values, kind), line,
                     merge_flags(c(list(flag), numbers$flags)),
                     optional = setdiff(names(keys), c("sex", "age", ours)))
  if (kind == "value") widen_measures(table, "indic_de",
                                      eurostat_measures(keys$indic_de)) else table
}

#' What a dataset's values are
#' @inheritParams eurostat_table
#' @return A kind, or `"value"` if the key `indic_de` names several.
#' @noRd
eurostat_kind <- function(keys, dataset, options) {
  if (!all(is.na(eurostat_measures(keys[["indic_de"]])))) {
    return("value")
  }
  units <- levels(keys[["unit"]])
  if (length(units) > 1) {
    stop_graunt("The values are in several units: {toString(units)}. Download one of them.")
  }
  coded <- vapply(eurostat_datasets, function(x) any(grepl(x, tolower(dataset), perl = TRUE)), NA)
  counted <- all(units %in% c("NR", "PER", "THS", "Number", "Person"))
  kind <- c(if (any(units %in% c("YR", "Year"))) "ex", if (counted) names(which(coded)),
            if (counted) title_kind(dataset[-length(dataset)]))
  kind_of_nameless(new_frame(list(), 1), utils::head(kind, 1), list(), options)
}

#' The kinds that the indicators of a life table stand for
#' @param indicators Factor, or `NULL`.
#' @noRd
eurostat_measures <- function(indicators) {
  labels <- as.character(levels(indicators))
  labelled <- header_symbols(sub("^.*\\((\\w+)\\)$", "\\1", labels))
  ifelse(labels %in% names(eurostat_indicators), eurostat_indicators[labels], labelled)
}
