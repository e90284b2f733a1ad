# What the words of the gallery's texts name, computed from their definitions: `make r-values`.
library(survival)
set.seed(1)
rows <- read.csv("tests/gallery/rows.csv")
read <- function(name) jsonlite::read_json(file.path("tests/gallery", name), simplifyVector = TRUE, simplifyDataFrame = FALSE)
z <- qnorm(0.975)
rises <- function(x) t(diff(t(cbind(0, x))))
running <- function(x) t(apply(x, 1, cumsum))

# Each row's term of each arm's doubly robust risk of each kind of event, at every event time.
curves <- function(d, terms, g, horizon, times) {
  cumulative <- function(happened, arm = d$drug, time = d$months) {
    if (!any(happened)) return(matrix(0, nrow(d), length(times)))
    fit <- suppressWarnings(coxph(reformulate(c(terms, "drug"), "Surv(time, happened)"), cbind(d, time, happened), weights = s))
    base <- suppressWarnings(basehaz(fit, centered = FALSE))
    score <- predict(fit, reference = "zero") + (arm - d$drug) * coef(fit)[["drug"]]
    outer(exp(score), c(0, base$hazard)[findInterval(times, base$time) + 1])
  }
  model <- function(arm) {
    rise <- lapply(1:2, function(j) rises(cumulative(d$status == j, arm)))
    total <- pmax(rise[[1]] + rise[[2]], 1e-300)
    S <- exp(-running(total))
    own <- lapply(rise, function(one) (1 - exp(-total)) * one / total)
    list(S = S, own = own, F = lapply(own, function(one) running(S * exp(total) * one)))
  }
  m <- model(d$drug)
  G <- pmax(exp(-cumulative(d$status == 0, time = d$months + 1e-4 * (d$status == 0))), 0.01)
  dM <- lapply(1:2, function(j) outer(d$months, times, "==") * (d$status == j) - outer(d$months, times, ">=") * m$own[[j]])
  any_kind <- (dM[[1]] + dM[[2]]) / (m$S * G)
  lapply(0:1, function(arm) lapply(1:2, function(j) {
    residual <- running(dM[[j]] / G + m$F[[j]] * any_kind) - m$F[[j]] * running(any_kind)
    (d$s * g * model(arm)$F[[j]] + (d$drug == arm) * d$w * residual) / sum(d$s * g)
  }))
}

largest_difference <- function(d, terms) {
  squared <- function(x) {
    held <- pmin(pmax(x, quantile(x, 0.01)), quantile(x, 0.99))
    (held - mean(held))^2
  }
  x <- c(d[terms], lapply(d[c("age", "ldl")], squared))
  max(sapply(x, function(x) {
    arms <- split(data.frame(x, w = d$w, s = d$s), d$drug)
    spread <- sapply(arms, function(a) weighted.mean((a$x - weighted.mean(a$x, a$s))^2, a$s))
    abs(diff(sapply(arms, function(a) weighted.mean(a$x, a$w)))) / sqrt(mean(spread))
  }))
}

cohort <- function(given) {
  has <- function(option) option %in% given$options
  d <- rows[rows$study == if (has("crossing")) "crossing" else if (has("randomised")) "trial" else "cohort", ]
  if (has("small")) d <- d[1:120, ]
  if (!has("competing")) d$status[d$status == 2] <- 0
  records <- nrow(d)
  terms <- c("age", "sex", "ldl")
  if (has("missing") && has("randomised") && !has("landmark")) {
    d$ldl[d$is_missing == 1] <- mean(d$ldl[d$is_missing == 0])
    terms <- c(terms, "is_missing")
  } else if (has("missing")) d <- d[d$is_missing == 0, ]
  if (has("landmark")) d <- transform(d[d$months > 3, ], months = round(months - 3, 2))
  excluded <- records - nrow(d)
  if (has("counts")) d <- d[rep(seq_len(nrow(d)), d$k), ]
  d$s <- if (has("weights")) d$sw / mean(d$sw) else 1
  d$cluster <- if (has("clusters")) d$centre else seq_len(nrow(d))
  e <- fitted(glm(reformulate(terms, "drug"), quasibinomial, d, weights = s))
  tilt <- list(all = list(1, 1), treated = list(e, d$drug), overlap = list(e * (1 - e), (d$drug - e)^2))[[given$population]]
  d$w <- d$s * tilt[[1]] / ifelse(d$drug == 1, e, 1 - e)
  horizon <- given$horizon
  times <- sort(unique(d$months[d$status > 0 & d$months <= horizon]))
  by_row <- curves(d, terms, tilt[[2]], horizon, times)
  share <- d$s * tilt[[2]] / sum(d$s * tilt[[2]])

  # A function of the curves F[[arm]][[kind]], and its standard error from each row's influence.
  estimate <- function(f) {
    totals <- lapply(by_row, lapply, colSums)
    moved <- function(row) Map(function(arm, total) Map(function(x, F) F + 1e-3 * (x[row, ] - share[row] * F), arm, total), by_row, totals)
    influence <- (sapply(seq_len(nrow(d)), function(row) f(moved(row))) - f(totals)) / 1e-3
    c(f(totals), sqrt(sum(rowsum(influence, d$cluster)^2)))
  }
  risk <- function(arm, kind) function(F) 100 * F[[arm]][[kind]][length(times)]
  lost <- function(kind) function(F) sum((F[[2]][[kind]] - F[[1]][[kind]]) * diff(c(times, horizon)))
  log_hr <- function(from = 0, to = horizon) function(F) {
    events <- lapply(F, function(arm) diff(c(0, arm[[1]])) * (from < times & times <= to))
    at_risk <- lapply(F, function(arm) head(c(1, 1 - arm[[1]] - arm[[2]]), -1))
    score <- function(a) sum(events[[2]] - (events[[1]] + events[[2]]) * plogis(a + log(at_risk[[2]] / at_risk[[1]])))
    uniroot(score, c(-4, 4), tol = 1e-13)$root
  }
  by_arm <- function(x) rev(unname(tapply(x, d$drug, sum)))
  # Someone who leaves at an event's time was still followed at it.
  followed <- survfit(Surv(months + 1e-6 * (status == 0), status == 0) ~ 1, d, weights = s)
  found <- list(
    excluded = excluded, people = by_arm(d$drug >= 0), events = by_arm(d$status == 1 & d$months <= horizon),
    competing_events = by_arm(d$status == 2 & d$months <= horizon), all_events = sum(d$status == 1),
    follow_up = unname(quantile(followed, c(0.5, 0.25, 0.75), conf.int = FALSE)),
    effective_sizes = by_arm(d$w)^2 / by_arm(d$w^2), largest_difference = largest_difference(d, terms),
    treated_risk = estimate(risk(2, 1)), control_risk = estimate(risk(1, 1)),
    risk_difference = estimate(function(F) risk(2, 1)(F) - risk(1, 1)(F)),
    log_risk_ratio = estimate(function(F) log(risk(2, 1)(F) / risk(1, 1)(F))),
    log_hr = estimate(log_hr()), time_lost = estimate(lost(1)))
  plain <- coxph(Surv(months, status == 1) ~ drug, d, weights = s, cluster = cluster)
  found$unadjusted_log_hr <- c(coef(plain)[[1]], sqrt(plain$var[1]))
  # The E-value is the strength E of two links whose bias, E^2/(2E - 1), equals the ratio.
  found$e_value <- uniroot(function(E) E^2 / (2 * E - 1) - exp(abs(found$log_risk_ratio[1])), c(1, 50))$root
  if (has("competing")) found <- c(found, list(
    treated_competing_risk = estimate(risk(2, 2)), control_competing_risk = estimate(risk(1, 2)),
    competing_time_lost = estimate(lost(2))))
  if (has("crossing")) found <- c(found, list(
    early_log_hr = estimate(log_hr(to = given$split)), late_log_hr = estimate(log_hr(from = given$split))))
  found
}

# A very large trial of people who differ in risk with a C-index of 0.75, as in docs/methods.md.
forecast <- function(given) {
  n <- 1e5
  score <- cbind(matrix(rnorm(3 * n), n), matrix(rbinom(4 * n, 1, 0.5), n)) %*% c(-0.36, -0.2, 0.26, 0.3, -0.73, 0.71, -0.19)
  score <- c(score) * uniroot(function(k) mean(plogis(k * abs(score - sample(score)))) - 0.75, c(0.5, 4))$root
  needed <- rexp(n) * exp(-score)
  leaves <- runif(n)
  arm <- rep(0:1, each = n)
  ratio <- function(alpha, share) {
    time <- sqrt(needed * exp(-alpha * arm))
    limit <- leaves * quantile(time / leaves, share)
    coef(coxph(Surv(pmin(time, limit), time <= limit) ~ arm, ties = "breslow"))[[1]]
  }
  later <- if (is.null(given$later_events)) 2 * given$events else given$later_events
  now <- log(given$hr)
  alpha <- uniroot(function(a) ratio(a, given$events / given$people) - now, now * c(0.8, 3), tol = 1e-3)$root
  then <- ratio(alpha, later / given$people)
  se <- if (is.null(given$ci)) 2 / sqrt(given$events) else diff(log(given$ci)) / (2 * z)
  list(censored = 100 * (1 - given$events / given$people), events = later,
       later = exp(then + c(0, -z, z) * sqrt(se^2 * (1 - given$events / later) + (now - then)^2)))
}

# A trial with exponential times, by the Cox model's expected information.
plan <- function(given) {
  or <- function(name, usual) if (is.null(given[[name]])) usual else given[[name]]
  hazard <- function(arm) {
    own <- function(measure) or(paste0(arm, "_", measure), NA)
    na.omit(c(-log(c(1 - own("risk"), own("survival"))) / or("by", NA), log(2) / own("median"), own("rate")))[1]
  }
  share <- if (is.null(given$allocation)) or("treated_share", 0.5) else 2 / 3
  critical <- qnorm(1 - or("alpha", 0.05) / or("sides", 2))
  wald <- critical + qnorm(or("power", 0.8))
  hr <- or("hr", hazard("treated") / hazard("control"))
  schoenfeld <- function(hr) wald^2 / (share * (1 - share) * log(hr)^2)
  if (is.null(given$accrual)) return(list(schoenfeld_events = schoenfeld(hr)))
  end <- given$accrual + given$follow_up
  control <- hazard("control")
  integral <- function(f, hr) integrate(function(t) {
    followed <- pmin(1, (end - t) / given$accrual) * (1 - or("loss", 0))^t
    control * followed * f((1 - share) * exp(-control * t), share * hr * exp(-control * hr * t))
  }, 0, end)$value
  information <- function(hr) integral(function(a, b) a * b / (a + b), hr)
  size <- function(hr) wald^2 / (information(hr) * log(hr)^2)
  if (!is.null(given$earlier_people)) hr <- max(hr, carried(given, control))
  if (is.na(hr)) {
    side <- if (size(0.3) < given$people) c(0.3, 0.99) else c(1.01, 5)
    hr <- uniroot(function(hr) size(hr) - given$people, side)$root
  }
  people <- or("people", size(hr))
  times <- 1:7 * if (or("time_unit", "years") == "months") 12 else 1
  list(hr = hr, people = people, events = people * integral(`+`, hr), schoenfeld_events = schoenfeld(hr),
       power = 100 * pnorm(sqrt(people * information(hr)) * abs(log(hr)) - critical),
       control_risk = 100 * pexp(times, control), treated_risk = 100 * pexp(times, control * hr))
}

# An earlier trial's ratio with this one's follow-up, among people whose log hazards have an SD of 1.1766.
carried <- function(given, control) {
  risk <- exp(1.1766 * qnorm(ppoints(2000)))
  clock <- c(0, exp(seq(-10, 6, length.out = 3000)))
  survival <- function(alpha) colMeans(exp(-outer(risk * exp(alpha), clock)))
  untreated <- survival(0)
  middle <- function(x) (head(x, -1) + x[-1]) / 2
  time <- middle(-log(untreated) / control)  # on which the controls' hazard is constant
  # The root of the Cox model's expected score, when this share is still followed at each time.
  log_hr <- function(treated, followed) uniroot(function(a) {
    sum(followed * (diff(treated) - diff(treated + untreated) * plogis(a + log(middle(treated) / middle(untreated)))))
  }, c(-2, 1), tol = 1e-9)$root
  earlier <- function(treated) {
    uniform <- function(end) pmax(0, 1 - time / end)
    events <- function(end) -sum(uniform(end) * diff(treated + untreated)) / 2
    log_hr(treated, uniform(uniroot(function(end) events(end) - given$earlier_events / given$earlier_people, c(0.01, 500))$root))
  }
  alpha <- uniroot(function(a) earlier(survival(a)) - log(given$hr), c(-1, -0.1), tol = 1e-6)$root
  exp(log_hr(survival(alpha), pmin(1, pmax(0, (given$accrual + given$follow_up - time) / given$accrual))))
}

studies <- read("studies.json")
values <- list(cohorts = lapply(read("cohorts.json"), cohort),
               forecasts = lapply(Filter(function(one) one$events / one$people > 0.01, studies$forecasts), forecast),
               plans = lapply(Filter(function(one) is.null(one$c_statistic), studies$plans), plan))
jsonlite::write_json(values, "tests/r/gallery.json", auto_unbox = TRUE, digits = I(6))
