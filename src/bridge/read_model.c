#include <float.h>
#include <math.h>
#include <string.h>

#include "bridge/read.h"

static const double time_max = 1e15;

/* The basis of item `index` of `count`. One name may stand for them all. */
static const basis *read_basis(SEXP list, int index, int count) {
  SEXP names = field(list, "basis");
  if (TYPEOF(names) == STRSXP &&
      (XLENGTH(names) == 1 || XLENGTH(names) == count)) {
    const char *const name = CHAR(STRING_ELT(names, index % LENGTH(names)));
    for (int i = 0; basis_at(i) != NULL; i++) {
      if (strcmp(name, basis_at(i)->name) == 0) {
        return basis_at(i);
      }
    }
  }
  reject("basis");
}

/* A carrier lies above its side bands, which come in pairs. It may be absent.
 */
static double read_carrier(SEXP list, int index, int count, int harmonics) {
  SEXP x = field(list, "carrier");
  if (x == R_NilValue) {
    return 0;
  }
  const double carrier =
      TYPEOF(x) == REALSXP && XLENGTH(x) == count ? REAL(x)[index] : -1;
  if (carrier != 0 &&
      !(2 * carrier > harmonics && carrier < 1e15 && harmonics % 2 == 0)) {
    reject("carrier");
  }
  return carrier;
}

/* `harmonics` and `decay` may be absent, for plain peaks. */
kernel read_kernel(SEXP list, bool signed_weights) {
  int count = -1;
  const double *const weight =
      read_doubles(field(list, "weight"), "weight", &count,
                   signed_weights ? -DBL_MAX : 0, DBL_MAX);
  const double *const frequency =
      doubles_field(list, "frequency", count, 0, DBL_MAX);
  const double *const lambda =
      doubles_field(list, "lambda", count, DBL_MIN, DBL_MAX);
  const bool plain = field(list, "harmonics") == R_NilValue;
  const double *const harmonics =
      plain ? NULL : doubles_field(list, "harmonics", count, 1, HARMONICS_MAX);
  const double *const decay =
      plain ? NULL : doubles_field(list, "decay", count, 0, DBL_MAX);
  component *const parts = call_alloc(count, sizeof *parts);
  for (int j = 0; j < count; j++) {
    parts[j] = (component){weight[j],
                           frequency[j],
                           lambda[j],
                           plain ? 0 : decay[j],
                           plain ? 1 : (int)harmonics[j],
                           SITE_SINGLE,
                           read_basis(list, j, count),
                           0};
    parts[j].carrier = read_carrier(list, j, count, parts[j].harmonics);
  }
  return (kernel){count, parts};
}

levy read_levy(SEXP list) {
  static const char *const kinds[LEVY_KINDS] = {"gamma", "symmetric_gamma",
                                                "stable"};
  return levy_new((levy_kind)choice_field(list, "process", kinds, LEVY_KINDS),
                  number_field(list, "epsilon", 1e-100, 100),
                  number_field(list, "alpha", 0.01, 1.999));
}

static hyperprior read_hyperprior(SEXP list, const char *name) {
  const double *const pair = doubles_field(list, name, 2, 0, DBL_MAX);
  if (pair[0] > 0 && (pair[1] == 0 || pair[0] < 0.01 || pair[0] > 1e6)) {
    reject(name);
  }
  return (hyperprior){pair[0], pair[1]};
}

/* Sites without a basis of their own have the prior's. */
static void read_sites(SEXP whole, prior *p) {
  SEXP list = field(whole, "sites");
  SEXP bases = field(list, "basis") == R_NilValue ? whole : list;
  p->sites = -1;
  p->site_probability =
      read_doubles(field(list, "probability"), "probability", &p->sites, 0, 1);
  const double *const low = doubles_field(list, "low", p->sites, 0, DBL_MAX);
  const double *const high = doubles_field(list, "high", p->sites, 0, DBL_MAX);
  const double *const harmonics =
      doubles_field(list, "harmonics", p->sites, 1, HARMONICS_MAX);
  if (p->sites < SITE_FIRST_ATOM || p->sites > SITES_MAX) {
    reject("sites");
  }
  site *const all = call_alloc(p->sites, sizeof *all);
  for (int s = 0; s < p->sites; s++) {
    all[s] = (site){low[s], high[s], (int)harmonics[s],
                    read_basis(bases, s, p->sites),
                    read_carrier(list, s, p->sites, (int)harmonics[s])};
    if (s < SITE_FIRST_ATOM ? low[s] >= high[s] || all[s].carrier != 0
                            : low[s] != high[s]) {
      reject("sites");
    }
  }
  p->site = all;
}

prior read_prior(SEXP list) {
  prior p = {.jumps = read_levy(list)};
  read_sites(list, &p);
  if (field(list, "slow_share") == R_NilValue) {
    prior_set_slow(&p, 0, 1);
  } else {
    prior_set_slow(&p, number_field(list, "slow_share", 0, 0.999),
                   positive_field(list, "slowest"));
  }
  p.ceiling = positive_field(list, "ceiling");
  p.lambda_min = positive_field(list, "lambda_min");
  p.decay_mean = positive_field(list, "decay_mean");
  SEXP hyperpriors = field(list, "hyperpriors");
  p.gamma = read_hyperprior(hyperpriors, "gamma");
  p.inverse_eta = read_hyperprior(hyperpriors, "eta");
  p.lambda_shape = read_hyperprior(hyperpriors, "lambda_shape");
  p.lambda_rate = read_hyperprior(hyperpriors, "lambda_rate");
  return p;
}

hyper read_hyper(SEXP list, const prior *p) {
  hyper h = {number_field(list, "gamma", 0, DBL_MAX),
             positive_field(list, "eta"),
             number_field(list, "lambda_shape", DBL_MIN, 1e8),
             positive_field(list, "lambda_rate"), 0};
  hyper_refresh(p, &h);
  if (!isfinite(h.lambda_log_norm)) {
    reject("lambda_shape");
  }
  return h;
}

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
  points at = {-1, NULL, NULL};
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
  return at;
}

series read_series(SEXP list) {
  static const char *const kinds[TREND_KINDS] = {"none", "constant", "linear",
                                                 "quadratic", "auto"};
  series s = {.covariates =
                  int_field(list, "covariates", 0, MEAN_COLUMNS_MAX - 3)};
  s.at = read_points(list, s.covariates);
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

/* Element `index` of a field that has one value per draw. */
static double element(SEXP list, const char *name, int index, int count,
                      double low, double high) {
  SEXP x = field(list, name);
  if (TYPEOF(x) != REALSXP || XLENGTH(x) != count ||
      !(REAL(x)[index] >= low && REAL(x)[index] <= high)) {
    reject(name);
  }
  return REAL(x)[index];
}

trend read_trend(SEXP list, int index, int count) {
  return (trend){(trend_shape)element(list, "trend_shape", index, count, 0,
                                      SHAPE_KINDS - 1),
                 element(list, "knot", index, count, 0, 1),
                 element(list, "slope_variance", index, count, 0, DBL_MAX),
                 element(list, "damping", index, count, -1e6, 1e6),
                 element(list, "curve", index, count, -1e6, 1e6)};
}

/* In R, rows count from 1, so `end` is a spell's last row. */
event_list read_events(SEXP table, int n) {
  enum { KIND, ROW, VALUE, END, COLUMNS };
  int size = -1;
  if (table == R_NilValue) {
    return (event_list){0};
  }
  const double *const x = read_doubles(table, "events", &size, -1e200, 1e200);
  const int count = size / COLUMNS;
  if (size % COLUMNS != 0) {
    reject("events");
  }
  event *const item = call_alloc(count, sizeof *item);
  for (int j = 0; j < count; j++) {
    const double kind = x[j + KIND * count];
    const double row = x[j + ROW * count];
    const double end = x[j + END * count];
    if (kind < 0 || kind >= EVENT_KINDS || row < 1 || row > n ||
        (end != 0 && (kind != EVENT_SHIFT || end < row || end >= n))) {
      reject("events");
    }
    item[j] =
        (event){(event_kind)kind, (int)row - 1, x[j + VALUE * count], (int)end};
  }
  return (event_list){count, item};
}

/* Deals the events, which lie end to end, out to the draws. */
static void deal_events(SEXP list, int n, int count, draw *draws) {
  const event_list all = read_events(field(list, "events"), n);
  for (int i = 0, first = 0; all.count > 0 && i < count; i++) {
    const int own = (int)element(list, "event_count", i, count, 0,
                                 min_int(all.count - first, EVENTS_MAX));
    draws[i].events = (event_list){own, all.item + first};
    first += own;
  }
}

/* `list` is NULL, or has the hidden rows and each draw's `value` at them. */
static void deal_latent(SEXP list, int n, int count, draw *draws) {
  if (list == R_NilValue) {
    return;
  }
  latent_values own = {0};
  own.row = read_rows(list, n, &own.count);
  if ((double)own.count * count > 2e9) {
    reject("value");
  }
  own.value = doubles_field(list, "value", own.count * count, -1e200, 1e200);
  for (int i = 0; i < count; i++, own.value += own.count) {
    draws[i].latent = own;
  }
}

const draw *read_draws(SEXP list, const series *s, int *count) {
  const int n = s->at.n;
  SEXP kernels = field(list, "kernels");
  const int parts = int_field(list, "parts", 1, 1000);
  *count = -1;
  const double *const noise =
      read_doubles(field(list, "noise"), "noise", count, 0, DBL_MAX);
  const double *const power = doubles_field(list, "power", *count, -10, 10);
  if (TYPEOF(kernels) != VECSXP ||
      XLENGTH(kernels) != (R_xlen_t)*count * parts) {
    reject("kernels");
  }
  kernel *const part = call_alloc(LENGTH(kernels), sizeof *part);
  for (int i = 0; i < LENGTH(kernels); i++) {
    part[i] = read_kernel(VECTOR_ELT(kernels, i), false);
  }
  draw *const draws = call_alloc(*count, sizeof *draws);
  const double *const extra =
      s->groups > 0
          ? doubles_field(list, "extra", s->groups * *count, 0, DBL_MAX)
          : NULL;
  for (int i = 0; i < *count; i++) {
    draws[i] =
        (draw){.parts = parts,
               .part = part + cells(parts, i),
               .noise = noise[i],
               .extra = extra == NULL ? NULL : extra + cells(s->groups, i),
               .power = power[i],
               .slope = read_trend(list, i, *count)};
  }
  deal_events(list, n, *count, draws);
  deal_latent(field(list, "latent"), n, *count, draws);
  return draws;
}

/* A state that an earlier call returned, or two 32-bit halves of a seed. */
rng rng_from_words(const double *word, int length) {
  rng r = {{0}};
  for (int i = 0; i < length; i++) {
    r.state[i / 2] = r.state[i / 2] << 32U | (uint64_t)word[i];
  }
  const bool blank = (r.state[1] | r.state[2] | r.state[3]) == 0;
  return blank ? rng_seeded(r.state[0]) : r;
}

rng read_rng(SEXP x) {
  int length = -1;
  const double *const word = read_doubles(x, "rng", &length, 0, UINT32_MAX);
  if (length != 2 && length != 8) {
    reject("rng");
  }
  return rng_from_words(word, length);
}
