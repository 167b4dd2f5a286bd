# Builds the data sets that are tables in papers; their help pages give the sources.
# Run from the package's folder.
for (name in c("national", "church", "cps1", "sweden_men", "sweden_insured", "farm_accidents")) {
  assign(name, utils::read.csv(file.path("data-raw", paste0(name, ".csv"))))
  save(list = name, file = file.path("data", paste0(name, ".rda")),
       compress = "xz", version = 2)
}
