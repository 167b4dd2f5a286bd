# The words that tables use for sexes, totals and unknown values, in English, French, German
# and Spanish. They are matched after fold_text().

#' Text in lower case, without accents or footnote marks, and with plain dashes and spaces
#' @param x Vector.
#' @noRd
fold_text <- function(x) {
  text <- iconv(enc2utf8(as.character(x)), "UTF-8", "UTF-8", sub = "?")
  foreign <- which(nchar(text, "bytes") > nchar(text))
  if (length(foreign) > 0) {
    plain <- gsub("[\u0300-\u036f\u00b2\u00b3\u00b9\u2070-\u2079\u200b\ufeff]", "", text[foreign],
                  perl = TRUE)
    for (letter in names(plain_letters)) {
      plain <- gsub(plain_letters[[letter]], letter, plain, perl = TRUE)
    }
    text[foreign] <- plain
  }
  tolower(text)
}

plain_letters <- c(
  a = "[\u00c0-\u00c5\u00e0-\u00e5]", c = "[\u00c7\u00e7]", e = "[\u00c8-\u00cb\u00e8-\u00eb]",
  i = "[\u00cc-\u00cf\u00ec-\u00ef]", n = "[\u00d1\u00f1]", o = "[\u00d2-\u00d6\u00f2-\u00f6]",
  u = "[\u00d9-\u00dc\u00f9-\u00fc]", ss = "\u00df", `-` = "[\u2010-\u2015\u2212]",
  ` ` = "[\u00a0\u2007\u2009\u202f]", `'` = "\u2019", `<=` = "\u2264", `>=` = "\u2265"
)

#' The same, as words with one space between them
#' @param x Vector.
#' @noRd
fold_words <- function(x) {
  trimws(gsub("[^a-z0-9%\u2030]+", " ", fold_text(x), perl = TRUE))
}

sex_words <- c(
  female = "females?|wom[ae]n|girls|femmes?|feminin|filles|weiblich|frau(en)?|mujer(es)?|femenino",
  male = paste0("males?|m[ae]n|boys|hommes?|masculino?|garcons|ma(e)?nnlich|ma(e)?nn(er)?|",
                "hombres?|varon(es)?")
)

total_words <- paste0(
  "(grand |sub ?)?total(s|e|es)?|totaux|all|both|persons|sum|overall|ensemble|tous|toutes|",
  "insgesamt|gesamt|zusammen|summe|alle|beide|ambos|tod[oa]s|",
  "(total )?(all|both|tous( les)?|toutes( les)?|les deux|deux|alle|beide|ambos|tod[oa]s l[oa]s) ?",
  "(sex[eo]?s|genders|ages?|age groups|causes?|causes of death|causas|years|persons|edades|",
  "geschlechter|altersgruppen|altersjahre|todesursachen|people|races|deaths)",
  "( combined| confondus)?|total (nacional|deaths|population|persons)"
)

#' Whether labels look like those of totals
#' @param x Vector.
#' @noRd
is_total_label <- function(x) {
  x <- iconv(enc2utf8(as.character(x)), "UTF-8", "UTF-8", sub = "?")
  # Offices add notes and codes, and the name of what is summed over.
  text <- sub("\\s*(\\[.*\\]|\\(?\\d\\)|\\([A-Z]\\d\\d.*\\))$", "", x, perl = TRUE)
  text <- sub("^(.* - |Age at time of death, |[0-9IVX -]+\\.)", "", text, perl = TRUE)
  grepl(paste0("^(", total_words, ")$"), fold_words(text), perl = TRUE)
}

#' Whether labels say that a value is not known
#' @param x Vector.
#' @noRd
is_unknown_label <- function(x) {
  grepl(paste0(
    "^(unk|ns|na|n a|nd)$|\\b(unknown|unspecified|missing|",
    "not (stated|specified|known|re[cp]or[dt]ed)|",
    "inconnue?s?|non (declare|precise|renseigne)e?s?|indetermine|unbekannt\\w*|ohne angabe|",
    "desconocid[oa]|no (consta|especificad[oa])|ignorad[oa])\\b"
  ), fold_words(x), perl = TRUE)
}

#' Read labels of sex
#' @param x Vector of labels.
#' @return An integer vector: 1 for female, 2 for male, 0 for both together,
#'   and `NA` for anything else.
#' @noRd
sex_codes <- function(x) {
  labels <- unique(x)
  words <- fold_words(labels)
  is <- function(pattern) grepl(paste0("^(sexe )?(", pattern, ")$"), words, perl = TRUE)
  # Beside H for "hombre" or V for "varon", M stands for "mujer".
  spanish <- any(words %in% c("h", "v")) && !any(words %in% c("f", "w"))
  codes <- rep(NA_integer_, length(labels))
  codes[is_total_label(labels) | is("t|b|female male|male female")] <- 0L
  codes[is(paste0(sex_words[["female"]], "|f|w", if (spanish) "|m"))] <- 1L
  codes[is(paste0(sex_words[["male"]], "|h", if (spanish) "|v" else "|m"))] <- 2L
  codes[match(x, labels)]
}
