# BMA over every subset of a CSV file's columns, the first being y. Prints JSON.
data <- read.csv(commandArgs(TRUE)[1])
used <- system.time(fit <- BMS::bms(
  data, mcmc = "enumerate", g = "BRIC", mprior = "uniform", nmodel = 0, g.stats = FALSE, user.int = FALSE
))
table <- BMS::estimates.bma(fit, order.by.pip = FALSE)
cat(jsonlite::toJSON(
  list(seconds = sum(used[1:2]), pip = table[, "PIP"], mean = table[, "Post Mean"], sd = table[, "Post SD"]),
  auto_unbox = TRUE, digits = NA
))
