# The survival package's cohorts with one row a person and no competing event, for
# tests/long_runs/forecast.py. Columns of 0 and 1 serve in turn as the treatment. The argument is a folder.
library(survival)
cohorts <- list(
  rotterdam = with(rotterdam, data.frame(time = dtime, event = death, age, nodes, pgr, er, meno, hormon, chemo, large = size != "<=20", grade3 = grade == 3)),
  gbsg = with(gbsg, data.frame(time = rfstime, event = status, age, size, nodes, pgr, meno, hormon, grade3 = grade == 3)),
  flchain = with(flchain, data.frame(time = futime, event = death, age, creatinine, male = sex == "M", mgus, high_flc = flc.grp >= 8)),
  mgus2 = with(mgus2, data.frame(time = futime, event = death, age, male = sex == "M", anaemic = hgb < 12, raised_creatinine = creat > 1.3, large_spike = mspike > 1.5)),
  colon = with(colon[colon$etype == 2, ], data.frame(time, event = status, age, sex, obstruct, perfor, adhere, surg, node4, both_drugs = rx == "Lev+5FU")),
  lung = with(lung, data.frame(time, event = status == 2, age, female = sex == 2, impaired = ph.ecog > 0, lost_weight = wt.loss > 10)),
  veteran = with(veteran, data.frame(time, event = status, age, test = trt == 2, prior = prior > 0, small_cell = celltype == "smallcell", fit = karno >= 60)),
  nafld1 = with(nafld1, data.frame(time = futime, event = status, age, male, obese = bmi >= 30)),
  nwtco = with(nwtco, data.frame(time = edrel, event = rel, age, unfavourable = histol == 2, advanced = stage > 2, fourth_study = study == 4)),
  myeloid = with(myeloid, data.frame(time = futime, event = death, b = trt == "B", male = sex == "m"))
)
for (name in names(cohorts)) {
  d <- as.data.frame(lapply(na.omit(cohorts[[name]]), as.numeric))
  write.csv(d, file.path(commandArgs(TRUE)[1], paste0(name, ".csv")), row.names = FALSE)
}
