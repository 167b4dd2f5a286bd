# What the words of a header or a title mean. The patterns are matched after fold_words().

value_kinds <- c("deaths", "exposure", "population", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex",
                 "births")

# The first that matches counts, so that "death rate" is not "deaths".
kind_words <- c(
  qx = paste0("prob(ability|abilities)? (of )?(death|dying)|death prob\\w*|quotients?|",
              "probabilites? de deces|sterbewahrscheinlichkeit(en)?|riesgo de muerte|",
              "probabilidad(es)? de (muerte|morir|fallecer)"),
  mx = paste0("(central )?(death|mortality) rates?|taux de (mortalite|deces)|",
              "sterbe(rate|ziffer)n?|mortalitatsraten?|tasas? de mortalidad"),
  ex = paste0("life expectanc(y|ies)|expectation of life|esperance de vie|lebenserwartung|",
              "esperanza de vida"),
  lx = "survivors|number surviving|survivants|u(e)?berlebende|supervivientes",
  exposure = paste0(
    "exposures?( to risk)?|exposed( to risk)?|exposition|exposicion|expuestos|",
    "person ?years?( at risk)?|pyears|pyrs|py|personnes? annees?|annees? personnes?|",
    "personenjahre|personas? anos?|anos? personas?|risikojahre|(pop(ulation)? )?at risk|",
    "(mid ?year|mean|average) pop(ulation)?|population moyenne|poblacion media|",
    "(mittlere |durchschnitts)bevo(e)?lkerung"
  ),
  deaths = paste0("deaths?|dead|died|deces|decedes|morts|gestorbene[nr]?|verstorbene[nr]?|",
                  "(sterbe|todes)fa(e)?lle|tote|defunciones|muertes|fallecidos|fallecimientos"),
  population = paste0("pop|populations?|inhabitants|residents|habitants|bevo(e)?lkerung(sstand)?|",
                      "einwohner(zahl)?|poblacion|habitantes"),
  births = "(live )?births|naissances|(lebend)?geborene|geburten|nacimientos"
)

key_words <- c(
  cohort = "cohort|generation|birth|naissance|geburtsjahr\\w*|jahrgang|nacimiento",
  age = "ages?|age ?(group|grp|gp|band|class|cat)s?|alter\\w*|lebensalter|edad(es)?|^x",
  year = paste0("years?|yr|annees?|^an|\\w*jahre?|anos?|anio|period[eo]?|^time|zeit\\w*|date|",
                "stichtag|fecha"),
  sex = "sex[eo]?s?|gender|genre|geschlecht|genero",
  cause = "causes?|causas?|\\w*ursachen?|icd ?\\d*",
  country = "country|countries|pays|staat|pais|pop ?name|^land",
  width = "^width$"
)

# A header with one of these is about the values, and does not hold them.
derived_words <- paste0(
  "%|\\b(percent\\w*|pct|share|proportion|ratio|expected|standard\\w*|adjusted|crude|lower|upper|",
  "ci|se|error|cumul\\w*|change|excess|log|anteil|prozent|pourcentage|porcentaje)\\b"
)
rate_words <-
  "\\b(rates?|taux|\\w*ziffern?|raten?|tasas?|per|pour|je|pro|por (mil|cien|\\d))\\b|\u2030"
filler_words <- paste0(
  "\\b(number|numbers|no|n|nb|num|count|counts|nombre|effectifs?|anzahl|zahl|numero|of|d|de|des|",
  "du|der|in|en|the|values?|valeurs?|wert|valor|obs|x|y|years?|observed)\\b"
)

#' Whether words hold a pattern as whole words
#' @param words Character vector.
#' @param pattern String.
#' @noRd
has_words <- function(words, pattern) {
  grepl(paste0("\\b(", pattern, ")\\b"), words, perl = TRUE)
}

#' The words of headers, with `DeathsMale2019` taken apart
#' @param text Character vector.
#' @noRd
header_words <- function(text) {
  text <- gsub("(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-zA-Z])(?=[12]\\d{3}\\b)", " ", text, perl = TRUE)
  fold_words(text)
}

#' The life-table symbols in headers, whose letter case matters
#' @inheritParams header_words
#' @noRd
header_symbols <- function(text) {
  pattern <- "^(?:.*?[^[:alpha:]])?n?_?([mqaldeMQLTDE])[_(]?[xX]\\)?(?:[^[:alpha:]].*)?$"
  letter <- ifelse(grepl(pattern, text, perl = TRUE), sub(pattern, "\\1", text, perl = TRUE), NA)
  kinds <- c(m = "mx", M = "mx", q = "qx", Q = "qx", a = "ax", l = "lx", L = "Lx", T = "Tx",
             d = "dx", D = "deaths", e = "ex", E = "ex")
  # Capitals are counts, unless they are the columns of a life table.
  if (any(letter %in% c("l", "L"))) kinds[["D"]] <- "dx" else if ("D" %in% letter)
    kinds[["E"]] <- "exposure"
  if (!"l" %in% letter && !"T" %in% letter) kinds[["L"]] <- "lx"
  unname(kinds[as.character(letter)])
}

#' What the headers of columns of values say
#' @param text Character vector.
#' @return A data frame of the `kind` of value, the `sex` and the `year`, each perhaps `NA`;
#'   whether it says `total`; and the `rest` of its words.
#' @noRd
read_header <- function(text) {
  year_pattern <-
    "(?<![\\d.,])(1[6-9]|2[01])\\d\\d( ?[-/] ?(1[6-9]|2[01])\\d\\d)?(?!\\d|[.,]\\d{3})"
  folded <- fold_text(text)
  found <- regexpr(year_pattern, folded, perl = TRUE)
  year <- replace(rep(NA_character_, length(text)), found > 0, regmatches(folded, found))
  words <- header_words(text)
  kind <- header_symbols(text)
  kind[has_words(words, kind_words[["deaths"]]) & !vapply(lapply(text, stated_per), is.null, NA) &
         !has_words(words, kind_words[["qx"]]) & is.na(kind)] <- "mx"
  in_percent <- kind %in% c("mx", "qx") & grepl("^\\S+ ?%$|^% ?\\S+$", words)
  rest <- gsub("\\b(n?[mqaldet] ?x|(1[6-9]|2[01])\\d\\d)\\b", " ", words, perl = TRUE)
  for (name in names(kind_words)) {
    own <- is.na(kind) & has_words(rest, kind_words[[name]])
    kind[own] <- name
    rest[own] <- gsub(paste0("\\b(", kind_words[[name]], ")\\b"), " ", rest[own], perl = TRUE)
  }
  rated <- kind %in% count_kinds & grepl(rate_words, rest, perl = TRUE)
  kind[rated] <- ifelse(kind[rated] == "deaths", "mx", NA)
  kind[grepl(derived_words, words, perl = TRUE) & !in_percent |
         has_words(words, "name|code|id")] <- NA
  sexes <- c(sex_words, letter = "[mfwh]")
  sex <- rep(NA_character_, length(text))
  for (pattern in paste0("\\b(", sexes, ")\\b")) {
    found <- regexpr(pattern, rest, perl = TRUE)
    own <- is.na(sex) & found > 0
    sex[own] <- substring(rest, found, found + attr(found, "match.length") - 1)[own]
  }
  both <- has_words(rest, sex_words[["female"]]) & has_words(rest, sex_words[["male"]])
  # One letter is a sex only beside the other sex's.
  lone <- nchar(sex) %in% 1 & length(unique(stats::na.omit(sex))) < 2
  sex[lone] <- NA
  sex <- c("total", "female", "male")[replace(sex_codes(sex), both, 0L) + 1]
  total <- has_words(rest, paste0(total_words, "|^t$"))
  sex[has_words(rest, "sexes|sexos|geschlechter") & total] <- "total"
  rest[!is.na(sex)] <- gsub(paste0("\\b(", paste(sexes, collapse = "|"), "|sexes|sexos)\\b"), " ",
                            rest[!is.na(sex)], perl = TRUE)
  rest <- gsub(paste0("\\b(", total_words, ")\\b|^t$|", filler_words), " ", rest, perl = TRUE)
  new_frame(list(kind = kind, sex = sex, year = year, total = total,
                 rest = trimws(gsub(" +", " ", rest))))
}

#' The keys that headers name, or `NA`
#' @inheritParams header_words
#' @noRd
header_keys <- function(text) {
  words <- header_words(text)
  role <- rep(NA_character_, length(text))
  for (name in names(key_words)) {
    role[is.na(role) & has_words(words, key_words[[name]])] <- name
  }
  kind <- read_header(text)$kind
  # "Age at death" is a key, and "deaths by age" is not.
  about_death <- has_words(words, "(at|of|du|de|au|del) (death|deces)")
  replace(role, !is.na(kind) & !about_death | grepl(derived_words, words, perl = TRUE), NA)
}

#' The one kind of value that a title names, or `NULL`
#' @param title Character vector.
#' @noRd
title_kind <- function(title) {
  words <- paste(fold_words(title), collapse = " ")
  kinds <- character()
  for (name in names(kind_words)) {
    if (has_words(words, kind_words[[name]])) kinds <- c(kinds, name)
    words <- gsub(paste0("\\b(", kind_words[[name]], ")\\b"), " ", words, perl = TRUE)
  }
  if (!is.null(stated_per(title)) && any(c("deaths", "mx") %in% kinds)) {
    kinds <- setdiff(replace(kinds, kinds == "deaths", "mx"), c("population", "exposure"))
  }
  doubtful <- grepl(derived_words, words, perl = TRUE) ||
    any(kinds %in% count_kinds) && has_words(words, "rates?|taux|\\w*ziffern?|tasas?")
  if (length(unique(kinds)) == 1 && !doubtful) kinds[1]
}

#' The number that rates are per, if some text states it; or `NULL`
#' @param text Character vector.
#' @noRd
stated_per <- function(text) {
  text <- gsub("(?<=\\d)[ .,'](?=000)", "", paste(fold_text(text), collapse = " "), perl = TRUE)
  found <- regmatches(text, regexpr(paste0(
    "\u2030|(\\b(per|pour|je|pro|auf|por( cada)?|x)|(?<=[a-z ])/)[ _]?",
    "(10+\\b|100 ?k\\b|thousand|mille\\b|mil\\b|tausend|million)|\\b10+ ?[*_]?[mq] ?\\(?x\\b|",
    "\\b[mq] ?\\(?x\\)? ?\\(?%"
  ), text, perl = TRUE))
  if (length(found) == 1) {
    named <- c(k = 1e5, million = 1e6, `%` = 100)[endsWith(found, c("k", "million", "%"))]
    c(unname(named), if (grepl("\\d", found)) as.double(gsub("\\D", "", found)), 1000)[1]
  }
}

#' The thousands or millions in which some text says that counts are given; or `NULL`
#' @inheritParams stated_per
#' @noRd
stated_multiple <- function(text) {
  text <- paste(fold_text(text), collapse = " | ")
  thousands <- paste0("thousands|\\(thousand|milliers|(\\(|en )miles\\b|miles de|\\btsd\\b|",
                      "in tausend|(?<!\\d)['(]000s?\\b|(in |x ?|\\()1[ .,']?000s?\\b(?![ .,']\\d)")
  if (grepl("millions|millones|millionen|\\(million|\\bmio\\b", text, perl = TRUE)) 1e6 else
    if (grepl(thousands, text, perl = TRUE)) 1000
}

#' Whether headers say only that their columns hold the values
#' @inheritParams header_words
#' @noRd
is_value_header <- function(text) {
  grepl("^(values?|valeurs?|wert|valor|obs value|observation|v4 \\d|count|number|nombre|anzahl)$",
        fold_words(text))
}

#' A header as the name of a column
#' @param text Character vector.
#' @noRd
column_names <- function(text) {
  worded <- grepl("[^A-Za-z0-9._]", text, perl = TRUE) | grepl("^[A-Za-z]{3,}$", text)
  replace(text, worded, gsub(" ", "_", sub("%", "percent", fold_words(text[worded]), fixed = TRUE)))
}
