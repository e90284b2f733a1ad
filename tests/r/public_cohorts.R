# Writes the survival package's cohorts, unedited, and R's natural analysis of each, to a folder.
library(survival)
out <- commandArgs(TRUE)[1]
for (name in c("pbc", "mgus2", "colon", "jasa", "udca", "transplant", "retinopathy", "cgd", "lung")) {
  write.csv(get(name), file.path(out, paste0(name, ".csv")), row.names = FALSE)
}

fit <- function(data, time, event, treated, covariates, id = seq_len(nrow(data))) {
  d <- na.omit(data.frame(time = as.numeric(time), event, treated, id, data[covariates]))
  model <- suppressWarnings(glm(reformulate(covariates, "treated"), binomial, d,
                                control = glm.control(epsilon = 1e-14, maxit = 100)))
  d$w <- ifelse(d$treated, 1 / fitted(model), 1 / (1 - fitted(model)))
  iptw <- coxph(Surv(time, event) ~ treated, d, weights = w, cluster = id)
  conditional <- coxph(reformulate(c("treated", covariates), "Surv(time, event)"), d)
  unname(c(coef(iptw), sqrt(iptw$var), coef(conditional)[1], nrow(d)))
}
deaths <- subset(colon, etype == 2 & rx != "Lev")
listed <- subset(transplant, abo %in% c("A", "O"))
first <- subset(cgd, enum == 1)
lung$ph.ecog <- factor(lung$ph.ecog)
values <- list(
  pbc = with(pbc, fit(pbc, time, status == 2, trt == 1, c("age", "sex", "bili", "albumin", "edema"))),
  mgus2 = with(mgus2, fit(mgus2, futime, death, sex == "M", c("age", "hgb", "creat", "mspike"))),
  colon = with(deaths, fit(deaths, time, status, rx == "Lev+5FU", c("age", "sex", "nodes", "extent"))),
  jasa = with(jasa, fit(jasa, fu.date - accept.dt, fustat, surgery == 1, "age")),
  udca = with(udca, fit(udca, ifelse(is.na(death.dt), last.dt, death.dt) - as.numeric(entry.dt),
                        !is.na(death.dt), trt == 1, c("stage", "bili"))),
  transplant = with(listed, fit(listed, futime, event == "ltx", abo == "A", c("age", "sex"))),
  retinopathy = with(retinopathy, fit(retinopathy, futime, status, trt == 1, c("age", "risk"), id)),
  cgd = with(first, fit(first, tstop, status, treat == "rIFN-g", c("age", "sex", "inherit"))),
  lung = with(lung, fit(lung, time, status == 2, sex == 2, c("age", "ph.ecog")))
)
jsonlite::write_json(values, file.path(out, "values.json"), digits = 12)
