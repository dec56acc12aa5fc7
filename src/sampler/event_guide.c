/* Where events are worth proposing or removing: a weight for each kind at each
 * row, which is high where the reference leaves the event in doubt. */
#include "sampler/moves.h"

enum { KNOTS_MAX = 16, LAST_ROWS = 3 };
/* Log odds are shrunk by this factor, as they are only rough. */
static const double flattening = 0.5;

event_column event_column_of(const chain *c, event_kind kind, int row) {
  const int *const place = c->target.values->grid.place;
  return (event_column){kind, place == NULL ? row : place[row]};
}

double event_amount(const chain *c, const event *e) {
  const double *const plain = c->target.values->last->plain;
  return e->kind == EVENT_SHIFT
             ? e->value
             : plain[event_column_of(c, e->kind, e->row).index] - e->value;
}

/* A step's precision at 1, 4, 16, ... rows from the end. */
static int step_precisions(chain *c, double *precision_at) {
  const int n = c->settings->data.at.n;
  int knots = 0;
  for (int rows = 1; knots == 0 || rows < 2 * n; rows *= 4) {
    const event_column step =
        event_column_of(c, EVENT_SHIFT, n - min_int(rows, max_int(n / 2, 1)));
    precision_at[knots++] =
        event_table_fit(c->owner, c->anchor.table, step).precision;
  }
  return knots;
}

/* `known` is the amount of the reference's own event there, or 0. */
static double doubt(const chain *c, event_kind kind, int row,
                    double precision_of, double known) {
  const event_column at = event_column_of(c, kind, row);
  const double pull =
      *entry(c->anchor.table->pull, at.index, (int)kind) + known * precision_of;
  const event e = {
      kind, row,
      fmin(fabs(pull) / precision_of + 0.05, c->settings->events.scale)};
  if (known == 0 && pull * pull < 4 * precision_of) {
    return 0;
  }
  const double log_odds =
      event_log_prior(&c->settings->events, &c->settings->data, &e,
                      c->anchor.events.count / 2) +
      pull * pull / (2 * precision_of) + log(2 * M_PI / precision_of) / 2;
  const double against = known == 0 ? -log_odds : log_odds;
  /* Of those that the reference has wrong, the clearest come first, since an
   * event also disturbs its neighbours. */
  return against < 0 ? 1 + log1p(fmin(-against, 1e6))
                     : exp(-flattening * against) + (known == 0 ? 0 : 0.01);
}

/* A spike's precision is the variance of its pull. Large pulls are left out,
 * and error bars move it row by row. */
static double spike_variance(const chain *c, double *mean_error) {
  const series *const s = &c->settings->data;
  double variance = INFINITY;
  for (int round = 0; round < 4; round++) {
    double sum = 1e-100;
    for (int row = 0; row < s->at.n; row++) {
      const double pull =
          *entry(c->anchor.table->pull,
                 event_column_of(c, EVENT_OUTLIER, row).index, 0);
      sum += pull * pull < 9 * variance ? pull * pull : 9 * variance;
    }
    variance = sum / s->at.n;
  }
  *mean_error = 0;
  for (int row = 0; s->error_variance != NULL && row < s->at.n; row++) {
    *mean_error += 1 / (s->error_variance[row] + c->anchor.noise) / s->at.n;
  }
  *mean_error = *mean_error > 0 ? 1 / *mean_error - c->anchor.noise : 0;
  return 1 / variance;
}

static void fill_odds(chain *c, matrix odds) {
  const series *const s = &c->settings->data;
  const int n = s->at.n;
  double step[KNOTS_MAX + 1];
  const int knots = step_precisions(c, step);
  double mean_error = 0;
  const double typical = spike_variance(c, &mean_error);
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
      *own = doubt(c, kind, row, precision_of[kind], *own);
    }
  }
}

static void enter_known(const chain *c, matrix amounts) {
  const event_list known = c->anchor.events;
  for (int j = 0; j < known.count; j++) {
    *entry(amounts, known.item[j].row, (int)known.item[j].kind) =
        event_amount(c, &known.item[j]);
  }
}

/* The total of the weights says how often events are worth a move. Flattening
 * would make that large for any long series, so it is undone in the total. */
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
static void add_floor(const chain *c, matrix odds) {
  for (int kind = 0; kind < EVENT_KINDS; kind++) {
    for (int row = 0; row < odds.rows; row++) {
      *entry(odds, row, kind) +=
          0.05 / odds.rows + (row >= odds.rows - LAST_ROWS ? 0.02 : 0);
      *entry(odds, row, kind) *= c->settings->events.shape[kind] > 0;
    }
  }
}

void event_guide_new(chain *c, const double *z) {
  reference *const r = &c->anchor;
  const int n = c->settings->data.at.n;
  event_table *const table = event_table_new(
      c->owner, r->model, c->climbing ? KNOTS_MAX : EVENTS_MAX + 200);
  double *const cumulative = task_doubles(c->owner, cells(n, EVENT_KINDS) + 1);
  r->table = table;
  event_table_load(c->owner, table, z, KNOTS_MAX);
  const matrix odds = matrix_over(cumulative + 1, n, EVENT_KINDS);
  enter_known(c, odds);
  fill_odds(c, odds);
  keep_total(odds);
  add_floor(c, odds);
  for (int i = 0; i < EVENT_KINDS * n; i++) {
    cumulative[i + 1] += cumulative[i];
  }
  r->event_odds = cumulative;
}
