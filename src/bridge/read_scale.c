#include <float.h>

#include "bridge/read.h"

scale_model read_scale_model(SEXP list) {
  const points at = read_points(list, 0);
  scale_model m = {.n = at.n,
                   .time = at.time,
                   .seasons = -1,
                   .level_sd = number_field(list, "level_sd", 0, 100),
                   .season_sd = number_field(list, "season_sd", 0, 100),
                   .sd = number_field(list, "sd", 0, 100),
                   .range = positive_field(list, "range"),
                   .dof = number_field(list, "dof", 2.01, 1e6)};
  m.period = read_doubles(field(list, "seasons"), "seasons", &m.seasons, 1e-100,
                          DBL_MAX);
  if (m.seasons > SCALE_SEASONS_MAX) {
    reject("seasons");
  }
  SEXP drivers = field(list, "drivers");
  if (drivers != R_NilValue) {
    m.drivers = int_field(drivers, "covariates", 1, COVARIATES_MAX);
    m.driver = read_points(drivers, m.drivers);
    m.driver_sd = number_field(drivers, "sd", 0, 100);
  }
  if (m.n == 0 || (m.drivers > 0 && m.driver.n == 0) ||
      (double)m.n * scale_design_width(&m) > 1e9) {
    reject("time");
  }
  return m;
}

/* The solver writes to the same struct, but these are only read. */
static double *numbers(SEXP list, const char *name, int length, double low) {
  return (double *)doubles_field(list, name, length, low, 1e6);
}

scale_fit read_scale_fit(SEXP list, const scale_model *m) {
  const int width = scale_design_width(m);
  return (scale_fit){
      numbers(list, "coefficient", width, -1e6),
      matrix_over(numbers(list, "root", width * width, -1e6), width, width),
      numbers(list, "wander", m->n, -1e6), numbers(list, "curvature", m->n, 0)};
}

volatility read_volatility(SEXP list) {
  volatility v = {.model = read_scale_model(list),
                  .order = -1,
                  .noise_share = number_field(list, "noise_share", 0, 1)};
  v.fit = read_scale_fit(list, &v.model);
  v.filter = read_doubles(field(list, "filter"), "filter", &v.order, -1e6, 1e6);
  return v;
}
