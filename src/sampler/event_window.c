/* Redraws the events of a few adjacent rows together.
 *
 * In a smooth series a spike and a step nearby can stand in for each other, and
 * neither can change alone. So every set of events in the window is weighed,
 * with the amounts integrated out and each shift's prior taken at its likeliest
 * size. A set and its amounts are drawn from that, and the ratio is the true
 * prior over the one assumed, for the new set against the old. */
#include "sampler/event_walk.h"

enum { SETS_MAX = (WINDOW_ROWS + 1) << WINDOW_ROWS, SET_MAX = WINDOW_ROWS + 1 };

typedef struct {
  event_walk *walk;
  int first, rows;
  /* Over the columns: the outliers of each row, and then the shifts. */
  double pull[STEP_READS];
  double product[STEP_READS][STEP_READS];
} window;

/* Set s has an outlier for each of its low bits, and a shift in the row that
 * its high bits count from 1. */
typedef struct {
  int count;
  int column[SET_MAX];
  double factor[SET_MAX][SET_MAX]; /* Cholesky, by rows */
  double white[SET_MAX];
  double log_assumed; /* the prior that was taken for its shift */
  double log_weight;
} event_set;

static event event_in(const window *w, int column, double value) {
  return (event){(event_kind)(column / w->rows), w->first + column % w->rows,
                 value};
}

static void append(const window *w, event_set *s, int column) {
  const int k = s->count++;
  double left = w->product[column][column];
  double pull = w->pull[column];
  s->column[k] = column;
  for (int i = 0; i < k; i++) {
    double sum = w->product[column][s->column[i]];
    for (int j = 0; j < i; j++) {
      sum -= s->factor[i][j] * s->factor[k][j];
    }
    s->factor[k][i] = sum / s->factor[i][i];
    left -= s->factor[k][i] * s->factor[k][i];
    pull -= s->factor[k][i] * s->white[i];
  }
  /* A column that the others span leaves the amounts undetermined. */
  const bool spanned = !(left > 1e-9 * w->product[column][column]);
  s->factor[k][k] = spanned ? 1 : sqrt(left);
  s->white[k] = pull / s->factor[k][k];
  s->log_weight += spanned ? -INFINITY
                           : s->white[k] * s->white[k] / 2 +
                                 log(sqrt(2 * M_PI) / s->factor[k][k]);
}

static event_set weigh(const window *w, int code) {
  const event_walk *const walk = w->walk;
  const chain *const c = walk->owner;
  event_set s = {0};
  for (int i = 0; i < w->rows; i++) {
    const event e = event_in(w, i, 0);
    if ((code >> i) % 2 == 1) {
      s.log_weight +=
          event_log_factor(c, &e, walk->of_kind[EVENT_OUTLIER] + s.count);
      append(w, &s, i);
    } else if (event_is_certain(c, &e)) {
      s.log_weight = -INFINITY;
    }
  }
  if (code >> w->rows > 0) {
    const int k = s.count;
    append(w, &s, w->rows + (code >> w->rows) - 1);
    const event e =
        event_in(w, s.column[k], (fabs(s.white[k]) + 0.5) / s.factor[k][k]);
    s.log_assumed = event_log_factor(c, &e, walk->of_kind[EVENT_SHIFT]);
    const bool free = walk_has_room(walk, EVENT_SHIFT, e.row) &&
                      (code >> (e.row - w->first)) % 2 == 0;
    s.log_weight += free ? s.log_assumed : -INFINITY;
  }
  s.log_weight = walk->count + s.count > EVENTS_MAX ? -INFINITY : s.log_weight;
  return s;
}

static void read_products(window *w) {
  const event_walk *const walk = w->walk;
  event_column column[STEP_READS];
  for (int i = 0; i < EVENT_KINDS * w->rows; i++) {
    const event e = event_in(w, i, 0);
    column[i] = event_column_of(walk->owner, e.kind, e.row);
    w->pull[i] =
        event_table_fit(walk->owner->owner, walk->table, column[i]).pull;
    for (int j = 0; j <= i; j++) {
      w->product[i][j] = w->product[j][i] =
          event_table_product(walk->table, column[i], column[j]);
    }
  }
}

/* Returns the set drawn, or -1 if the old one cannot be. */
static int draw_set(const window *w, int old) {
  const int sets = (w->rows + 1) << w->rows;
  double weight[SETS_MAX];
  double top = -INFINITY;
  double total = 0;
  for (int code = 0; code < sets; code++) {
    weight[code] = weigh(w, code).log_weight;
    top = fmax(top, weight[code]);
  }
  if (old >= sets || !isfinite(weight[old]) || !isfinite(top)) {
    return -1;
  }
  for (int code = 0; code < sets; code++) {
    total += weight[code] = exp(weight[code] - top);
  }
  return rng_choice(&w->walk->owner->random, sets, weight, total);
}

static void draw_amounts(const window *w, const event_set *s, double *amount) {
  for (int k = s->count - 1; k >= 0; k--) {
    amount[k] = s->white[k] + rng_normal(&w->walk->owner->random);
    for (int i = k + 1; i < s->count; i++) {
      amount[k] -= s->factor[i][k] * amount[i];
    }
    amount[k] /= s->factor[k][k];
  }
}

/* The log of the true prior over the one assumed. The shift comes last. */
static double misjudged(const window *w, const event_set *s, double last) {
  if (s->count == 0 || s->column[s->count - 1] < w->rows) {
    return 0;
  }
  const event e = event_in(w, s->column[s->count - 1], last);
  return event_log_factor(w->walk->owner, &e, w->walk->of_kind[EVENT_SHIFT]) -
         s->log_assumed;
}

bool walk_redraw(event_walk *walk, int middle, int reach) {
  chain *const c = walk->owner;
  window w = {.walk = walk, .first = max_int(middle - reach, 0)};
  w.rows = min_int(middle + reach + 1, c->settings->data.at.n) - w.first;
  event old[STEP_READS];
  int count = 0;
  int code = 0;
  double shift = 0;
  for (int j = walk->count - 1; j >= 0; j--) {
    const int at = walk->item[j].row - w.first;
    if (at >= 0 && at < w.rows && count < STEP_READS) {
      const bool is_shift = walk->item[j].kind == EVENT_SHIFT;
      /* Two shifts make a code beyond all sets. */
      code += is_shift ? (at + 1 + (shift != 0) * w.rows) << w.rows : 1 << at;
      shift += is_shift ? walk->item[j].value : 0;
      old[count++] = walk->item[j];
      walk_remove(walk, j);
    }
  }
  read_products(&w);
  const int drawn = draw_set(&w, code);
  if (drawn >= 0) {
    const event_set before = weigh(&w, code);
    const event_set after = weigh(&w, drawn);
    double amount[SET_MAX] = {0};
    draw_amounts(&w, &after, amount);
    if (misjudged(&w, &after, amount[max_int(after.count - 1, 0)]) -
            misjudged(&w, &before, shift) >
        -rng_exponential(&c->random)) {
      for (int k = 0; k < after.count; k++) {
        const event e = event_in(&w, after.column[k], 0);
        walk_add(walk, e.kind, e.row, amount[k]);
      }
      return count + after.count > 0;
    }
  }
  for (int j = 0; j < count; j++) {
    walk_add(walk, old[j].kind, old[j].row, event_amount(c, &old[j]));
  }
  return false;
}
