# Builds the data sets from Tables 1 to 3 of Fellingham and Tolley (1999).
# Run from the package's folder.
for (name in c("national", "church", "cps1")) {
  assign(name, utils::read.csv(file.path("data-raw", paste0(name, ".csv"))))
  save(list = name, file = file.path("data", paste0(name, ".rda")),
       compress = "xz", version = 2)
}
