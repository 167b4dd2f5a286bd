template:
  bootstrap: 5

reference:
  - title: Getting data in
    contents: [graunt-package, read_mortality, parse_ages]
  - title: Life tables
    desc: Every method ends here.
    contents:
      - life_table
      - life_table.graunt_fit
      - life_expectancy
      - life_annuity
      - decompose_gap
      - print.graunt_life_table
      - plot.graunt_life_table
  - title: Combining tables
    contents: [combine_tables, estimable_terms, plot.graunt_combine]
  - title: Rates and their variability
    contents:
      - death_rates
      - standardise_rates
      - smr
      - compare_rates
      - plot.graunt_rates
      - lexis_model
      - simulate.graunt_lexis
      - fit_rates
      - plot.graunt_regression
      - fit_dynamic
      - forecast.graunt_dynamic
      - plot.graunt_dynamic
  - title: Laws and relations
    contents:
      - fit_law
      - mortality_law
      - fit_relational
      - predict.graunt_curve
      - confint.graunt_curve
      - anova.graunt_relational
      - plot.graunt_curve
  - title: Causes and decrements
    contents:
      - decrement_table
      - adjust_decrements
      - replace_decrements
      - single_decrements
      - cause_gains
      - plot.graunt_decrements
  - title: Latent distributions and best practice
    contents:
      - fit_latent
      - best_practice
      - tidy.graunt_latent
      - life_table.graunt_latent
      - improvement_rates
      - plot.graunt_latent
  - title: What all fits share
    contents:
      - graunt_fit
      - summary.graunt_fit
      - predict.graunt_fit
      - anova.graunt_fit
      - tidy.graunt_fit
      - graunt_fits
      - graunt_emmeans
  - title: Data
    contents: [has_keyword("datasets")]

articles:
  - title: Start here
    navbar: ~
    contents: [graunt, data]
  - title: The five methods
    navbar: The five methods
    contents: [combining-tables, rates, laws, decrements, best-practice]
  - title: Evidence
    navbar: Evidence
    contents: [validation, performance]
