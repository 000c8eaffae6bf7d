# A bootstrap in lavaan at its leanest: no means, standard errors or tests, the parsed model reused,
# and each replication started at the estimate.
# Rscript sem_fit.R DATA.csv MODEL.lav COUNTS.csv, with a row of counts for each replication.
suppressMessages({library(lavaan); library(jsonlite)})
arguments <- commandArgs(TRUE)
data <- read.csv(arguments[1])
counts <- as.matrix(read.csv(arguments[3], header = FALSE))

fit <- sem(paste(readLines(arguments[2]), collapse = "\n"), data, meanstructure = FALSE, se = "none", test = "none",
           baseline = FALSE, h1 = FALSE, loglik = FALSE, implied = FALSE, check.post = FALSE, check.gradient = FALSE,
           check.start = FALSE, check.vcov = FALSE, warn = FALSE)
observed <- as.matrix(data[lavNames(fit)])

refit <- function(copies) {
  resample <- observed[rep(seq_len(nrow(observed)), copies), ]
  again <- lavaan(slotOptions = fit@Options, slotParTable = fit@ParTable, slotModel = fit@Model,
                  sample.cov = cov(resample), sample.nobs = nrow(resample))
  stopifnot(again@optim$converged)
  again@optim$x
}

invisible(refit(counts[1, ]))  # R compiles a function on its first calls
began <- proc.time()
replicates <- apply(counts, 1, refit)
seconds <- sum((proc.time() - began)[1:2])

free <- parTable(fit)
free <- free[free$free > 0, ]
cat(toJSON(list(names = paste(free$lhs, free$op, free$rhs), estimates = fit@optim$x[free$free],
                se = apply(replicates, 1, sd)[free$free], bootstrap = seconds), digits = NA, auto_unbox = TRUE))
