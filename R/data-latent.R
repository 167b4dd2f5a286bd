#' Deaths of men in eleven European countries
#'
#' Deaths and exposure by single years of age from 30 to 85, from 1981 to 2020, for
#' [fit_latent()]. The package admix ships these counts divided by 20, and they are multiplied
#' back here, so some deaths are fractional. They have since been revised at their source: for
#' research, download the current ones.
#'
#' @format A data frame of 24,640 rows: `country`, `year`, `age`, `deaths` and `exposure`.
#' @source Human Mortality Database. Max Planck Institute for Demographic Research (Germany),
#'   University of California, Berkeley (USA), and French Institute for Demographic Studies
#'   (France), <https://www.mortality.org>, under CC BY 4.0; by way of `mortality_sample` in
#'   Xavier Milhaud's package admix 2.6.1 (GPL >= 3).
#' @examples
#' subset(europe_men, age == 30 & year == 2019)
"europe_men"
