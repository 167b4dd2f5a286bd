#' Fatal accidents on farms, United States, 1965
#'
#' Table 3 of Krall and Hickman (1970), for [decrement_table()]: the probability
#' that a male dies of each cause within one year, per 100,000. The paper prints
#' 0.828 for falling objects at ages 30-34; its other tables show that this is 1.828.
#'
#' @format A data frame of 17 rows: `age`, a five-year group up to `"80+"`; eleven
#'   kinds of farm accident, from `machinery` to `other_farm`; and `all_other`, every
#'   other cause of death.
#' @source Krall JM, Hickman JC (1970). Adjusting multiple-decrement tables.
#'   *Transactions of the Society of Actuaries*, 22.
#' @examples
#' decrement_table(farm_accidents, causes = names(farm_accidents)[-1], period = 1, per = 1e5)
"farm_accidents"
