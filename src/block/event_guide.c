/* Where events are worth proposing or removing: a weight for each kind at each
 * row, which is high where the reference leaves the event in doubt. */
#include "block/process.h"

enum { KNOTS_MAX = 16, LAST_ROWS = 3 };
/* Log odds are shrunk by this factor, as they are only rough. */
static const double flattening = 0.5;

event_column event_column_of(const process *p, event_kind kind, int row) {
  const int *const place = p->values->grid.place;
  return (event_column){kind, place == NULL ? row : place[row]};
}

/* Without its outlier, a row on a bound has a value that includes its fill. */
double event_amount(const process *p, const event *e) {
  if (e->kind == EVENT_SHIFT) {
    return e->value;
  }
  const response *const r = p->values;
  const int idle = response_idle(r, e);
  const double fill = idle < 0 ? 0 : r->last_fill[r->grid.holes + idle];
  return r->last->plain[event_column_of(p, e->kind, e->row).index] + fill -
         e->value;
}

/* A step's precision at 1, 4, 16, ... rows from the end. */
static int step_precisions(process *p, double *precision_at) {
  const int n = p->settings->data.at.n;
  int knots = 0;
  for (int rows = 1; knots == 0 || rows < 2 * n; rows *= 4) {
    const event_column step =
        event_column_of(p, EVENT_SHIFT, n - min_int(rows, max_int(n / 2, 1)));
    precision_at[knots++] =
        event_table_fit(p->owner, p->anchor.table, step).precision;
  }
  return knots;
}

/* The weight of one kind at one row. `known` is the amount of the reference's
 * own event there, or 0. */
static double doubt(const process *p, event_kind kind, int row,
                    double precision_of, double known) {
  const event_column at = event_column_of(p, kind, row);
  const double pull =
      *entry(p->anchor.table->pull, at.index, (int)kind) + known * precision_of;
  const event e = {.kind = kind,
                   .row = row,
                   .value = fmin(fabs(pull) / precision_of + 0.05,
                                 p->settings->events.scale)};
  if (known == 0 && pull * pull < 4 * precision_of) {
    return 0;
  }
  const double log_odds =
      event_log_own(&p->settings->events, &p->settings->data, &e) +
      event_log_rate(&p->settings->events, &p->settings->data, kind,
                     p->anchor.saved->mean.events.count / 2) +
      pull * pull / (2 * precision_of) + log(2 * M_PI / precision_of) / 2;
  const double against = known == 0 ? -log_odds : log_odds;
  /* Where the reference seems wrong, the weight still grows with the evidence.
   * A missing event distorts the rows near it, and its own row should win. */
  return against < 0 ? 1 + log1p(fmin(-against, 1e6))
                     : exp(-flattening * against) + (known == 0 ? 0 : 0.01);
}

/* Estimates a spike's typical variance as one over the variance of the pulls,
 * with large pulls capped. Also writes the part of it due to error bars. */
static double spike_variance(const process *p, double *mean_error) {
  const series *const s = &p->settings->data;
  double variance = INFINITY;
  for (int round = 0; round < 4; round++) {
    double sum = 1e-100;
    for (int row = 0; row < s->at.n; row++) {
      const double pull =
          *entry(p->anchor.table->pull,
                 event_column_of(p, EVENT_OUTLIER, row).index, 0);
      sum += pull * pull < 9 * variance ? pull * pull : 9 * variance;
    }
    variance = sum / s->at.n;
  }
  *mean_error = 0;
  for (int row = 0; s->error_variance != NULL && row < s->at.n; row++) {
    *mean_error +=
        1 / (s->error_variance[row] + p->anchor.saved->mean.noise) / s->at.n;
  }
  *mean_error =
      *mean_error > 0 ? 1 / *mean_error - p->anchor.saved->mean.noise : 0;
  return 1 / variance;
}

/* On entry, `odds` holds the amounts of the reference's events. */
static void fill_odds(process *p, matrix odds) {
  const series *const s = &p->settings->data;
  const int n = s->at.n;
  double step[KNOTS_MAX + 1];
  const int knots = step_precisions(p, step);
  double mean_error = 0;
  const double typical = spike_variance(p, &mean_error);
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
      *own = doubt(p, kind, row, precision_of[kind], *own);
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
 * get more. */
static void add_floor(const process *p, matrix odds) {
  for (int kind = 0; kind < EVENT_KINDS; kind++) {
    for (int row = 0; row < odds.rows; row++) {
      *entry(odds, row, kind) +=
          0.05 / odds.rows + (row >= odds.rows - LAST_ROWS ? 0.02 : 0);
      *entry(odds, row, kind) *= p->settings->events.shape[kind] > 0;
    }
  }
}

void event_guide_new(process *p, const double *z) {
  reference *const r = &p->anchor;
  const int n = p->settings->data.at.n;
  event_table *const table =
      event_table_new(p->owner, r->model,
                      p->host.counts->climbing ? KNOTS_MAX : 2 * EVENTS_MAX);
  double *const cumulative = task_doubles(p->owner, cells(n, EVENT_KINDS) + 1);
  r->table = table;
  event_table_load(p->owner, table, z, KNOTS_MAX);
  const matrix odds = matrix_over(cumulative + 1, n, EVENT_KINDS);
  const event_list known = r->saved->mean.events;
  for (int j = 0; j < known.count; j++) {
    const event *const e = &known.item[j];
    *entry(odds, e->row, (int)e->kind) += is_spell(e) ? 0 : event_amount(p, e);
  }
  fill_odds(p, odds);
  keep_total(odds);
  add_floor(p, odds);
  for (int i = 0; i < EVENT_KINDS * n; i++) {
    cumulative[i + 1] += cumulative[i];
  }
  r->event_odds = cumulative;
}
