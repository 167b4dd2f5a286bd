# Where a table stands in its grid: its title, header and rows of data.

#' Find the header and the first row of data
#' @param grid List from `new_grid()`.
#' @param options Named list of the user's arguments.
#' @return A list of the `title`, a string for each row above the header; the `header`, a character
#'   matrix; and the `first` row of the body.
#' @noRd
find_layout <- function(grid, options) {
  head <- grid$head
  labels <- unique(c(head))
  type <- array(classify_cells(labels, options$na)$type[match(head, labels)], dim(head))
  filled <- rowSums(head != "")
  numeric <- filled >= 2 & rowSums(type != "text" & head != "" & (head != "x" | col(head) > 1)) > 0
  first <- first_data_row(head, type, numeric)
  width <- max(which(colSums(head[first:nrow(head), , drop = FALSE] != "") > 0))
  # A header has cells over the values, which a title or a block's label has not.
  over_values <- rowSums(head[, -seq_len(which.max(colSums(head != "") > 0)),
                              drop = FALSE] != "") > 0
  last <- max(0, which(over_values[seq_len(first - 1)]))
  if (last == 0) {
    stop_graunt(c("The table has no header, so its columns are not known.",
                  i = "Add a first line such as {.val year,age,deaths,exposure}."),
                class = "graunt_no_table")
  }
  # Eurostat's data browser names the keys in a row of their own.
  skipped <- last + 1 < first && any(grepl("\\((Labels|Codes)\\)$", head[last + 1, ]))
  if (skipped) {
    named <- nzchar(head[last + 1, ])
    head[last, named] <- sub("^GEO", "Country", head[last + 1, named])
  }
  top <- header_top(head, last, over_values, grid$sep)
  header <- head[top:last, , drop = FALSE]
  if (top == last && lacks_first_name(header[seq_len(width)], head[first, seq_len(width)],
                                      grid$sep)) {
    header[] <- c("", header)[seq_along(header)]
  }
  title <- apply(head[seq_len(top - 1), , drop = FALSE], 1, function(x) {
    paste(x[x != ""], collapse = if (grid$sep == " ") " " else ", ")
  })
  list(title = as.character(title[nzchar(title)]), header = header, first = last + 1 + skipped)
}

#' The first row of a header, which has at most four
#' @param head Character matrix of cells.
#' @param last Number: the header's last row.
#' @param over_values Logical vector: whether each row has cells over the values.
#' @param sep String.
#' @noRd
header_top <- function(head, last, over_values, sep) {
  # A title's own commas or spaces spread it over several cells.
  start <- head[, 1]
  title <- sep == " " | grepl("^#|:$", start) | nchar(start) > 30
  max(last - 3, 1 + c(0, which((title | !over_values)[seq_len(last - 1)])))
}

#' Whether a header is one name short, as `write.table()` leaves it over the row names
#' @param header,row Character vectors: its cells, and those of the first row of data.
#' @inheritParams header_top
#' @noRd
lacks_first_name <- function(header, row, sep) {
  identical(which(header == ""), length(header)) && all(row != "") && (sep == " " || row[1] == "1")
}

#' The first row of the first long run of rows with numbers, below any headers
#' @param head,type Character matrices: the cells, and what each is.
#' @param numeric Logical vector: whether each row has a number beside something else.
#' @noRd
first_data_row <- function(head, type, numeric) {
  filled <- rowSums(head != "")
  wide <- which(filled >= 2)
  runs <- rle(numeric[wide])
  sizes <- runs$lengths * runs$values
  if (!any(sizes > 0)) {
    stop_graunt("There is no table of numbers in the first {head_rows} lines.",
                class = "graunt_no_table")
  }
  starts <- cumsum(runs$lengths) - runs$lengths
  # Notes above a table may hold numbers too, but have no header above them.
  headed <- starts > 0 & sizes >= min(3, max(sizes))
  run <- if (any(headed) && !(sizes[1] > 3 && sizes[1] >= max(sizes))) which.max(headed) else
    which.max(sizes)
  rows <- wide[starts[run] + seq_len(sizes[run])]
  named <- starts[run] > 0 && names_values(head[wide[starts[run]], ])
  # A header of years or ages is numbers too, and so may be the title above it.
  axis <- vapply(utils::head(rows[-length(rows)], 5), function(i) {
    is_axis_row(head[i, ], type[i, ], named)
  }, NA)
  below <- which(axis & c(!axis[-1], TRUE))
  rows[if (length(below) > 0 && (axis[1] || !named)) below[1] + 1 else 1]
}

#' Whether a row names both a key and a kind of value, and so is a whole header
#' @param cells Character vector.
#' @noRd
names_values <- function(cells) {
  about <- read_header(cells)
  any(!is.na(header_keys(cells))) && all(nchar(cells) < 60) &&
    any(!is.na(about$kind) | !is.na(about$sex))
}

#' Whether a row's numbers are years or ages that head the columns
#' @param cells,type Character vectors.
#' @param named Flag: whether a whole header stands above it.
#' @noRd
is_axis_row <- function(cells, type, named) {
  numbers <- which(type == "number" | is_year_label(cells))
  before <- cells[seq_len(min(numbers, length(cells)) - 1)]
  labelled <- any(nzchar(before) & (is_age_label(before) | sex_codes(before) %in% 1:2))
  if (length(numbers) == 0 || labelled ||
        named && any(nzchar(before) & is.na(header_keys(before)))) {
    return(FALSE)
  }
  after <- cells[seq_along(cells) >= numbers[1] & nzchar(cells)]
  if (all(is_year_label(cells[numbers]))) {
    return(numbers[1] > 1 && !any(is_age_label(after) & !is_year_label(after)))
  }
  ages <- suppressWarnings(as.double(cells[numbers]))
  dated <- lengths(ranges_in_dates(cells[numbers])) > 0
  steps <- diff(ages[!dated])
  isTRUE(all(numbers[1] > 1, sum(is_age_label(after)) >= 3, ages <= oldest_age | dated)) &&
    (sum(!dated) < 3 || mean(steps > 0) > 0.7 && length(unique(steps)) <= 5)
}

#' Whether labels are years, periods of years, or dates
#' @param x Character vector.
#' @noRd
is_year_label <- function(x) {
  grepl(paste0("^(\\d\\d?[./]\\d\\d?[./]|[xy] ?)?(1[6-9]|2[01])\\d\\d",
               "(\\.0+|[-+*]| ?[-/] ?\\d{2}(\\d\\d)?(-\\d\\d.*)?| ?\\(.*\\)|",
               " ?[a-z]{1,4}\\.?| \\d\\)|-?[mqw]\\d\\d?)?$"), fold_text(x), perl = TRUE)
}

#' Whether labels are ages, or ranges of age that have become dates
#' @inheritParams is_year_label
#' @noRd
is_age_label <- function(x) {
  text <- normalise_age_labels(x)
  first <- suppressWarnings(as.double(sub("^\\D*(\\d+).*", "\\1", text)))
  !is.na(x) & (!is.na(age_form(text)) & first <= oldest_age) %in% TRUE |
    lengths(ranges_in_dates(x)) > 0
}

#' Keep the rows of data, and say which block each is in
#' @param body List of columns.
#' @param values Integer vector: those of the values.
#' @param age Integer vector: that of the ages, if there is one.
#' @param layout List from `find_layout()`.
#' @inheritParams find_layout
#' @return A list of the `rows`; the `notes` below them; and if lines with a single label divide
#'   them, the factor of each one's `block`.
#' @noRd
find_rows <- function(body, values, age, layout, grid, options) {
  size <- length(body[[1]])
  has <- function(x, test) if (is.factor(x)) test(levels(x))[x] else !is.na(x)
  is_value <- function(x) nzchar(x) & classify_cells(x, options$na)$type != "text"
  cut <- ends_short(grid, max(values)) && is_cut_row(body, size)
  first <- body[[values[1]]]
  repeats <- repeated_headers(body, layout$header)
  check_second_header(body, values, layout, repeats)
  full <- if (is.factor(first)) all(is_value(levels(first))) else !anyNA(first)
  if (full && !cut && length(repeats) == 0) {
    return(list(rows = seq_len(size)))
  }
  data <- has(first, is_value)
  if (cut) stop_truncated("its last line stops short", options)
  odd <- which(!data)
  own <- lapply(body, take_column, odd)
  filled <- Reduce(`+`, lapply(own, Negate(is_blank)))
  data[odd] <- Reduce(`|`, lapply(own[values], has, is_value))
  if (length(age) > 0) {
    # An age without values is a row of missing ones, or the label of a block.
    data[odd] <- data[odd] | has(as_labels(own[[age]]), is_age_label) & (filled > 1 | age == 1)
  }
  data[c(repeats, if (cut) size)] <- FALSE
  end <- last_data_row(data, as_labels(body[[c(age, 1)[1]]]), length(age) > 0)
  inner <- odd < end & !data[odd] & !odd %in% repeats
  # Any other row among the data is kept, so that its text is refused and not lost.
  data[odd[inner & filled > 1]] <- TRUE
  text <- do.call(paste0, lapply(own, function(x) as.character(as_labels(x))))
  rows <- which(data & seq_len(size) <= end)
  warn_lost_rows(body, values, which(data & seq_len(size) > end), layout)
  list(rows = rows, notes = text[odd > end & filled > 0],
       block = block_labels(rows, odd[inner & filled == 1], text[inner & filled == 1],
                            layout$title))
}

#' Whether the last row is the start of one like those above it
#' @inheritParams find_rows
#' @param size Number of rows.
#' @noRd
is_cut_row <- function(body, size) {
  first <- as_labels(body[[1]])
  last <- sub("^\"", "", as.character(first[size]))
  size > 1 && !is_blank(body[[2]][size - 1]) &&
    (classify_cells(last)$type != "text" || any(startsWith(used_labels(first[-size]), last)) ||
       is_age_label(last))
}

#' The rows of a body that repeat a row of its header
#' @inheritParams find_rows
#' @param header Character matrix.
#' @noRd
repeated_headers <- function(body, header) {
  unlist(lapply(seq_len(nrow(header)), function(i) {
    rows <- TRUE
    for (j in rev(which(header[i, ] != ""))) {
      code <- if (is.factor(body[[j]])) match(header[i, j], levels(body[[j]])) else NA
      rows <- if (is.na(code)) FALSE else rows & unclass(body[[j]]) == code
      if (!any(rows)) break
    }
    # Values that happen to equal the years or ages above them have a label of their own.
    for (j in if (any(rows)) which(header[i, ] == "")) rows <- rows & is_blank(body[[j]])
    which(rows)
  }))
}

#' The last row of data. Numbers in the notes below it come after a gap, and have no age
#' @param data Logical vector.
#' @param labels Factor: the ages or, without any, the first column.
#' @param aged Flag: whether they are ages.
#' @noRd
last_data_row <- function(data, labels, aged) {
  known <- levels(labels)
  # A legend explains signs and flags.
  sound <- data &
    (if (aged) is_age_label(known) | is_total_label(known) | is_unknown_label(known) else
    !grepl("^[a-z:.*-]$|:$", known))[labels]
  end <- max(0, which(if (any(sound)) sound else data))
  end + which.min(c(data[seq_along(data) > end], FALSE)) - 1
}

#' Refuse a later header that differs from the first only over the values
#' @inheritParams find_rows
#' @param repeats Integer vector: the rows that repeat the header exactly.
#' @noRd
check_second_header <- function(body, values, layout, repeats) {
  keys <- layout$header[nrow(layout$header), , drop = FALSE]
  other <- if (any(nzchar(keys[-values]))) {
    repeated_headers(body[-values], keys[, -values, drop = FALSE])
  } else if (length(values) > 1 && all(is_year_label(keys[values]))) {
    years <- lapply(body[values], function(x) is_year_label(levels(as_labels(x)))[as_labels(x)])
    which(Reduce(`&`, c(years, lapply(body[-values], is_blank))))
  }
  other <- setdiff(other, repeats)
  if (length(other) > 0) {
    stop_graunt(c("Line {other[1] + layout$first - 1} starts a second table, with another header.",
                  i = "Save each table in a file of its own."))
  }
}

#' Warn of a row among the notes that has numbers for all the values
#' @inheritParams find_rows
#' @param rows Integer vector: those below the data that have some.
#' @noRd
warn_lost_rows <- function(body, values, rows, layout) {
  text <- lapply(body, function(x) as.character(as_labels(take_column(x, rows))))
  counts <- lapply(text[values], function(x) classify_cells(x)$type == "number" & !is_year_label(x))
  lost <- rows[Reduce(`&`, counts) & !endsWith(text[[1]], ":")]
  if (length(lost) > 0) {
    warn_graunt("Line {lost[1] + layout$first - 1} has numbers but no age that can be read, and is
                 left out as a note.")
  }
}

#' The labels of each row's blocks
#' @param rows,starts Integer vectors: the rows of data, and those of the labels.
#' @param labels,title Character vectors.
#' @return A list of factors, named `sex`, `year` or `group`.
#' @noRd
block_labels <- function(rows, starts, labels, title) {
  # Rules and page numbers divide nothing.
  real <- grepl("[[:alnum:]]", labels) & !startsWith(labels, "#")
  if (!any(real)) {
    return(list())
  }
  # The first block's label may stand above the header.
  above <- if (starts[real][1] > rows[1]) c("", title)[length(title) + 1]
  labels <- c(above, labels[real])
  starts <- c(if (!is.null(above)) 0, starts[real])
  about <- read_header(labels)
  about$sex[about$total & is.na(about$sex) & any(!is.na(about$sex))] <- "total"
  said <- list(sex = about$sex, year = about$year)
  plain <- rowSums(!is.na(new_frame(said))) > 0
  if (!all(plain) || length(unique(about$rest)) > 1) said <- list(group = labels)
  lapply(Filter(function(x) !all(is.na(x)), said), function(x) {
    codes <- findInterval(rows, starts[!is.na(x)]) + 1L
    take_column(with_labels(codes, c("", x[!is.na(x)])), seq_along(rows))
  })
}
