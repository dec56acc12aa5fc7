#include "bridge/chain_io.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "block/reference.h"
#include "bridge/calls.h"

static nuisance_prior read_nuisance(SEXP list) {
  nuisance_prior p = {.noise = {number_field(list, "noise_shape", 0, DBL_MAX),
                                number_field(list, "noise_rate", 0, DBL_MAX)}};
  p.noise_min = positive_field(list, "noise_min");
  p.learns_noise = int_field(list, "learns_noise", 0, 1);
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
  p.apart = int_field(list, "apart", 1, INT_MAX);
  p.run_share = number_field(list, "run_share", 1e-12, 0.5);
  p.most_runs = int_field(list, "most_runs", 0, INT_MAX);
  p.most_outliers = int_field(list, "most_outliers", 0, INT_MAX);
  p.far_share = number_field(list, "far_share", 0, 1);
  p.far_scale = positive_field(list, "far_scale");
  p.spell_scale = positive_field(list, "spell_scale");
  p.spell_power = positive_field(list, "spell_power");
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

/* Reads the `components` of a list, of which there may be at most `room`. */
static kernel read_kernel_of(SEXP list, const prior *p, int room) {
  enum { WEIGHT, FREQUENCY, LAMBDA, DECAY, HARMONICS, SITE, COLUMNS };
  int size = -1;
  const double *const table = read_doubles(
      field(list, "components"), "components", &size, -DBL_MAX, DBL_MAX);
  const int count = size / COLUMNS;
  if (size % COLUMNS != 0 || count > room) {
    reject("components");
  }
  component *const parts = call_alloc(count, sizeof *parts);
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
  return (kernel){count, parts};
}

/* `list` is NULL for an empty pool. */
static pool read_pool(SEXP list, const sampler *s) {
  if (list == R_NilValue) {
    return (pool){0};
  }
  const kernel k = read_kernel_of(list, &s->kernels, POOL_MAX);
  return pool_new(&s->kernels, k.count, k.parts, s->hints.resolution,
                  call_alloc(k.count, sizeof(pool_entry)));
}

/* Each event is coded as EVENT_KINDS * row + kind, with rows from 0. */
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
    item[j] = (event){.kind = (event_kind)((int)place[j] % EVENT_KINDS),
                      .row = (int)place[j] / EVENT_KINDS};
  }
  return (event_list){count, item};
}

static sampler read_sampler(SEXP args) {
  sampler s = {.kernels = read_prior(field(args, "prior")),
               .rest = read_nuisance(field(args, "nuisance"))};
  s.hints = read_guide(field(args, "guide"), &s.kernels);
  s.found = read_pool(field(args, "pool"), &s);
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
  s.excursion_steps = int_field(args, "excursion_steps", 0, 1000000);
  return s;
}

void read_settings(SEXP args, sampler *moves, block_settings *data) {
  block_settings s = {.data = read_series(field(args, "model"))};
  *moves = read_sampler(args);
  s.data.hidden = read_hidden(field(args, "hidden"), s.data.at.n);
  s.events = read_event_prior(field(args, "events"), &s.data);
  s.learns_noise = moves->rest.learns_noise;
  s.learns_power = int_field(field(args, "nuisance"), "learns_power", 0, 1);
  if (s.data.hidden.kind != FAMILY_GAUSSIAN &&
      (s.learns_power || has_events(&s.events))) {
    reject("hidden");
  }
  s.found_events = read_pooled_events(field(args, "pool"), s.data.at.n);
  s.options = read_engine(field(args, "engine"), &s.data);
  s.options.impute =
      s.options.order > 0 && int_field(field(args, "engine"), "impute", 0, 1);
  for (int i = 0; i < moves->kernels.sites; i++) {
    if (s.options.kind == ENGINE_SEMISEPARABLE &&
        !moves->kernels.site[i].shape->exponential) {
      reject("basis");
    }
  }
  s.has_stand_in = moves->excursion_steps > 0;
  s.has_reference = s.has_stand_in || has_events(&s.events);
  s.prior_only = int_field(args, "prior_only", 0, 1);
  s.impute_every = int_field(args, "impute_every", 1, INT_MAX);
  *data = s;
}

/* An absent field has a length of -1. */
static saved_values read_saved(SEXP list, const char *name) {
  saved_values out = {-1, NULL};
  if (field(list, name) != R_NilValue) {
    out.value = read_doubles(field(list, name), name, &out.n, -1e100, 1e100);
  }
  return out;
}

static event_list read_own_events(SEXP list, const block_settings *settings) {
  const event_list events =
      read_events(field(list, "events"), settings->data.at.n);
  if (events.count > (has_events(&settings->events) ? EVENTS_MAX : 0)) {
    reject("events");
  }
  return events;
}

static void read_reference(SEXP list, const prior *p,
                           const block_settings *data, saved_reference *out) {
  if (list == R_NilValue || !data->has_reference) {
    return;
  }
  out->exists = true;
  out->parts = read_kernel_of(list, p, REFERENCE_STATES * COMPONENTS_MAX);
  out->mean = (draw){.parts = 1,
                     .part = &out->parts,
                     .noise = positive_field(list, "noise"),
                     .power = number_field(list, "power", -10, 10),
                     .slope = read_trend(list, 0, 1),
                     .events = read_own_events(list, data)};
  out->fill = read_saved(list, "fill");
}

static bool has_field(SEXP list, const char *name) {
  return field(list, name) != R_NilValue;
}

/* Reads a value for each move, by name. Other names are ignored, and a move
 * that is not named keeps what `out` holds. */
static void read_by_move(SEXP list, const char *name, double low, double high,
                         double *out) {
  SEXP x = field(list, name);
  if (x == R_NilValue) {
    return;
  }
  int count = -1;
  const double *const value = read_doubles(x, name, &count, low, high);
  SEXP names = PROTECT(Rf_getAttrib(x, R_NamesSymbol));
  for (int i = 0; i < Rf_length(names); i++) {
    const char *const own = CHAR(STRING_ELT(names, i));
    for (move m = 0; m < MOVE_COUNT; m++) {
      out[m] = strcmp(own, move_name(m)) == 0 ? value[i] : out[m];
    }
  }
  UNPROTECT(1);
}

static void read_earlier(SEXP list, tally *out) {
  read_by_move(list, "tried", 0, DBL_MAX, out->tried);
  read_by_move(list, "accepted", 0, DBL_MAX, out->accepted);
  if (has_field(list, "outcomes")) {
    memcpy(out->outcomes,
           doubles_field(list, "outcomes", SOLVE_OUTCOMES, 0, DBL_MAX),
           sizeof out->outcomes);
  }
}

static void read_state(SEXP list, const block_settings *data, chain *c) {
  state *const s = c->now;
  s->noise = number_field(list, "noise", c->settings->rest.noise_min, DBL_MAX);
  s->power = number_field(list, "power", -10, 10);
  s->slope = read_trend(list, 0, 1);
  s->events = read_own_events(list, data);
  const kernel k =
      read_kernel_of(list, c->kernels, c->settings->max_components);
  s->count = k.count;
  for (int j = 0; j < k.count; j++) {
    s->parts[j] = k.parts[j];
    if (!isfinite(prior_log_component(c->kernels, &c->hypers, &k.parts[j]))) {
      reject("components");
    }
  }
}

static void read_saved_block(SEXP list, bool restarts, const prior *p,
                             const block_settings *data, saved_block *out) {
  int *const fallbacks = call_alloc(1, sizeof *fallbacks);
  if (has_field(list, "fallbacks")) {
    *fallbacks = int_field(list, "fallbacks", 0, INT_MAX / 2);
  }
  *out = (saved_block){.fill = {-1, NULL},
                       .latent = read_saved(list, "latent"),
                       .fallbacks = fallbacks};
  if (!restarts) {
    out->fill = read_saved(list, "fill");
    read_reference(field(list, "reference"), p, data, &out->anchor);
  }
}

static rng read_seeds(SEXP args, int index) {
  const int chains = LENGTH(field(args, "states"));
  const double *const word =
      doubles_field(args, "seeds", 2 * chains, 0, UINT32_MAX);
  return rng_from_words(word + cells(2, index), 2);
}

void read_chain(SEXP args, int index, const sampler *moves,
                const block_settings *data, saved_chain *out) {
  SEXP list = VECTOR_ELT(field(args, "states"), index);
  const bool restarts = has_field(args, "restart_at");
  state *const room = (state *)R_alloc(2, sizeof(state));
  chain *const c = &out->walker;
  *c = (chain){.settings = moves,
               .kernels = &moves->kernels,
               .now = &room[0],
               .next = &room[1],
               .hypers = read_hyper(list, &moves->kernels)};
  c->random = has_field(args, "seeds") ? read_seeds(args, index)
                                       : read_rng(field(list, "rng"));
  c->counts.iteration = restarts ? int_field(args, "restart_at", 0, INT_MAX / 2)
                                 : int_field(list, "iteration", 0, INT_MAX / 2);
  c->counts.climb = int_field(args, "climb", 0, INT_MAX);
  read_by_move(list, "log_step", -700, 10, c->counts.log_step);
  read_state(list, data, c);
  read_saved_block(list, restarts, c->kernels, data, &out->saved);
  if (has_field(args, "continues") && int_field(args, "continues", 0, 1)) {
    read_earlier(list, &out->earlier);
  }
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
  enum { COLUMNS = 4 };
  static const char *const names[COLUMNS] = {"kind", "row", "value", "end"};
  SEXP out = named_matrix(events.count, names, COLUMNS);
  const matrix table = matrix_over(REAL(out), events.count, COLUMNS);
  for (int j = 0; j < events.count; j++) {
    const event *const e = &events.item[j];
    const double row[COLUMNS] = {e->kind, e->row + 1, e->value, e->end};
    matrix_copy(submatrix(table, j, 0, 1, COLUMNS), (view){row, 0, 1});
  }
  return out;
}

/* A chain and its reference both start with these fields. */
enum { SHARED = 10, SCALARS = 8, FIELDS = SHARED + SCALARS + 7 };
static const char *const field_names[FIELDS] = {
    "noise",     "power",    "trend_shape",   "knot",        "slope_variance",
    "damping",   "curve",    "components",    "fill",        "events",
    "gamma",     "eta",      "lambda_shape",  "lambda_rate", "iteration",
    "fallbacks", "log_lik",  "log_posterior", "rng",         "log_step",
    "tried",     "accepted", "outcomes",      "latent",      "reference"};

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

SEXP write_chain(const saved_chain *from) {
  const chain *const c = &from->walker;
  const saved_block *const saved = &from->saved;
  tally total = from->earlier;
  for (move m = 0; m < MOVE_COUNT; m++) {
    total.tried[m] += c->counts.tried[m];
    total.accepted[m] += c->counts.accepted[m];
  }
  for (int i = 0; i < SOLVE_OUTCOMES; i++) {
    total.outcomes[i] += c->counts.outcomes[i];
  }
  const hyper *const h = &c->hypers;
  const double log_density = chain_log_density(c);
  const double log_posterior = chain_log_posterior(c);
  const double scalars[SCALARS] = {h->gamma,
                                   h->eta,
                                   h->lambda_shape,
                                   h->lambda_rate,
                                   c->counts.iteration,
                                   *saved->fallbacks,
                                   log_density,
                                   log_posterior};
  double halves[8];
  for (int i = 0; i < 8; i++) {
    halves[i] = (uint32_t)(c->random.state[i / 2] >> (i % 2 == 0 ? 32U : 0U));
  }
  kernel k;
  const draw d = state_draw(c->now, &k);
  SEXP out = PROTECT(write_shared(&d, saved->fill, FIELDS));
  int next = SHARED;
  for (int i = 0; i < SCALARS; i++) {
    SET_VECTOR_ELT(out, next++, Rf_ScalarReal(scalars[i]));
  }
  SET_VECTOR_ELT(out, next++, numbers(halves, 8));
  SET_VECTOR_ELT(out, next++, by_move(c->counts.log_step));
  SET_VECTOR_ELT(out, next++, by_move(total.tried));
  SET_VECTOR_ELT(out, next++, by_move(total.accepted));
  SET_VECTOR_ELT(out, next++, numbers(total.outcomes, SOLVE_OUTCOMES));
  SET_VECTOR_ELT(out, next++, numbers(saved->latent.value, saved->latent.n));
  if (saved->anchor.exists) {
    SET_VECTOR_ELT(
        out, next,
        write_shared(&saved->anchor.mean, saved->anchor.fill, SHARED));
  }
  UNPROTECT(1);
  return out;
}
