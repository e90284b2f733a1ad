# Adds the sizes that gsDesign and rpact give to the trials in a CSV file, which is the argument.
# tests/long_runs/planning.py writes that file. Times are in years.
suppressMessages({
  library(gsDesign)
  library(rpact)
})
path <- commandArgs(TRUE)[1]
trials <- read.csv(path)
for (row in seq_len(nrow(trials))) {
  d <- trials[row, ]
  hazard <- -log(1 - d$control_risk) / d$by
  accrual <- max(d$accrual, 1e-3)  # neither takes none
  ratio <- d$treated_share / (1 - d$treated_share)
  trials$gsDesign[row] <- ceiling(nSurv(
    lambdaC = hazard, hr = d$hr, eta = -log(1 - d$loss), R = accrual, T = accrual + d$follow_up,
    minfup = d$follow_up, ratio = ratio, alpha = d$alpha / 2, beta = 1 - d$power, sided = 1)$n)
  trials$rpact[row] <- ceiling(getSampleSizeSurvival(
    alpha = d$alpha, sided = 2, beta = 1 - d$power, lambda2 = hazard, hazardRatio = d$hr,
    dropoutRate1 = d$loss, dropoutRate2 = d$loss, dropoutTime = 1, accrualTime = c(0, accrual),
    followUpTime = d$follow_up, allocationRatioPlanned = ratio)$maxNumberOfSubjects)
}
write.csv(trials, path, row.names = FALSE)
