#include <float.h>
#include <string.h>

#include "bridge/job.h"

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
                 element(list, "knot", index, count, -1, 1),
                 element(list, "slope_variance", index, count, 0, DBL_MAX),
                 element(list, "fade", index, count, 1e-6, 1e6)};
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

event_store read_store(event_list given, const event_prior *rules, int n) {
  if (given.count > (has_events(rules) ? events_room(n) : 0) ||
      events_count(given, EVENT_SHIFT) > SHIFTS_MAX) {
    reject("events");
  }
  const event_store out = {
      given.count,
      (event *)R_alloc(has_events(rules) ? (size_t)events_room(n) : 1,
                       sizeof(event))};
  for (int j = 0; j < given.count; j++) {
    out.item[j] = given.item[j];
  }
  events_sort(out.count, out.item);
  for (int j = 1; j < out.count; j++) {
    if (out.item[j].kind == EVENT_OUTLIER &&
        same_place(&out.item[j - 1], &out.item[j])) {
      reject("events");
    }
  }
  return out;
}

event_prior read_event_durations(SEXP list) {
  event_prior p = {.spell_scale = positive_field(list, "spell_scale"),
                   .spell_power = positive_field(list, "spell_power")};
  memcpy(p.shape, doubles_field(list, "shape", EVENT_KINDS, 0, 1e6),
         sizeof p.shape);
  return p;
}

/* Deals the events, which lie end to end, out to the draws. */
static void deal_events(SEXP list, int n, int count, draw *draws) {
  const event_list all = read_events(field(list, "events"), n);
  for (int i = 0, first = 0; all.count > 0 && i < count; i++) {
    const int own =
        (int)element(list, "event_count", i, count, 0, all.count - first);
    draws[i].events = (event_list){own, all.item + first};
    if (events_count(draws[i].events, EVENT_SHIFT) > SHIFTS_MAX) {
      reject("events");
    }
    first += own;
  }
}

static void deal_pieces(SEXP list, const dictionary *d, int count,
                        draw *draws) {
  const piece_list all = read_pieces(field(list, "pieces"), d);
  for (int i = 0, first = 0; all.count > 0 && i < count; i++) {
    const int own =
        (int)element(list, "piece_count", i, count, 0, all.count - first);
    draws[i].pieces = checked_pieces((piece_list){own, all.item + first}, d);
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
  deal_pieces(list, &s->pieces, *count, draws);
  deal_events(list, n, *count, draws);
  deal_latent(field(list, "latent"), n, *count, draws);
  return draws;
}

drawn_series read_drawn_series(SEXP args) {
  drawn_series given = {.data = read_series(field(args, "model")),
                        .threads = int_field(args, "cores", 1, TASKS_MAX)};
  given.draws = read_draws(field(args, "draws"), &given.data, &given.count);
  return given;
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
