#' Read ages and age groups
#'
#' Turns numbers or labels into the lower bound and the width of each age
#' group. Every function in graunt reads its ages this way.
#'
#' | Label | `age` | `width` |
#' |---|---|---|
#' | `"1-4"`, `"1 to 4"`, `"01-04 years"`, `"[1,5)"` | 1 | 4 |
#' | `"<1"`, `"under 1"`, `"less than 1 year"` | 0 | 1 |
#' | `"85+"`, `"85 and over"`, `">=85"`, `"85-"`, `"over 84"` | 85 | `Inf` |
#' | `"7"`, among labels such as the above | 7 | 1 |
#'
#' Labels may also be in French, German or Spanish (`"85 ans ou plus"`, `"5 bis unter 10 Jahre"`,
#' `"de 1 a 4"`), or be Eurostat's codes (`"Y_LT1"`, `"Y5-9"`, `"Y_GE85"`).
#'
#' A range includes its last year of age. But when all the ranges join end to
#' start, three or more of them as in `"0-5"`, `"5-10"`, `"10-15"`, the ends are
#' read as exact ages, with a message. So is `"0-1"` beside `"1-4"`. In the
#' same way `"over 85"` starts at 85 when the group before it ends there.
#'
#' Numbers are lower bounds: each group reaches up to the next number. The
#' same goes for text that holds only numbers, or numbers and an open group
#' (`"0"`, `"1"`, `"5"`, `"15+"`) unless most are consecutive. Ages above 150 are
#' refused, since they are codes for something else.
#'
#' @param x Numeric, character or factor vector. `NA` gives `NA`.
#' @param open Flag: whether the oldest group is open when it is a bare
#'   number. If not, it is as wide as the one before.
#' @return A data frame with a row for each element of `x`, and the columns
#'   `age` and `width`, in years. An open group has the width `Inf`.
#' @examples
#' parse_ages(c("<1", "1-4", "5 to 9", "85+"))
#' parse_ages(c(0, 1, 5, 10))
#' @export
parse_ages <- function(x, open = is.numeric(x)) {
  check_needed("x")
  ages <- read_ages(x, "x")
  check_flag(open, "open")
  known <- which(!is.na(ages$age))
  ages$width[known] <- fill_widths(ages$age[known], ages$width[known],
                                   rep.int(1L, length(known)), open)
  new_frame(ages)
}

oldest_age <- 150

#' Read ages, leaving the width of a bare number missing
#' @param x Vector of numbers or labels.
#' @param name String: what to call it in an error.
#' @return A list of `age` and `width`.
#' @noRd
read_ages <- function(x, name) {
  if (is.character(x) || is.factor(x)) {
    labels <- unique(as.character(x))
    ages <- lapply(read_age_labels(labels, name), `[`, match(x, labels))
  } else if (is.numeric(x) || (is.logical(x) && all(is.na(x)))) {
    ages <- list(age = as_double(x), width = rep(NA_real_, length(x)))
  } else {
    stop_graunt("{.field {name}} must hold numbers or labels such as
                 {.val 1-4}, not {describe_value(x)}.")
  }
  plausible <- is.numeric(x) && cpp_all_within(ages$age, oldest_age)
  bad <- if (!plausible) which(ages$age < 0 | ages$age > oldest_age | ages$width <= 0)
  if (length(bad) > 0) {
    stop_graunt(c(
      "{.field {name}} has impossible ages: {list_some(unique(x[bad]))}.",
      i = "Ages run upwards from 0 to {oldest_age}."
    ))
  }
  ages
}

# In these patterns N stands for a number, after normalise_age_labels().
age_forms <- c(
  range = "^N(?:-|to|_|\\.\\.)N$",
  bare = "^N$",
  open = "^(?:N(?:\\+|-|plus|(?:and|or|&)(?:over|older|above|more|up))|>=N)$",
  under = "^(?:<|under|lessthan|below)N$",
  bracket = "^(?:\\[N,N\\)|N(?:-|to)(?:<|under)N)$",
  from = "^\\[N,inf[])]$",
  over = "^(?:>|over|above)N$",
  up_to = "^(?:<=N|N(?:and|or)(?:under|younger|less))$"
)

#' Reduce labels to lower case, plain signs, and no spaces or filler words
#' @param labels Character vector.
#' @noRd
normalise_age_labels <- function(labels) {
  text <- fold_text(labels)
  worded <- which(grepl("[a-z(*]", text))
  for (i in seq_len(if (length(worded) > 0) length(age_words) else 0)) {
    text[worded] <- gsub(names(age_words)[i], age_words[[i]], text[worded], perl = TRUE)
  }
  # A space between digits must stay, or "1 4" would become 14.
  gsub("(?<!\\d)\\s|\\s(?!\\d)", "", text, perl = TRUE)
}

# Patterns and their replacements, in order, that leave a label in the words of `age_forms`.
age_words <- c(
  "^\\s*y_?lt" = "<", "^\\s*y_?ge" = ">=", "^\\s*y_?gt" = ">", "^\\s*y_?le" = "<=",
  "^\\s*y(?=\\d)|(?<=[a-z+])\\s*(\\(?\\d\\))$|\\s*\\[(note )?\\d+\\]$|\\*+$" = "",
  "^\\s*(age at (time of )?death|age[ _]?group|age[ds]?|alter|edad)[\\s_:,]*|of age|revolus?" = "",
  "\\b(d')?(un|one|eine?m?)(?= (an|ano|year|jahr)\\b)" = "1",
  "y(ea)?rs?( old)?|-?\\s*ja(e)?hr(ige[nr]?|en?)?( alt)?\\b|(?<![a-z])an(s|os?)?\\b" = " ",
  "\\b(moins (de |d')?|unter|weniger als|meno(s|r|res) de|younger than)" = "under",
  "\\b(plus de|u(e)?ber|mehr als|ma(s|yores) de|more than|older than)\\s*(?=\\d)" = "over",
  "(?<![a-z])(et|ou|und|oder|u\\.|y|o)\\s*(plus|\\+|mehr|a(e)?lter|daruber|mas|au-dela)" = "+",
  "\\b(and|or|&)\\s*\\+|en adelante" = "+", "^\\s*(ab|a partir de)\\s" = ">=",
  "^\\s*(from|de|von)\\s" = "", "(?<![a-z])(a|(- ?)?bis|hasta|through)(?=[\\s\\d])" = "to"
)

#' The form of each label
#' @param text Character vector from `normalise_age_labels()`.
#' @return Names from `age_forms`; `NA` for a label that is no age.
#' @noRd
age_form <- function(text) {
  shape <- gsub("\\d+(?:\\.\\d+)?", "N", text, perl = TRUE)
  form <- ifelse(is.na(text), "missing", NA)
  for (candidate in names(age_forms)) {
    if (!anyNA(form)) break
    form[grepl(age_forms[[candidate]], shape, perl = TRUE)] <- candidate
  }
  form
}

#' Read distinct labels
#' @param labels Character vector without repeats.
#' @param name String: what to call it in an error.
#' @noRd
read_age_labels <- function(labels, name) {
  text <- normalise_age_labels(labels)
  form <- age_form(text)
  if (anyNA(form)) {
    stop_graunt(c(
      "Cannot read {.field {name}} as ages:
       {list_some(encodeString(labels[is.na(form)], quote = '\"'))}.",
      i = "Write ages like {.val {c('7', '<1', '1-4', '85+')}}, and remove rows
           of totals or unknown ages."
    ))
  }
  number <- function(pattern) as.double(sub(pattern, "\\1", text, perl = TRUE))
  first <- number("^\\D*(\\d+(?:\\.\\d+)?).*")
  last <- number(".*?(\\d+(?:\\.\\d+)?)\\D*$")
  age <- replace(first, form %in% c("under", "up_to"), 0)
  end <- last + (form == "up_to")
  ranges <- form == "range"
  end[ranges] <- range_ends(first[ranges], last[ranges],
                            first[form %in% c("open", "from")])
  end[form == "bare"] <- if (are_lower_bounds(first, form)) NA else
    first[form == "bare"] + 1
  unbounded <- form %in% c("open", "from", "over")
  age <- age + (form == "over" & !age %in% end[!unbounded])
  list(age = age, width = replace(end, unbounded, Inf) - age)
}

#' Where ranges such as "5-9" end
#' @param first,last Numeric vectors: the two numbers of each range.
#' @param open Numeric vector: where open groups start.
#' @noRd
range_ends <- function(first, last, open) {
  starts <- c(first, open)
  touching <- last > first & last %in% starts
  exact <- sum(touching) >= 2 && all(touching | last == max(last))
  if (exact) {
    inform_graunt("Each range of ages ends where the next begins, so
                   {first[1]}-{last[1]} is taken to stop before age {last[1]}.")
  }
  infants <- first == 0 & last == 1 & touching
  fractional <- first != trunc(first) | last != trunc(last)
  last + !(exact | infants | fractional)
}

#' Whether the bare numbers among some labels are bounds, not single years
#' @param first Numeric vector: the first number in each label.
#' @param form Character vector: each label's form.
#' @noRd
are_lower_bounds <- function(first, form) {
  if (all(form %in% c("bare", "missing"))) {
    return(TRUE)
  }
  if (!all(form %in% c("bare", "open", "missing"))) {
    return(FALSE)
  }
  bounds <- sort(unique(first))
  length(bounds) > 2 && mean(diff(bounds) == 1) <= 0.5
}

#' Label age groups
#' @param age,width Numeric vectors.
#' @return Labels that `parse_ages()` reads back.
#' @noRd
format_ages <- function(age, width) {
  label <- paste0(age, "-", age + width - 1)
  label[width %in% c(1, NA)] <- age[width %in% c(1, NA)]
  exact <- which(age %% 1 != 0 | width %% 1 != 0)
  label[exact] <- paste0("[", age[exact], ",", (age + width)[exact], ")")
  label[width %in% Inf] <- paste0(age[width %in% Inf], "+")
  label
}

#' Read ages if that is what they are
#' @param x Vector.
#' @return As `read_ages()`, or `NULL`.
#' @noRd
try_ages <- function(x) {
  tryCatch(without_messages(read_ages(x, "age")), graunt_error = function(e) NULL)
}

#' Make text that holds ages sort by age
#' @param x Vector.
#' @return A factor, or `x` if it is anything else.
#' @noRd
ages_in_order <- function(x) {
  labels <- if (is.character(x)) unique(x)
  ages <- try_ages(labels)
  if (is.null(ages)) x else factor(x, labels[order(ages$age, ages$width)])
}
