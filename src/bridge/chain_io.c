#include "bridge/chain_io.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "block/reference.h"
#include "bridge/calls.h"

/* An absent field has a length of -1. */
static saved_values read_saved(SEXP list, const char *name) {
  saved_values out = {-1, NULL};
  if (field(list, name) != R_NilValue) {
    out.value = read_doubles(field(list, name), name, &out.n, -1e100, 1e100);
  }
  return out;
}

static event_list read_own_events(SEXP list, const block_settings *settings) {
  const int n = settings->data.at.n;
  const event_store events =
      read_store(read_events(field(list, "events"), n), &settings->events, n);
  return list_of(&events);
}

static piece_list read_own_pieces(SEXP list, const block_settings *settings) {
  const dictionary *const d = &settings->data.pieces;
  return checked_pieces(read_pieces(field(list, "pieces"), d), d);
}

static void read_extra(SEXP list, const series *s, double *out) {
  memset(out, 0, GROUPS_MAX * sizeof *out);
  if (s->groups > 0) {
    memcpy(out, doubles_field(list, "extra", s->groups, DBL_TRUE_MIN, DBL_MAX),
           (size_t)s->groups * sizeof *out);
  }
}

static void read_reference(SEXP list, const prior *p,
                           const block_settings *data, saved_reference *out) {
  if (list == R_NilValue || !data->has_reference) {
    return;
  }
  out->exists = true;
  out->parts = read_kernel_of(list, p, REFERENCE_STATES * COMPONENTS_MAX);
  read_extra(list, &data->data, out->extra);
  out->mean = (draw){.parts = 1,
                     .extra = out->extra,
                     .part = &out->parts,
                     .noise = positive_field(list, "noise"),
                     .power = number_field(list, "power", -10, 10),
                     .slope = read_trend(list, 0, 1),
                     .pieces = read_own_pieces(list, data),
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
  read_extra(list, &data->data, s->extra);
  s->power = number_field(list, "power", -10, 10);
  s->slope = read_trend(list, 0, 1);
  s->pieces = read_own_pieces(list, data);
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

void read_chain(SEXP args, int index, SEXP list, const sampler *moves,
                const block_settings *data, saved_chain *out) {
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

SEXP write_pieces(piece_list held) {
  static const char *const names[] = {"piece", "size"};
  SEXP out = named_matrix(held.count, names, 2);
  for (int j = 0; j < held.count; j++) {
    REAL(out)[j] = held.item[j].index + 1;
    REAL(out)[held.count + j] = held.item[j].size + 1;
  }
  return out;
}

/* A chain and its reference both start with these fields. */
enum { SHARED = 11, SCALARS = 9, FIELDS = SHARED + SCALARS + 7 };
static const char *const field_names[FIELDS] = {
    "noise",     "power",      "trend_shape", "knot",          "slope_variance",
    "fade",      "components", "fill",        "events",        "pieces",
    "extra",     "gamma",      "eta",         "lambda_shape",  "lambda_rate",
    "iteration", "fallbacks",  "log_lik",     "log_posterior", "variance",
    "rng",       "log_step",   "tried",       "accepted",      "outcomes",
    "latent",    "reference"};

static SEXP write_shared(const draw *d, saved_values fill, int groups,
                         int fields) {
  const double scalars[] = {d->noise,      d->power,          d->slope.shape,
                            d->slope.knot, d->slope.variance, d->slope.fade};
  SEXP out = PROTECT(named_list(field_names, fields));
  int next = 0;
  for (; next < (int)(sizeof scalars / sizeof *scalars); next++) {
    SET_VECTOR_ELT(out, next, Rf_ScalarReal(scalars[next]));
  }
  SET_VECTOR_ELT(out, next++, write_components(d->part->parts, d->part->count));
  SET_VECTOR_ELT(out, next++, numbers(fill.value, fill.n));
  SET_VECTOR_ELT(out, next++, write_events(d->events));
  SET_VECTOR_ELT(out, next++, write_pieces(d->pieces));
  SET_VECTOR_ELT(out, next, numbers(d->extra, groups));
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
                                   log_posterior,
                                   chain_variance(c)};
  double halves[8];
  for (int i = 0; i < 8; i++) {
    halves[i] = (uint32_t)(c->random.state[i / 2] >> (i % 2 == 0 ? 32U : 0U));
  }
  kernel k;
  const draw d = state_draw(c->now, &k);
  const int groups = c->settings->rest.groups;
  SEXP out = PROTECT(write_shared(&d, saved->fill, groups, FIELDS));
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
        write_shared(&saved->anchor.mean, saved->anchor.fill, groups, SHARED));
  }
  UNPROTECT(1);
  return out;
}
