# Usage: Rscript peer_prediction.R ROWS POINTS OUT. For each sample in ROWS, it writes mgcv's curve
# at the points, less and then plus 1.96 standard deviations of a new row.
files <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(files[1])
points <- data.frame(x = scan(files[2], quiet = TRUE))
limits <- lapply(split(rows, rows$sample), function(one) {
  k <- min(20, length(unique(one$x)) - 1)
  fit <- mgcv::gam(y ~ s(x, k = k, bs = "cr"), data = one, method = "REML")
  at <- predict(fit, points, se.fit = TRUE)
  reach <- 1.96 * sqrt(at$se.fit^2 + fit$sig2)
  c(at$fit - reach, at$fit + reach)
})
writeBin(unlist(limits, use.names = FALSE), files[3])
