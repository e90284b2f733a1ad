# Public cohorts with each person's prognostic score, for tests/long_runs. The argument is a folder.
library(survival)
source("tests/r/curved.R")
cohorts <- list(
  rotterdam = with(rotterdam, data.frame(time = dtime, event = death, age, meno, size, grade, nodes, pgr, er, chemo)),
  gbsg = with(gbsg, data.frame(time = rfstime, event = status, age, meno, size, grade, nodes, pgr, er)),
  flchain = with(flchain, data.frame(time = futime, event = death, age, sex, kappa, lambda, creatinine)),
  mgus2 = with(mgus2, data.frame(time = futime, event = death, age, sex, hgb, creat, mspike)),
  colon = with(colon[colon$etype == 2, ], data.frame(time, event = status, age, sex, nodes, extent, obstruct, differ))
)
for (name in names(cohorts)) {
  d <- na.omit(cohorts[[name]])
  covariates <- setdiff(names(d), c("time", "event"))
  has_curve <- sapply(d[covariates], function(x) length(unique(x)) >= 10)
  terms <- ifelse(has_curve, sprintf("curved(%s)", covariates), covariates)
  d$score <- as.vector(scale(predict(coxph(reformulate(terms, "Surv(time, event)"), d))))
  write.csv(d, file.path(commandArgs(TRUE)[1], paste0(name, ".csv")), row.names = FALSE)
}
