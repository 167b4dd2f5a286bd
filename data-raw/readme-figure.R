# Draws the picture in the README, from the README's own example.
lines <- readLines("README.md")
fences <- which(startsWith(lines, "```"))
first <- match("```r", lines)
grDevices::png("man/figures/README-example.png", width = 7.5, height = 4.2, units = "in", res = 110)
source(textConnection(lines[(first + 1):(fences[fences > first][1] - 1)]), echo = TRUE)
grDevices::dev.off()
