# The best subset of each size. The CSV file holds y, the regressors that are always in, and then the rest. Prints JSON.
arguments <- commandArgs(TRUE)
data <- as.matrix(read.csv(arguments[1]))
forced <- seq_len(as.integer(arguments[2]))
used <- system.time(fit <- summary(leaps::regsubsets(
  data[, -1], data[, 1], force.in = forced, nvmax = ncol(data) - 1, method = "exhaustive", really.big = TRUE
)))
aic <- nrow(data) * (log(2 * pi * fit$rss / nrow(data)) + 1) + 2 * rowSums(fit$which)
chosen <- function(row) I(names(which(fit$which[row, -c(1, forced + 1)])))
cat(jsonlite::toJSON(
  list(
    seconds = sum(used[1:2]),
    aic = list(value = min(aic), terms = chosen(which.min(aic))),
    cp1 = list(value = fit$cp[which.min(abs(fit$cp))], terms = chosen(which.min(abs(fit$cp))))
  ),
  auto_unbox = TRUE, digits = NA
))
