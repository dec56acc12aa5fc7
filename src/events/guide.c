/* Where events are worth proposing or removing: a weight for each kind at each
 * row, which is high where the known events leave one in doubt. */
#include <math.h>

#include "events/scene.h"

enum { KNOTS_MAX = 16, LAST_ROWS = 3 };
/* Log odds are shrunk by this factor, as they are only rough. */
static const double flattening = 0.5;

/* A step's precision at 1, 4, 16, ... rows from the end. */
static int step_precisions(const event_scene *s, double *precision_at) {
  const int n = s->data->at.n;
  event_table_prepare(s->owner, s->table, KNOTS_MAX);
  int knots = 0;
  for (int rows = 1; knots == 0 || rows < 2 * n; rows *= 4) {
    const event_column step = {
        EVENT_SHIFT, index_of(s, n - min_int(rows, max_int(n / 2, 1)))};
    precision_at[knots++] = event_table_fit(s->owner, s->table, step).precision;
  }
  return knots;
}

/* The weight of one kind at one row. `known` is the amount of the known
 * event there, or 0. */
static double doubt(const event_scene *s, event_kind kind, int row,
                    double precision_of, double known) {
  const double pull = *entry(s->table->pull, index_of(s, row), (int)kind) +
                      known * precision_of;
  const event e = {.kind = kind,
                   .row = row,
                   .value =
                       fmin(fabs(pull) / precision_of + 0.05, s->rules->scale)};
  if (known == 0 && pull * pull < 4 * precision_of) {
    return 0;
  }
  const double log_odds =
      event_log_own(s->rules, s->data, &e) +
      event_log_rate(s->rules, s->data, kind, s->guide.known.count / 2) +
      pull * pull / (2 * precision_of) + log(2 * M_PI / precision_of) / 2;
  const double against = known == 0 ? -log_odds : log_odds;
  /* Where a known event seems wrong, the weight still grows with the evidence.
   * A missing event distorts the rows near it, and its own row should win. */
  return against < 0 ? 1 + log1p(fmin(-against, 1e6))
                     : exp(-flattening * against) + (known == 0 ? 0 : 0.01);
}

/* Estimates a spike's typical variance as one over the variance of the pulls,
 * with large pulls capped. Also writes the part of it due to error bars. */
static double spike_variance(const event_scene *scene, double noise,
                             double *mean_error) {
  const series *const s = scene->data;
  double variance = INFINITY;
  for (int round = 0; round < 4; round++) {
    double sum = 1e-100;
    for (int row = 0; row < s->at.n; row++) {
      const double pull = *entry(scene->table->pull, index_of(scene, row), 0);
      sum += pull * pull < 9 * variance ? pull * pull : 9 * variance;
    }
    variance = sum / s->at.n;
  }
  *mean_error = 0;
  for (int row = 0; s->error_variance != NULL && row < s->at.n; row++) {
    *mean_error += 1 / (s->error_variance[row] + noise) / s->at.n;
  }
  *mean_error = *mean_error > 0 ? 1 / *mean_error - noise : 0;
  return 1 / variance;
}

/* On entry, `odds` holds the amounts of the known events. */
static void fill_odds(const event_scene *scene, double noise, matrix odds) {
  const series *const s = scene->data;
  const int n = s->at.n;
  double step[KNOTS_MAX + 1];
  const int knots = step_precisions(scene, step);
  double mean_error = 0;
  const double typical = spike_variance(scene, noise, &mean_error);
  step[knots] = step[knots - 1];
  for (int row = 0; row < n; row++) {
    const int from_end = min_int(row + 1, n - row);
    const double at = fmin(log(from_end) / log(4), knots - 1);
    const int knot = (int)at;
    const double spike =
        1 / fmax(typical - mean_error + noise_at(s->error_variance, 0, row),
                 typical / 10);
    const double precision_of[EVENT_KINDS] = {
        from_end == 1 ? fmin(step[0], spike) : spike,
        step[knot] + (at - knot) * (step[knot + 1] - step[knot])};
    for (event_kind kind = 0; kind < EVENT_KINDS; kind++) {
      double *const own = entry(odds, row, (int)kind);
      *own = doubt(scene, kind, row, precision_of[kind], *own);
    }
  }
}

/* The total weight sets how often events are moved. Flattening makes it large
 * for any long series, so this scales it back to about its unflattened size. */
static void keep_total(matrix odds) {
  double flat = 1e-300;
  double plain = 0;
  for (size_t i = 0; i < cells(odds.rows, odds.columns); i++) {
    flat += odds.data[i];
    plain += odds.data[i] * (odds.data[i] < 1.0 / 3 ? 3 * odds.data[i] : 1);
  }
  const double scale[EVENT_KINDS] = {plain / flat, plain / flat};
  scale_columns(odds, scale);
}

/* Every row gets a chance, and the last ones, which matter most to a forecast,
 * get more. Returns the cumulative odds, which start just before the others. */
static const double *with_floor(const event_scene *s, matrix odds) {
  double *const cumulative = odds.data - 1;
  for (int kind = 0, i = 0; kind < EVENT_KINDS; kind++) {
    for (int row = 0; row < odds.rows; row++, i++) {
      const double least =
          0.05 / odds.rows + (row >= odds.rows - LAST_ROWS ? 0.02 : 0);
      cumulative[i + 1] =
          cumulative[i] +
          (s->rules->shape[kind] > 0 ? cumulative[i + 1] + least : 0);
    }
  }
  return cumulative;
}

static matrix no_odds(const event_scene *s) {
  const int n = s->data->at.n;
  return matrix_over(task_doubles(s->owner, cells(n, EVENT_KINDS) + 1) + 1, n,
                     EVENT_KINDS);
}

const double *guide_flat_odds(const event_scene *s) {
  return with_floor(s, no_odds(s));
}

const double *guide_odds(const event_scene *s, seen_rows seen, double noise) {
  const matrix odds = no_odds(s);
  const event_list known = s->guide.known;
  for (const event *e = known.item; e < known.item + known.count; e++) {
    *entry(odds, e->row, (int)e->kind) += e->kind == EVENT_OUTLIER
                                              ? seen.value[e->row] - e->value
                                          : is_spell(e) ? 0
                                                        : e->value;
  }
  fill_odds(s, noise, odds);
  keep_total(odds);
  return with_floor(s, odds);
}

double guide_doubt(const event_scene *s) {
  return s->guide.odds[cells(s->data->at.n, EVENT_KINDS)] +
         0.2 * s->guide.known.count + 0.1 * s->guide.found.count;
}
