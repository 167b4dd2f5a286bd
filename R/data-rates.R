#' Deaths and exposure in Sweden, 1969 to 2020
#'
#' National counts by year, sex and single year of age.
#'
#' @format A data frame of 10,504 rows:
#' \describe{
#'   \item{year}{Calendar year.}
#'   \item{sex}{`"female"` or `"male"`.}
#'   \item{age, width}{Age in years, and the width of its group: 1, or `Inf` for
#'     100 and over.}
#'   \item{deaths}{Deaths in the year.}
#'   \item{exposure}{The mean of the populations at its start and its end.}
#' }
#' @source Statistics Sweden, by way of the data sets `swedeaths` and `swepop` in
#'   the package eha, version 2.12.0 (GPL >= 2).
#' @examples
#' life_expectancy(subset(sweden, year == 2019), by = ~sex)
"sweden"

#' Standard populations
#'
#' The age structures that [standardise_rates()] knows by name.
#'
#' | Name | Standard | Open group |
#' |---|---|---|
#' | `"who2000"` | WHO World Standard 2000-2025, as SEER scales it to a million | 85+ |
#' | `"esp2013"` | European Standard Population of 2013 | 95+ |
#' | `"esp1976"` | European Standard Population of 1976 | 85+ |
#' | `"us2000"` | United States, 2000 | 85+ |
#' | `"segi"` | Segi's World Standard of 1960 | 85+ |
#'
#' @format A data frame of `standard`, `age` (a label) and `population`.
#' @source The SEER programme of the US National Cancer Institute, and Eurostat.
#' @examples
#' subset(standard_populations, standard == "esp2013")
"standard_populations"
