# R's results for the untidy files in tests/cases, each mended here in its own way: `make r-values`.
library(survival)
case <- function(name, ...) read.csv(file.path("tests/cases", paste0(name, ".csv")), ...)
usual <- c("age", "sex", "stage")
two <- c("age", "sex")

# The weighted Cox model, on complete rows. `tilt` makes the population, and `s` is a sampling weight.
iptw <- function(d, terms, tilt = function(e) 1, s = 1, cluster = NULL) {
  d$s <- s
  d$cluster <- if (is.null(cluster)) seq_len(nrow(d)) else cluster
  d <- na.omit(d[c("days", "died", "drug", "s", "cluster", terms)])
  e <- fitted(suppressWarnings(glm(reformulate(terms, "drug"), quasibinomial, d, weights = s,
                                   control = glm.control(epsilon = 1e-12, maxit = 100))))
  d$w <- d$s * tilt(e) / ifelse(d$drug == 1, e, 1 - e)
  fit <- coxph(Surv(days, died) ~ drug, d, weights = w, cluster = cluster)
  limits <- exp(confint(fit))
  list(hr = exp(coef(fit)[[1]]), se = sqrt(fit$var[1]), ci_low = limits[1], ci_high = limits[2],
       n_used = nrow(d), events = sum(d$died))
}

# Follow-up ends with the diagnosis or the censoring date, whichever is first.
biobank <- function(name) {
  d <- case(name, na.strings = c("", "NA"))
  ends <- lapply(d[c("diagnosis_date", "censor_date")], as.Date)
  d$died <- as.integer(!is.na(ends[[1]]) & ends[[1]] <= ends[[2]])
  d$days <- as.numeric(pmin(ends[[1]], ends[[2]], na.rm = TRUE) - as.Date(d$baseline))
  d[d$days >= 0, ]
}

repeated <- case("repeated_rows")
rare <- case("rare_level")
sampled <- case("case_cohort")
poor <- case("poor_overlap")
counted <- with(case("aggregated_counts"), data.frame(days = years, died, drug, old, sex)[rep(seq_along(count), count), ])
seer <- setNames(case("seer_style")[c(2, 3, 5, 7, 8)], c("age", "sex", "drug", "days", "died"))
seer <- transform(seer, age = as.numeric(gsub("[^0-9]", "", age)), drug = drug == "Yes", died = died == "Dead")
laboratory <- transform(case("lab_below_limit"), crp = as.numeric(sub("<0.5", "0.25", crp)))
responders <- transform(subset(case("landmark"), days > 180), drug = responder, died = died * (days <= 1095),
                        days = pmin(days, 1095) - 180)
changes <- cox.zph(coxph(Surv(days, died) ~ drug + age + post, case("ph_correlated")), transform = "rank")

values <- list(
  clean = iptw(case("clean"), usual),
  plain = iptw(case("plain"), two),
  repeated_rows = iptw(repeated, usual, cluster = repeated$id),
  rare_level = iptw(rare, c(usual, "site")),
  rare_level_conditional = list(hr = exp(coef(suppressWarnings(
    coxph(Surv(days, died) ~ drug + age + sex + stage + site, rare)))[["drug"]])),
  stage_9 = iptw(subset(case("stage_9"), stage != 9), usual),
  age_300 = iptw(subset(case("age_300"), age != 300), usual),
  time_unknown = iptw(case("time_unknown", na.strings = "Unknown"), usual),
  lab_below_limit = iptw(laboratory, c(usual, "crp")),
  flag_y_or_empty = iptw(transform(case("flag_y_or_empty"), died = DTHFL %in% "Y"), two),
  visits = iptw(subset(case("visits"), visit == 1), two),
  aggregated_counts = iptw(counted, c("old", "sex")),
  size_codes_990s = iptw(transform(subset(case("size_codes_990s"), tumor_size < 990), days = months, drug = chemo), "tumor_size"),
  event_after_censoring = iptw(biobank("event_after_censoring"), two),
  prevalent_cases = iptw(biobank("prevalent_cases"), two),
  same_day_death = iptw(transform(case("same_day_death"), days = as.numeric(as.Date(end_date) - as.Date(intime))), two),
  not_available = iptw(transform(case("not_available", na.strings = "[Not Available]"), drug = drug == "YES"), two),
  seer_style = iptw(seer, two),
  case_cohort = iptw(sampled, two, s = sampled$sampling_weight),
  poor_overlap = iptw(poor, "age"),
  poor_overlap_treated = iptw(poor, "age", function(e) e),
  poor_overlap_overlap = iptw(poor, "age", function(e) e * (1 - e)),
  landmark = iptw(responders, two),
  ph_correlated = as.list(changes$table[, "p"])
)
jsonlite::write_json(values, "tests/r/cases.json", auto_unbox = TRUE, digits = I(8), pretty = TRUE)
