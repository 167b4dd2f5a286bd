#' Swedish men in 1983, and insured Swedes in 1982
#'
#' The data of Hannerz (2001), for [fit_relational()].
#'
#' * `sweden_men` (his Tables 1 and 2) has eight groups of men aged 35 to 89:
#'   former inpatients with `"psychosis"`, `"drug_abuse"` or acute myocardial
#'   infarction (`"ami"`); the `"insured"`; the `"single"`, `"married"` and
#'   `"divorced"`; and `"all"` Swedish men, who include the others.
#' * `sweden_insured` (Tables 3 and 4) has holders of life policies aged 15 to 94,
#'   by sex and by how long they had been insured.
#'
#' @format Data frames of 88 and 96 rows, with some of these columns:
#' \describe{
#'   \item{group}{The group of men.}
#'   \item{sex}{`"female"` or `"male"`.}
#'   \item{duration}{Years insured: `"1-5"`, `"6-10"` or `"11+"`.}
#'   \item{age}{Five-year age group, such as `"35-39"`.}
#'   \item{exposure, deaths}{Person-years and deaths.}
#' }
#' @source Hannerz H (2001). An extension of relational methods in mortality
#'   estimation. *Demographic Research*, 4(10), 337-368. The counts are from
#'   Statistics Sweden, the national inpatient and cause-of-death registries, and
#'   the Swedish Insurance Federation.
#' @examples
#' death_rates(sweden_insured, by = ~ sex + duration, per = 1000)
"sweden_men"

#' @rdname sweden_men
#' @format NULL
"sweden_insured"
