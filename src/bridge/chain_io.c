#include "bridge/chain_io.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "bridge/calls.h"

static nuisance_prior read_nuisance(SEXP list) {
  nuisance_prior p = {.noise = {number_field(list, "noise_shape", 0, DBL_MAX),
                                number_field(list, "noise_rate", 0, DBL_MAX)}};
  p.noise_min = positive_field(list, "noise_min");
  p.learns_noise = int_field(list, "learns_noise", 0, 1);
  p.learns_power = int_field(list, "learns_power", 0, 1);
  memcpy(p.shape_probability,
         doubles_field(list, "shape_probability", SHAPE_KINDS, 0, 1),
         sizeof p.shape_probability);
  p.damping_mean = number_field(list, "damping_mean", 0, 1e3);
  p.damping_sd = number_field(list, "damping_sd", 0, 1e3);
  p.curve_mean = number_field(list, "curve_mean", -1e3, 1e3);
  p.curve_sd = number_field(list, "curve_sd", 0, 1e3);

  p.slope_low = positive_field(list, "slope_low");
  p.slope_high = positive_field(list, "slope_high");
  return p;
}

static guide read_guide(SEXP list, const prior *p) {
  guide g = {.bins = -1, .aliases = -1};
  g.log_height =
      read_doubles(field(list, "log_height"), "log_height", &g.bins, -700, 700);
  g.cumulative = doubles_field(list, "cumulative", g.bins + 1, 0, 1);
  if (g.bins == 0) {
    reject("log_height");
  }
  const site *const range = &p->site[SITE_SINGLE];
  double *const edge = call_alloc(g.bins + 1, sizeof *edge);
  for (int i = 0; i <= g.bins; i++) {
    edge[i] = range->low + (range->high - range->low) * i / g.bins;
  }
  g.edge = edge;
  g.sharpest = positive_field(list, "sharpest");
  g.lambda_high =
      number_field(list, "lambda_high", 1.01 * p->lambda_min, DBL_MAX);
  g.resolution = positive_field(list, "resolution");
  g.informed = number_field(list, "informed", 0, 0.999);
  g.harmonic = number_field(list, "harmonic", 0, 0.999);
  g.alias = read_doubles(field(list, "alias"), "alias", &g.aliases, 0, DBL_MAX);
  return g;
}

/* `list` is NULL for a mean without events. */
static event_prior read_event_prior(SEXP list, const series *s) {
  event_prior p = {0};
  if (list == R_NilValue) {
    return p;
  }
  const int n = s->at.n;
  memcpy(p.shape, doubles_field(list, "shape", EVENT_KINDS, 0, 1e6),
         sizeof p.shape);
  p.rate = positive_field(list, "rate");
  p.scale = positive_field(list, "scale");
  p.sudden = positive_field(list, "sudden");
  p.lasting = int_field(list, "lasting", 1, INT_MAX);
  p.guess =
      doubles_field(list, "guess", n, transform_least(&s->scaling), DBL_MAX);
  p.log_stray = doubles_field(list, "log_stray", n, -1e4, 1e4);
  p.certain = doubles_field(list, "certain", n, 0, 1);
  return p;
}

static void read_moves(SEXP args, const char *name, double *probability) {
  memcpy(probability, doubles_field(args, name, MOVE_COUNT, 0, 1),
         MOVE_COUNT * sizeof(double));
  for (int m = MOVE_BIRTH; m <= MOVE_SPLIT; m += 2) {
    if (probability[m] != probability[m + 1]) {
      reject(name);
    }
  }
}

/* Reads at most `room` components, and returns how many. */
static int read_components(SEXP list, const prior *p, int room,
                           component *parts) {
  enum { WEIGHT, FREQUENCY, LAMBDA, DECAY, HARMONICS, SITE, COLUMNS };
  int size = -1;
  const double *const table = read_doubles(
      field(list, "components"), "components", &size, -DBL_MAX, DBL_MAX);
  const int count = size / COLUMNS;
  if (size % COLUMNS != 0 || count > room) {
    reject("components");
  }
  for (int j = 0; j < count; j++) {
    const double where = table[j + SITE * count];
    component *const x = &parts[j];
    *x = (component){.weight = table[j + WEIGHT * count],
                     .lambda = table[j + LAMBDA * count],
                     .decay = table[j + DECAY * count]};
    if (where < 0 || where >= p->sites || table[j + FREQUENCY * count] < 0 ||
        x->lambda < p->lambda_min || x->decay < 0) {
      reject("components");
    }
    prior_place(p, x, (int)where, table[j + FREQUENCY * count]);
    if (prior_log_place(p, x) == -INFINITY) {
      reject("components");
    }
  }
  return count;
}

/* `list` is NULL for an empty pool. */
static pool read_pool(SEXP list, const sampler *s) {
  if (list == R_NilValue) {
    return (pool){0};
  }
  const int room = min_int(Rf_nrows(field(list, "components")), POOL_MAX);
  component *const parts = call_alloc(room + 1, sizeof *parts);
  const int count = read_components(list, &s->kernels, room, parts);
  return pool_new(&s->kernels, count, parts, s->hints.resolution,
                  call_alloc(room + 1, sizeof(pool_entry)));
}

/* Each place is a row from 0, times the kinds, plus the kind. */
static event_list read_pooled_events(SEXP list, int rows) {
  if (list == R_NilValue) {
    return (event_list){0};
  }
  int count = -1;
  const double *const place = read_doubles(field(list, "places"), "places",
                                           &count, 0, EVENT_KINDS * rows - 1);
  event *const item = call_alloc(count + 1, sizeof *item);
  for (int j = 0; j < count; j++) {
    if (j > 0 && place[j] < place[j - 1] + 1) {
      reject("places");
    }
    item[j] = (event){(event_kind)((int)place[j] % EVENT_KINDS),
                      (int)place[j] / EVENT_KINDS, 0};
  }
  return (event_list){count, item};
}

sampler read_sampler(SEXP args) {
  sampler s = {.data = read_series(field(args, "model")),
               .kernels = read_prior(field(args, "prior"))};
  s.data.hidden = read_hidden(field(args, "hidden"), s.data.at.n);
  s.events = read_event_prior(field(args, "events"), &s.data);
  s.rest = read_nuisance(field(args, "nuisance"));
  if (s.data.hidden.kind != FAMILY_GAUSSIAN &&
      (s.rest.learns_power || has_events(&s.events))) {
    reject("hidden");
  }
  s.hints = read_guide(field(args, "guide"), &s.kernels);
  s.found = read_pool(field(args, "pool"), &s);
  s.found_events = read_pooled_events(field(args, "pool"), s.data.at.n);
  read_moves(args, "moves", s.probability);
  read_moves(args, "inner_moves", s.inner_probability);
  /* The stand-in holds the trend and the events fixed. */
  for (int m = MOVE_TREND; m < MOVE_COUNT; m++) {
    if (s.inner_probability[m] > 0) {
      reject("inner_moves");
    }
  }
  s.max_components = int_field(args, "max_components", 1, COMPONENTS_MAX);
  s.steps = int_field(args, "steps", 1, 1000000);
  s.impute_every = int_field(args, "impute_every", 1, INT_MAX);
  s.excursion_steps = int_field(args, "excursion_steps", 0, 1000000);
  s.climb = int_field(args, "climb", 0, INT_MAX);
  return s;
}

/* An absent field has a length of -1. */
static saved_values read_saved(SEXP list, const char *name) {
  saved_values out = {-1, NULL};
  if (field(list, name) != R_NilValue) {
    out.value = read_doubles(field(list, name), name, &out.n, -1e100, 1e100);
  }
  return out;
}

static event_list read_own_events(SEXP list, const sampler *settings) {
  const event_list events =
      read_events(field(list, "events"), settings->data.at.n);
  if (events.count > (has_events(&settings->events) ? EVENTS_MAX : 0)) {
    reject("events");
  }
  return events;
}

/* Each patch is saved as its fields in turn. */
enum { PATCH_FIELDS = 5 };

static patch_list read_patches(SEXP list) {
  const saved_values saved = read_saved(list, "patches");
  patch_list out = {.count = max_int(saved.n, 0) / PATCH_FIELDS};
  if (out.count > PATCHES_MAX) {
    reject("patches");
  }
  for (int k = 0; k < out.count; k++) {
    const double *const x = saved.value + cells(PATCH_FIELDS, k);
    out.item[k] = (patch){x[0], x[1], x[2], x[3], x[4]};
    if (!(out.item[k].knee > 0)) {
      reject("patches");
    }
  }
  return out;
}

static reference read_reference(SEXP list, const sampler *settings) {
  const int room = REFERENCE_STATES * COMPONENTS_MAX;
  reference r = {.exists = list != R_NilValue};
  if (!uses_reference(settings)) {
    return (reference){0};
  }
  r.parts = (component *)R_alloc((size_t)room, sizeof(component));
  r.recent = (state *)R_alloc(REFERENCE_STATES, sizeof(state));
  r.event_room = call_alloc(EVENTS_MAX, sizeof(event));
  if (r.exists) {
    r.events = read_own_events(list, settings);
    r.count = read_components(list, &settings->kernels, room, r.parts);
    r.noise = positive_field(list, "noise");
    r.power = number_field(list, "power", -10, 10);
    r.slope = read_trend(list, 0, 1);
    r.fill = read_saved(list, "fill");
  }
  return r;
}

chain read_chain(SEXP list, const sampler *settings) {
  chain c = {.settings = settings,
             .kernels = &settings->kernels,
             .hints = settings->hints};
  c.now = call_alloc(1, sizeof(state));
  c.next = call_alloc(1, sizeof(state));
  c.start = call_alloc(1, sizeof(state));
  c.random = read_rng(field(list, "rng"));
  c.hypers = read_hyper(list, c.kernels);
  c.iteration = int_field(list, "iteration", 0, INT_MAX / 2);
  c.now->noise = number_field(list, "noise", settings->rest.noise_min, DBL_MAX);
  c.now->power = number_field(list, "power", -10, 10);
  c.now->slope = read_trend(list, 0, 1);
  c.now->count =
      read_components(list, c.kernels, settings->max_components, c.now->parts);
  for (int j = 0; j < c.now->count; j++) {
    if (!isfinite(
            prior_log_component(c.kernels, &c.hypers, &c.now->parts[j]))) {
      reject("components");
    }
  }
  c.now->events = read_own_events(list, settings);
  for (int i = 0; i < 3 && has_events(&settings->events); i++) {
    c.event_room[i] = call_alloc(EVENTS_MAX, sizeof(event));
  }
  c.fill = read_saved(list, "fill");
  c.saved_latent = read_saved(list, "latent");
  c.anchor = read_reference(field(list, "reference"), settings);
  c.anchor.patches = read_patches(list);
  memcpy(c.log_step, doubles_field(list, "log_step", MOVE_COUNT, -700, 10),
         sizeof c.log_step);
  return c;
}

static SEXP numbers(const double *values, int count) {
  if (count < 0) {
    return R_NilValue;
  }
  SEXP out = Rf_allocVector(REALSXP, count);
  for (int i = 0; i < count; i++) {
    REAL(out)[i] = values[i];
  }
  return out;
}

static SEXP by_move(const double *values) {
  SEXP out = PROTECT(numbers(values, MOVE_COUNT));
  SEXP names = PROTECT(Rf_allocVector(STRSXP, MOVE_COUNT));
  for (int m = 0; m < MOVE_COUNT; m++) {
    SET_STRING_ELT(names, m, Rf_mkChar(move_name((move)m)));
  }
  Rf_setAttrib(out, R_NamesSymbol, names);
  UNPROTECT(2);
  return out;
}

SEXP write_events(event_list events) {
  enum { COLUMNS = 3 };
  static const char *const names[COLUMNS] = {"kind", "row", "value"};
  SEXP out = named_matrix(events.count, names, COLUMNS);
  const matrix table = matrix_over(REAL(out), events.count, COLUMNS);
  for (int j = 0; j < events.count; j++) {
    const event *const e = &events.item[j];
    const double row[COLUMNS] = {e->kind, e->row + 1, e->value};
    matrix_copy(submatrix(table, j, 0, 1, COLUMNS), (view){row, 0, 1});
  }
  return out;
}

static SEXP write_patches(const patch_list *list) {
  double values[PATCH_FIELDS * PATCHES_MAX] = {0};
  for (int k = 0; k < list->count; k++) {
    const patch *const p = &list->item[k];
    const double x[PATCH_FIELDS] = {p->low, p->high, p->rest, p->knee, p->loss};
    memcpy(values + cells(PATCH_FIELDS, k), x, sizeof x);
  }
  return numbers(values, PATCH_FIELDS * list->count);
}

/* A chain and its reference both start with these fields. */
enum { SHARED = 10, SCALARS = 8, FIELDS = SHARED + SCALARS + 8 };
static const char *const field_names[FIELDS] = {
    "noise",     "power",    "trend_shape",   "knot",        "slope_variance",
    "damping",   "curve",    "components",    "fill",        "events",
    "gamma",     "eta",      "lambda_shape",  "lambda_rate", "iteration",
    "fallbacks", "log_lik",  "log_posterior", "rng",         "log_step",
    "tried",     "accepted", "outcomes",      "latent",      "patches",
    "reference"};

static SEXP write_shared(const draw *d, saved_values fill, int fields) {
  const double scalars[] = {d->noise,      d->power,          d->slope.shape,
                            d->slope.knot, d->slope.variance, d->slope.damping,
                            d->slope.curve};
  SEXP out = PROTECT(named_list(field_names, fields));
  int next = 0;
  for (; next < (int)(sizeof scalars / sizeof *scalars); next++) {
    SET_VECTOR_ELT(out, next, Rf_ScalarReal(scalars[next]));
  }
  SET_VECTOR_ELT(out, next++, write_components(d->part->parts, d->part->count));
  SET_VECTOR_ELT(out, next++, numbers(fill.value, fill.n));
  SET_VECTOR_ELT(out, next, write_events(d->events));
  UNPROTECT(1);
  return out;
}

SEXP write_chain(const chain *c) {
  const hyper *const h = &c->hypers;
  const double scalars[SCALARS] = {
      h->gamma,
      h->eta,
      h->lambda_shape,
      h->lambda_rate,
      c->iteration,
      c->target.fallbacks == NULL ? 0 : *c->target.fallbacks,
      chain_log_density(c),
      chain_log_posterior(c)};
  double halves[8];
  for (int i = 0; i < 8; i++) {
    halves[i] = (uint32_t)(c->random.state[i / 2] >> (i % 2 == 0 ? 32U : 0U));
  }
  kernel k;
  draw d = state_draw(c->now, &k);
  SEXP out = PROTECT(write_shared(&d, c->fill, FIELDS));
  int next = SHARED;
  for (int i = 0; i < SCALARS; i++) {
    SET_VECTOR_ELT(out, next++, Rf_ScalarReal(scalars[i]));
  }
  SET_VECTOR_ELT(out, next++, numbers(halves, 8));
  SET_VECTOR_ELT(out, next++, by_move(c->log_step));
  SET_VECTOR_ELT(out, next++, by_move(c->tried));
  SET_VECTOR_ELT(out, next++, by_move(c->accepted));
  SET_VECTOR_ELT(out, next++, numbers(c->outcomes, SOLVE_OUTCOMES));
  SET_VECTOR_ELT(out, next++,
                 numbers(c->saved_latent.value, c->saved_latent.n));
  SET_VECTOR_ELT(out, next++, write_patches(&c->anchor.patches));
  if (c->anchor.exists) {
    d = reference_draw(&c->anchor, &k);
    SET_VECTOR_ELT(out, next, write_shared(&d, c->anchor.fill, SHARED));
  }
  UNPROTECT(1);
  return out;
}
