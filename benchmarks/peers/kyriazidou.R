# Kyriazidou's estimator from general packages: IV, both regimes, pooled pairs, bias subtracted.
# Usage: Rscript kyriazidou.R DATA.csv REPS. Prints the estimates and the CPU seconds of each part as JSON.
# The pairs are differenced once; a replication only reweights them. No standard error is computed.
suppressPackageStartupMessages({
  library(data.table)
  library(survival)
  library(AER)
})
setDTthreads(1)
arguments <- commandArgs(trailingOnly = TRUE)
reps <- as.integer(arguments[2])
cpu <- function() sum(proc.time()[1:2])

panel <- fread(arguments[1])
began <- cpu()
panel[, `:=`(y87 = as.numeric(year == 1987), y88 = as.numeric(year == 1988))]
setorder(panel, hh, year)
panel[, hh := rleid(hh)]
setkey(panel, hh, year)
households <- max(panel$hh)
selectors <- c("age", "age2", "linc", "l2inc", "nch", "y87", "y88")
states <- panel[, .(low = min(own), high = max(own)), by = hh]
switchers <- panel[states[low < high, .(hh)], on = "hh"]

differences <- function(regime) {
  rows <- panel[own == regime & !is.na(share) & !is.na(lexp)]
  rows[, `:=`(waves = .N), by = hh][, row := .I]
  keys <- rows[, .(hh, row)]
  both <- keys[keys, on = "hh", allow.cartesian = TRUE][row < i.row]
  columns <- c("share", "lexp", "l2exp", selectors)
  result <- rows[both$i.row, ..columns] - rows[both$row, ..columns]
  result[, `:=`(hh = both$hh, a = 1 / rows$waves[both$row])]
}
blocks <- lapply(c(1, 0), differences)

estimate <- function(counts) {
  copies <- counts[switchers$hh]
  drawn <- switchers[rep(seq_len(.N), copies)][, copy := hh * 100 + sequence(copies)]
  index <- coef(clogit(own ~ age + age2 + linc + l2inc + nch + y87 + y88 + strata(copy), drawn))
  outcomes <- lapply(blocks, function(block) {
    block <- block[counts[hh] > 0]
    times <- counts[block$hh]
    gap <- drop(as.matrix(block[, ..selectors]) %*% index)
    h <- sqrt(weighted.mean(gap^2, times)) * sum(counts[unique(block$hh)])^-0.2
    at <- function(bandwidth) {
      k <- times * block$a * exp(-gap^2 / (2 * bandwidth^2))
      coef(ivreg(
        share ~ 0 + age + age2 + lexp + l2exp + y87 + y88 | 0 + age + age2 + linc + l2inc + y87 + y88,
        data = block, weights = k
      ))
    }
    near <- at(h)
    near - (at(2 * h) - near) / 3
  })
  unname(c(unlist(outcomes), index))
}

estimates <- estimate(rep(1L, households))
fitted <- cpu()
set.seed(1)
draws <- vapply(seq_len(reps), function(r) estimate(tabulate(sample.int(households, replace = TRUE), households)), estimates)
cat(jsonlite::toJSON(list(
  estimates = estimates, se = if (reps > 1) apply(draws, 1, sd) else NULL, fit = fitted - began, bootstrap = cpu() - fitted
), digits = NA, auto_unbox = TRUE))
