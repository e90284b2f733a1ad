# A natural cubic spline, of a covariate held within its 1st and 99th percentiles.
curved <- function(x) {
  x <- pmin(pmax(x, quantile(x, 0.01)), quantile(x, 0.99))
  knots <- unique(quantile(x, c(0.05, 0.35, 0.65, 0.95)))
  splines::ns(x, knots = knots[-c(1, length(knots))], Boundary.knots = range(knots))
}
