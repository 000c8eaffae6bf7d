# Extended Gini regression as instrumental variables on powers of mid-ranks.
# Usage: Rscript eg_regress.R FILE ROWS NU loop|once
# FILE holds doubles, column by column: y, then the regressors. Only the fitting is timed.
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2])
nu <- as.numeric(arguments[3])
values <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), n)
y <- values[, 1]
x <- values[, -1]

fit <- function(x, y) {
  z <- cbind((1 - (apply(x, 2, rank) - 0.5) / nrow(x))^nu, 1)
  drop(solve(crossprod(z, cbind(x, 1)), crossprod(z, y)))
}

se <- NULL
used <- system.time({
  estimates <- fit(x, y)
  if (arguments[4] == "loop") {
    replicates <- vapply(seq_len(n), function(i) fit(x[-i, ], y[-i]), estimates)
    se <- sqrt((n - 1) / n * rowSums((replicates - rowMeans(replicates))^2))
  }
})
cat(jsonlite::toJSON(list(cpu = sum(used[1:2]), estimates = estimates, se = se), digits = NA, auto_unbox = TRUE))
