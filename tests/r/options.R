# R's results for populations, weights, competing events and splines: `make r-values`.
library(survival)
source("tests/r/curved.R")
exact <- glm.control(epsilon = 1e-14, maxit = 100)
case <- function(name) read.csv(file.path("tests/cases", paste0(name, ".csv")))

# Each has time, status (0 censored, 1 the event, 2 competing), treated and the case weight s.
competing <- with(case("competing"), data.frame(time = t, status, treated = drug, age, s = 1))
sampled <- with(case("case_cohort"),
                data.frame(time = days, status = died, treated = drug, age, sex, s = sampling_weight))
counted <- with(case("aggregated_counts"),
                data.frame(time = years, status = died, treated = drug, old, sex, s = 1)[rep(seq_along(count), count), ])
both <- transform(competing, s = 1 + seq_along(age) %% 3 * (status != 1))
breast <- with(rotterdam, data.frame(time = dtime, status = death, treated = hormon, s = 1, age, meno,
                                     size, grade, nodes, pgr, er, chemo))

# Weighted Kaplan-Meier or Aalen-Johansen: the difference in each kind of event's risk, and its error.
risk_differences <- function(d, horizon) {
  arms <- lapply(0:1, function(arm) {
    own <- d[d$treated == arm, ]
    fit <- survfit(Surv(time, factor(status, 0:2)) ~ 1, own, weights = w, id = seq_len(nrow(own)))
    at <- max(which(fit$time <= horizon))
    rbind(fit$pstate[at, 2:3], fit$std.err[at, 2:3])
  })
  list(value = arms[[2]][1, ] - arms[[1]][1, ], se = sqrt(arms[[1]][2, ]^2 + arms[[2]][2, ]^2))
}

# The doubly robust risk difference, by its formula as a matrix of rows by event times.
doubly_robust <- function(d, terms, g, horizon) {
  times <- sort(unique(d$time[d$status > 0 & d$time <= horizon]))
  cumulative <- function(happened, at, arm = d$treated, time = d$time) {
    if (!any(happened)) return(matrix(0, nrow(d), length(at)))
    fit <- coxph(reformulate(c(terms, "treated"), "Surv(time, happened)"), cbind(d[-1], time, happened), weights = s)
    base <- basehaz(fit, centered = FALSE)
    score <- predict(fit, reference = "zero") + (arm - d$treated) * coef(fit)[["treated"]]
    outer(exp(score), c(0, base$hazard)[findInterval(at, base$time) + 1])
  }
  model <- function(arm) {
    rise <- lapply(1:2, function(j) t(diff(t(cbind(0, cumulative(d$status == j, times, arm))))))
    total <- rise[[1]] + rise[[2]]
    S <- exp(-t(apply(total, 1, cumsum)))
    hazard <- 1 - exp(-total)
    own <- hazard * rise[[1]] / total
    list(S = S, hazard = hazard, own = own, F = t(apply(S / (1 - hazard) * own, 1, cumsum)))
  }
  m <- model(d$treated)
  G <- pmax(exp(-cumulative(d$status == 0 & d$time < horizon, times, time = d$time + 1e-4 * (d$status == 0))), 0.01)
  at_risk <- outer(d$time, times, ">=")
  leaves <- outer(d$time, times, "==")
  last <- m$F[, length(times)]
  V <- last + rowSums((leaves * (d$status == 1) - at_risk * m$own -
                       (last - m$F) / m$S * (leaves * (d$status > 0) - at_risk * m$hazard)) / G)
  rows <- d$s * g * (model(1)$F[, length(times)] - model(0)$F[, length(times)]) +
    (2 * d$treated - 1) * d$w * (V - last)
  value <- sum(rows) / sum(d$s * g)
  c(value, sqrt(sum((rows - d$s * g * value)^2)) / sum(d$s * g))
}

analyse <- function(d, terms, horizon) {
  e <- fitted(glm(reformulate(terms, "treated"), quasibinomial, d, weights = s, control = exact))
  d$event <- d$status == 1
  p_event <- fitted(glm(reformulate(c(terms, "treated"), "event"), quasibinomial, d, weights = s, control = exact))
  cox <- function(w, terms = NULL, robust = TRUE) {
    fit <- coxph(reformulate(c("treated", terms), "Surv(time, event)"), cbind(d, own = w), weights = own, robust = robust)
    c(coef(fit)[[1]], sqrt(fit$var[1]))
  }
  tilts <- list(all = list(1, 1), treated = list(e, d$treated), overlap = list(e * (1 - e), (d$treated - e)^2))
  lapply(tilts, function(tilt) {
    d$w <- d$s * tilt[[1]] / ifelse(d$treated == 1, e, 1 - e)
    list(ratios = list(UNADJUSTED = cox(d$s), IPTW = cox(d$w), IPTW_PEW2 = cox(d$w * p_event),
                       CONDITIONAL = cox(d$s, terms, any(d$s != 1))),
         risk_differences = risk_differences(d, horizon),
         doubly_robust = doubly_robust(d, terms, tilt[[2]], horizon))
  })
}

values <- list(
  competing = analyse(competing, "age", 4),
  sampled = analyse(sampled, c("age", "sex"), 1500),
  counted = analyse(counted, c("old", "sex"), 4),
  both = analyse(both, "curved(age)", 4),
  rotterdam = analyse(breast, c(sprintf("curved(%s)", c("age", "nodes", "pgr", "er")), "meno", "size", "grade", "chemo"), 1825)
)
jsonlite::write_json(values, "tests/r/options.json", digits = 10)
