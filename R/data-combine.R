#' Three mortality tables that are classified differently
#'
#' The example of Fellingham and Tolley (1999), for [combine_tables()]. Each
#' row counts those who died within a year and those who lived through it.
#'
#' * `national` (their Table 1) is by age alone. It is synthetic: the authors
#'   made it from the Illustrative Life Table in Bowers and others, *Actuarial
#'   Mathematics* (1986).
#' * `church` (Table 2) is by age and sex. It follows insured employees of a
#'   church's organisations from 1981 to 1991. None smoked or drank at the time,
#'   though some had smoked before.
#' * `cps1` (Table 3) is by age, sex and smoking. It is the American Cancer
#'   Society's first Cancer Prevention Study of volunteers, 1959 to 1972.
#'
#' @format Data frames of 11, 22 and 72 rows, with some of these columns:
#' \describe{
#'   \item{age}{Five-year age group, such as `"30-34"`.}
#'   \item{sex}{`"female"` or `"male"`.}
#'   \item{smoking}{`"never"`, `"former"`, `"moderate"` or `"heavy"`; in
#'     `church`, the pooled `"never|former"`.}
#'   \item{alcohol}{`"no"`.}
#'   \item{dead, alive}{Counts.}
#' }
#' @source Fellingham GW, Tolley HD (1999). Combining life table data. *North
#'   American Actuarial Journal*, 3.
#' @examples
#' head(cps1)
"national"

#' @rdname national
#' @format NULL
"church"

#' @rdname national
#' @format NULL
"cps1"
