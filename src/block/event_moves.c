/* Excursions of the events, on the stand-in R of event_table.h. See
 * sampler/excursion.c for why their sum can be judged once.
 *
 * A step picks a kind and a row from the guide, whatever the state. It removes
 * the event there, or adds one with an amount from R's conditional q, so the
 * ratio for adding is
 *   prior(event) R(new) / (R(old) q).
 * Other steps replace an event by another, which is one of each, or redraw a
 * window of candidates. */
#include "block/event_walk.h"
#include "numeric/special.h"

/* Excursions are shorter off a grid, where each step costs a solve. */
enum { STEPS_MAX = 400, OFF_GRID_STEPS_MAX = 60 };
enum { SLIDE_MAX = 3, POOLED_WINDOW = 8 };

/* An event that the walk lacks, with the log of the ratio for adding it. */
typedef struct {
  event_kind kind;
  int row;
  double amount;
  double log_weight;
} candidate;

static candidate weighed(const event_walk *w, event_kind kind, int row,
                         double amount) {
  const event_fit fit = walk_fit(w, kind, row);
  const event e = {kind, row, amount};
  return (candidate){kind, row, amount,
                     event_log_factor(w->block, &e, w->of_kind[kind]) +
                         gain_of(fit, amount) -
                         normal_log_density(amount, fit.pull / fit.precision,
                                            1 / sqrt(fit.precision))};
}

static candidate draw_candidate(const event_walk *w, event_kind kind, int row) {
  if (!walk_has_room(w, kind, row) || w->count == EVENTS_MAX) {
    return (candidate){.log_weight = -INFINITY};
  }
  const event_fit fit = walk_fit(w, kind, row);
  return weighed(w, kind, row,
                 fit.pull / fit.precision +
                     rng_normal(w->block->host.random) / sqrt(fit.precision));
}

/* Removes an event, and returns the candidate that would put it back. */
static candidate lift(event_walk *w, int index) {
  const event e = w->item[index];
  walk_remove(w, index);
  return weighed(w, e.kind, e.row, event_amount(w->block, &e));
}

static void put(event_walk *w, const candidate *x) {
  walk_add(w, x->kind, x->row, x->amount);
}

static double guide_total(const process *p) {
  return p->anchor.event_odds[cells(p->settings->data.at.n, EVENT_KINDS)];
}

static bool accepts(const event_walk *w, double log_ratio) {
  return log_ratio > -rng_exponential(w->block->host.random);
}

/* `log_choice` is the log of the chance of picking this step's reverse, over
 * that of picking the step. */
static bool try_adding(event_walk *w, event_kind kind, int row,
                       double log_choice) {
  const candidate x = draw_candidate(w, kind, row);
  const bool accept = accepts(w, x.log_weight + log_choice);
  if (accept) {
    put(w, &x);
  }
  return accept;
}

static bool try_removing(event_walk *w, int index, double log_choice) {
  const bool certain = event_is_certain(w->block, &w->item[index]);
  const candidate old = lift(w, index);
  const bool accept = !certain && accepts(w, log_choice - old.log_weight);
  if (!accept) {
    put(w, &old);
  }
  return accept;
}

/* The log of `count` times the chance that the guide picks this kind and row.
 */
static double log_chances(const process *p, event_kind kind, int row,
                          int count) {
  const double *const own =
      p->anchor.event_odds + cells(p->settings->data.at.n, (int)kind) + row;
  return log(count * (own[1] - own[0]) / guide_total(p));
}

/* A birth from the guide, or the death of any event. Toggling would leave an
 * unlikely event waiting until the guide picks its row again. */
static bool try_birth_or_death(event_walk *w, event_kind kind, int row) {
  process *const p = w->block;
  if (rng_uniform(p->host.random) < 0.5) {
    return try_adding(w, kind, row, -log_chances(p, kind, row, w->count + 1));
  }
  if (w->count == 0) {
    return false;
  }
  const int j = rng_index(p->host.random, w->count);
  return try_removing(
      w, j, log_chances(p, w->item[j].kind, w->item[j].row, w->count));
}

/* Draws an event's amount again, some rows from where it was. */
static bool try_replacing(event_walk *w, int index, int slide) {
  const candidate old = lift(w, index);
  const candidate x = draw_candidate(w, old.kind, old.row + slide);
  const bool accept = accepts(w, x.log_weight - old.log_weight);
  put(w, accept ? &x : &old);
  return accept;
}

static bool try_sliding(event_walk *w) {
  rng *const r = w->block->host.random;
  int skip = rng_index(r, w->of_kind[EVENT_SHIFT]);
  for (int j = 0; j < w->count; j++) {
    if (w->item[j].kind == EVENT_SHIFT && skip-- == 0) {
      return try_replacing(w, j, rng_index(r, 2 * SLIDE_MAX + 1) - SLIDE_MAX);
    }
  }
  return false;
}

/* Offers both kinds of event at 3 or 5 adjacent rows, and returns how many.
 * 60% of windows centre on an event of the reference. */
static int adjacent_window(process *p, int guided, event *out) {
  rng *const r = p->host.random;
  const event_list known = p->anchor.saved->mean.events;
  const int middle = known.count > 0 && rng_uniform(r) < 0.6
                         ? known.item[rng_index(r, known.count)].row
                         : guided;
  const int reach = 1 + (rng_uniform(r) < 0.4);
  const int end = min_int(middle + reach + 1, p->settings->data.at.n);
  int count = 0;
  for (int row = max_int(middle - reach, 0); row < end; row++) {
    for (event_kind kind = 0; kind < EVENT_KINDS; kind++) {
      out[count++] = (event){kind, row, 0};
    }
  }
  return count;
}

/* Offers a run of neighbours in the pool of events, some of them skipped. */
static int pooled_window(process *p, event *out) {
  rng *const r = p->host.random;
  const event_list all = p->settings->found_events;
  const double skip = rng_uniform(r) < 0.5 ? 0 : 0.4;
  int count = 0;
  for (int j = rng_index(r, all.count + POOLED_WINDOW - 1) - POOLED_WINDOW + 1,
           taken = 0;
       j < all.count && taken < POOLED_WINDOW; j++) {
    if (rng_uniform(r) >= skip && ++taken > 0 && j >= 0) {
      out[count++] = all.item[j];
    }
  }
  return count;
}

static bool event_step(event_walk *w, bool window) {
  process *const p = w->block;
  rng *const r = p->host.random;
  const int n = p->settings->data.at.n;
  const int pick = interval_at(p->anchor.event_odds, EVENT_KINDS * n,
                               rng_uniform(r) * guide_total(p));
  if (window) {
    event offered[WINDOW_MAX];
    const bool pooled =
        p->settings->found_events.count > 1 && rng_uniform(r) < 0.5;
    const int count = pooled ? pooled_window(p, offered)
                             : adjacent_window(p, pick % n, offered);
    return walk_redraw(w, count, offered);
  }
  const double u = rng_uniform(r);
  if (u < 0.15) {
    return try_sliding(w);
  }
  const event_kind kind = (event_kind)(pick / n);
  if (u < 0.7) {
    return try_birth_or_death(w, kind, pick % n);
  }
  const int j = walk_find(w, kind, pick % n);
  return j < 0 ? try_adding(w, kind, pick % n, 0) : try_removing(w, j, 0);
}

static event_walk walk_new(process *p, event_table *table, int reads) {
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  response *const values = p->values;
  event_table_load(p->owner, table, response_values(values, &d, values->fill),
                   reads);
  event_walk w = {.block = p,
                  .table = table,
                  .item = spare_events(p),
                  .count = d.events.count};
  for (int j = 0; j < w.count; j++) {
    w.of_kind[w.item[j].kind]++;
  }
  return w;
}

/* Events are priced under the current kernel, held fixed. That costs a
 * factorisation, so the move is mostly skipped where few events are in doubt.
 */
static double move_events(process *p) {
  if (p->anchor.table == NULL) {
    return NOT_APPLICABLE;
  }
  const double doubt = guide_total(p) +
                       0.2 * p->anchor.saved->mean.events.count +
                       0.1 * p->settings->found_events.count;
  if (rng_uniform(p->host.random) > doubt / 4) {
    return NOT_APPLICABLE;
  }
  const int steps = (int)(p->anchor.table->direct != NULL
                              ? fmin(8 + 6 * doubt, STEPS_MAX)
                              : fmin(8 + 1.5 * doubt, OFF_GRID_STEPS_MAX));
  bool window[STEPS_MAX];
  int reads = 0;
  for (int i = 0; i < steps; i++) {
    window[i] = rng_uniform(p->host.random) < 0.2;
    reads += window[i] ? WINDOW_MAX : 2;
  }
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  task_block *const mark = task_mark(p->owner);
  const precision *const model =
      precision_new(p->owner, &p->values->all, &p->settings->options, &d);
  double log_ratio = NOT_APPLICABLE;
  if (model != NULL) {
    event_walk w = walk_new(p, event_table_new(p->owner, model, reads), 0);
    for (int i = 0; i < steps; i++) {
      log_ratio = event_step(&w, window[i]) ? -w.gain : log_ratio;
      event_table_settle(p->owner, w.table);
    }
    p->host.next->events.count = w.count;
  }
  task_release(p->owner, mark);
  return log_ratio;
}

/* Sizes depend little on the kernel, so they are priced under the reference,
 * whose products are known already. */
static double move_event_sizes(process *p) {
  const int count = p->host.now->events.count;
  if (p->anchor.table == NULL || p->host.counts->climbing || count == 0) {
    return NOT_APPLICABLE;
  }
  event_walk w = walk_new(p, p->anchor.table, count);
  const double steps =
      3 * count *
      exp(p->host.counts->log_step[MOVE_EVENT_SIZES] - LOG_STEP_MAX);
  for (int i = 0; i < steps; i++) {
    try_replacing(&w, rng_index(p->host.random, count), 0);
  }
  return -w.gain;
}

double move_any_event(void *self, move m) {
  if (m == MOVE_EVENTS) {
    return move_events(self);
  }
  return m == MOVE_EVENT_SIZES ? move_event_sizes(self) : NOT_APPLICABLE;
}
