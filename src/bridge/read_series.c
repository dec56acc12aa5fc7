#include <float.h>
#include <math.h>

#include "bridge/read.h"

static const double time_max = 1e15;

/* The link, the shift and the bounds may be absent. */
transform read_transform(SEXP list) {
  static const char *const links[LINK_KINDS] = {"identity", "log", "logit"};
  transform t = {.unit = number_field(list, "unit", 0, DBL_MAX),
                 .centre = number_field(list, "centre", -DBL_MAX, DBL_MAX),
                 .scale = positive_field(list, "scale"),
                 .low = -INFINITY,
                 .high = INFINITY};
  if (field(list, "link") != R_NilValue) {
    t.link = (link_kind)choice_field(list, "link", links, LINK_KINDS);
  }
  if (field(list, "y_shift") != R_NilValue) {
    t.shift = number_field(list, "y_shift", 0, DBL_MAX);
  }
  SEXP bounds = field(list, "bounds");
  if (TYPEOF(bounds) == REALSXP && XLENGTH(bounds) == 2) {
    t.low = REAL(bounds)[0];
    t.high = REAL(bounds)[1];
  }
  if (!(t.low < t.high) || (t.link == LINK_LOGIT && isinf(t.high - t.low))) {
    reject("bounds");
  }
  return t;
}

const int *read_rows(SEXP list, int n, int *count) {
  *count = -1;
  const double *const given =
      read_doubles(field(list, "row"), "row", count, 1, n);
  int *const row = call_alloc(*count, sizeof *row);
  for (int k = 0; k < *count; k++) {
    row[k] = (int)given[k] - 1;
    if (k > 0 && row[k] <= row[k - 1]) {
      reject("row");
    }
  }
  return row;
}

hidden_values read_hidden(SEXP list, int n) {
  static const char *const kinds[FAMILY_KINDS] = {"gaussian", "poisson",
                                                  "binomial"};
  hidden_values h = {0};
  if (list == R_NilValue) {
    return h;
  }
  h.kind = (family_kind)choice_field(list, "family", kinds, FAMILY_KINDS);
  h.row = read_rows(list, n, &h.count);
  if (h.kind == FAMILY_GAUSSIAN) {
    h.value = doubles_field(list, "value", h.count, -1, 1);
    return h;
  }
  if (h.count != n) {
    reject("row");
  }
  h.value = doubles_field(list, "value", n, 0, DBL_MAX);
  h.size = doubles_field(list, "size", n, 0, DBL_MAX);
  return h;
}

points read_points(SEXP list, int covariates) {
  points at = {.n = -1, .past = read_history(field(list, "history"))};
  at.time =
      read_doubles(field(list, "time"), "time", &at.n, -time_max, time_max);
  for (int i = 1; i < at.n; i++) {
    if (at.time[i] < at.time[i - 1]) {
      reject("time");
    }
  }
  if (at.n > POINTS_MAX || (double)at.n * covariates > 1e9) {
    reject("time");
  }
  if (covariates > 0) {
    at.xreg = doubles_field(list, "xreg", at.n * covariates, -DBL_MAX, DBL_MAX);
  }
  if (field(list, "beyond") != R_NilValue) {
    at.beyond = doubles_field(list, "beyond", at.n * covariates, -1e100, 1e100);
  }
  return at;
}

series read_series(SEXP list) {
  static const char *const kinds[TREND_KINDS] = {"none", "constant", "linear",
                                                 "quadratic", "auto"};
  series s = {.covariates = int_field(list, "covariates", 0, COVARIATES_MAX)};
  s.at = read_points(list, s.covariates);
  read_dictionary(field(list, "dictionary"), &s);
  s.scaling = read_transform(list);
  s.y = doubles_field(list, "y", s.at.n, transform_least(&s.scaling), DBL_MAX);
  if (field(list, "error_variance") != R_NilValue) {
    s.error_variance =
        doubles_field(list, "error_variance", s.at.n, 0, DBL_MAX);
  }
  if (s.error_variance != NULL && field(list, "group_index") != R_NilValue) {
    s.groups = int_field(list, "group_count", 1, GROUPS_MAX);
    s.group = doubles_field(list, "group_index", s.at.n, 0, s.groups - 1);
  }
  s.span = positive_field(list, "span");
  s.kind = (trend_kind)choice_field(list, "trend", kinds, TREND_KINDS);
  s.level_variance = positive_field(list, "level_variance");
  s.coefficient_variance = positive_field(list, "coefficient_variance");
  s.bend_ratio = positive_field(list, "bend_ratio");
  return s;
}

/* Times for a grid engine: distinct whole numbers. */
static void check_grid(const points *at) {
  for (int i = 0; i < at->n; i++) {
    const double time = at->time[i];
    if (time != floor(time) || (i > 0 && time == at->time[i - 1])) {
      reject("time");
    }
  }
}

double read_spacing(SEXP args, const series *s) {
  const double spacing = number_field(args, "spacing", 0, DBL_MAX);
  if (s->at.n == 0 ||
      (spacing > 0 &&
       (s->at.time[s->at.n - 1] - s->at.time[0]) / spacing > 1e12)) {
    reject("spacing");
  }
  return spacing;
}

engine_kind read_method(SEXP list) {
  static const char *const kinds[ENGINE_KINDS] = {
      "dense", "toeplitz", "vecchia", "ski", "semiseparable", "sweep"};
  return (engine_kind)choice_field(list, "method", kinds, ENGINE_KINDS);
}

engine_options read_engine(SEXP list, const series *s) {
  engine_options o = {.kind = read_method(list)};
  if (s->at.n == 0) {
    reject("time");
  }
  const double extent = s->at.time[s->at.n - 1] - s->at.time[0];
  o.iterations = int_field(list, "cg_iterations", 0, 100000);
  o.rank_tolerance = positive_field(list, "rank_tolerance");
  if (o.kind == ENGINE_TOEPLITZ || o.kind == ENGINE_VECCHIA) {
    check_grid(&s->at);
    if (extent >= POINTS_MAX || s->error_variance != NULL) {
      reject("time");
    }
    o.order = (int)extent;
  }
  if (o.kind == ENGINE_VECCHIA) {
    o.order = min_int(int_field(list, "order", 1, POINTS_MAX), o.order);
  }
  if (o.kind == ENGINE_SKI) {
    o.spacing = number_field(list, "spacing",
                             fmax(extent / POINTS_MAX, DBL_MIN), DBL_MAX);
  }
  return o;
}
