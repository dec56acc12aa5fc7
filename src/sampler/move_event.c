/* Excursions of the events, on the stand-in R of event_table.h. See
 * move_excursion.c for why their sum can be judged once.
 *
 * A step picks a kind and a row from the guide, whatever the state. It removes
 * the event there, or adds one with an amount from R's conditional q, so the
 * ratio for adding is
 *   prior(event) R(new) / (R(old) q).
 * Other steps replace an event by another, which is one of each, or redraw a
 * window of candidates. */
#include "numeric/special.h"
#include "sampler/event_walk.h"

/* A step costs far less on a grid: see event_table.h. */
enum { STEPS_MAX = 400, OFF_GRID_STEPS_MAX = 60, SLIDE_MAX = 3 };
enum { POOLED_WINDOW = 8 };

bool event_is_certain(const chain *c, const event *e) {
  return e->kind == EVENT_OUTLIER && c->settings->events.certain[e->row] != 0;
}

int walk_find(const event_walk *w, event_kind kind, int row) {
  for (int j = 0; j < w->count; j++) {
    if (w->item[j].row == row && w->item[j].kind == kind) {
      return j;
    }
  }
  return -1;
}

bool walk_has_room(const event_walk *w, event_kind kind, int row) {
  const event e = {kind, row, 0};
  for (int j = 0; j < w->count; j++) {
    if (events_clash(&w->owner->settings->events, &e, &w->item[j])) {
      return false;
    }
  }
  return row >= 0 && row < w->owner->settings->data.at.n;
}

/* An outlier's value no longer passes through the transform. */
static double lost_jacobian(const chain *c, event_kind kind, int row) {
  const series *const s = &c->settings->data;
  return kind == EVENT_SHIFT
             ? 0
             : transform_log_bend(&s->scaling, c->now->power, s->y[row]);
}

double event_log_factor(const chain *c, const event *e, int others) {
  return event_log_prior(&c->settings->events, &c->settings->data, e, others) -
         lost_jacobian(c, e->kind, e->row);
}

static event_fit fit_at(const event_walk *w, event_kind kind, int row) {
  return event_table_fit(w->owner->owner, w->table,
                         event_column_of(w->owner, kind, row));
}

static double gain_of(event_fit fit, double amount) {
  return amount * (fit.pull - amount * fit.precision / 2);
}

static void take(event_walk *w, event_kind kind, int row, double amount) {
  w->gain += gain_of(fit_at(w, kind, row), amount);
  event_table_take(w->table, event_column_of(w->owner, kind, row), amount);
}

void walk_add(event_walk *w, event_kind kind, int row, double amount) {
  event *const e = &w->item[w->count++];
  *e = (event){kind, row, amount};
  /* An outlier's value and its amount follow from each other in the same way.
   */
  e->value = event_amount(w->owner, e);
  w->of_kind[kind]++;
  w->gain -= lost_jacobian(w->owner, kind, row);
  take(w, kind, row, amount);
}

void walk_remove(event_walk *w, int index) {
  const event e = w->item[index];
  w->item[index] = w->item[--w->count];
  w->of_kind[e.kind]--;
  w->gain += lost_jacobian(w->owner, e.kind, e.row);
  take(w, e.kind, e.row, -event_amount(w->owner, &e));
}

/* An event that the walk lacks, with the log of the ratio for adding it. */
typedef struct {
  event_kind kind;
  int row;
  double amount;
  double log_weight;
} candidate;

static candidate weighed(const event_walk *w, event_kind kind, int row,
                         double amount) {
  const event_fit fit = fit_at(w, kind, row);
  const event e = {kind, row, amount};
  return (candidate){kind, row, amount,
                     event_log_factor(w->owner, &e, w->of_kind[kind]) +
                         gain_of(fit, amount) -
                         normal_log_density(amount, fit.pull / fit.precision,
                                            1 / sqrt(fit.precision))};
}

static candidate draw_candidate(const event_walk *w, event_kind kind, int row) {
  if (!walk_has_room(w, kind, row) || w->count == EVENTS_MAX) {
    return (candidate){.log_weight = -INFINITY};
  }
  const event_fit fit = fit_at(w, kind, row);
  return weighed(w, kind, row,
                 fit.pull / fit.precision +
                     rng_normal(&w->owner->random) / sqrt(fit.precision));
}

static candidate lift(event_walk *w, int index) {
  const event e = w->item[index];
  walk_remove(w, index);
  return weighed(w, e.kind, e.row, event_amount(w->owner, &e));
}

static void put(event_walk *w, const candidate *x) {
  walk_add(w, x->kind, x->row, x->amount);
}

static double guide_total(const chain *c) {
  return c->anchor.event_odds[cells(c->settings->data.at.n, EVENT_KINDS)];
}

static bool accepts(const event_walk *w, double log_ratio) {
  return log_ratio > -rng_exponential(&w->owner->random);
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
  const bool certain = event_is_certain(w->owner, &w->item[index]);
  const candidate old = lift(w, index);
  const bool accept = !certain && accepts(w, log_choice - old.log_weight);
  if (!accept) {
    put(w, &old);
  }
  return accept;
}

static bool try_toggling(event_walk *w, event_kind kind, int row) {
  const int j = walk_find(w, kind, row);
  return j < 0 ? try_adding(w, kind, row, 0) : try_removing(w, j, 0);
}

/* The log of the guide's chance of a place, times a count of events. */
static double log_chances(const chain *c, event_kind kind, int row, int count) {
  const double *const own =
      c->anchor.event_odds + cells(c->settings->data.at.n, (int)kind) + row;
  return log(count * (own[1] - own[0]) / guide_total(c));
}

/* A birth from the guide, or the death of any event. Toggling would leave an
 * unlikely event waiting until the guide picks its row again. */
static bool try_birth_or_death(event_walk *w, event_kind kind, int row) {
  chain *const c = w->owner;
  if (rng_uniform(&c->random) < 0.5) {
    return try_adding(w, kind, row, -log_chances(c, kind, row, w->count + 1));
  }
  if (w->count == 0) {
    return false;
  }
  const int j = rng_index(&c->random, w->count);
  return try_removing(
      w, j, log_chances(c, w->item[j].kind, w->item[j].row, w->count));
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
  rng *const r = &w->owner->random;
  int skip = rng_index(r, w->of_kind[EVENT_SHIFT]);
  for (int j = 0; j < w->count; j++) {
    if (w->item[j].kind == EVENT_SHIFT && skip-- == 0) {
      return try_replacing(w, j, rng_index(r, 2 * SLIDE_MAX + 1) - SLIDE_MAX);
    }
  }
  return false;
}

/* Both kinds at a few adjacent rows. Whatever is at the reference's events
 * deserves such a window too, doubted or not. Returns how many. */
static int adjacent_window(chain *c, int guided, event *out) {
  rng *const r = &c->random;
  const event_list known = c->anchor.events;
  const int middle = known.count > 0 && rng_uniform(r) < 0.6
                         ? known.item[rng_index(r, known.count)].row
                         : guided;
  const int reach = 1 + (rng_uniform(r) < 0.4);
  const int end = min_int(middle + reach + 1, c->settings->data.at.n);
  int count = 0;
  for (int row = max_int(middle - reach, 0); row < end; row++) {
    for (event_kind kind = 0; kind < EVENT_KINDS; kind++) {
      out[count++] = (event){kind, row, 0};
    }
  }
  return count;
}

/* Neighbours in the pool of events, of which some may be skipped. */
static int pooled_window(chain *c, event *out) {
  rng *const r = &c->random;
  const event_list all = c->settings->found_events;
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
  chain *const c = w->owner;
  rng *const r = &c->random;
  const int n = c->settings->data.at.n;
  const int pick = interval_at(c->anchor.event_odds, EVENT_KINDS * n,
                               rng_uniform(r) * guide_total(c));
  if (window) {
    event offered[WINDOW_MAX];
    const bool pooled =
        c->settings->found_events.count > 1 && rng_uniform(r) < 0.5;
    const int count = pooled ? pooled_window(c, offered)
                             : adjacent_window(c, pick % n, offered);
    return walk_redraw(w, count, offered);
  }
  const double u = rng_uniform(r);
  if (u < 0.15) {
    return try_sliding(w);
  }
  return (u < 0.7 ? try_birth_or_death
                  : try_toggling)(w, (event_kind)(pick / n), pick % n);
}

event *spare_events(chain *c) {
  event *const item = c->event_room[c->now->events.item == c->event_room[0]];
  for (int j = 0; j < c->now->events.count; j++) {
    item[j] = c->now->events.item[j];
  }
  c->next->events.item = item;
  return item;
}

static event_walk walk_new(chain *c, event_table *table, int reads) {
  kernel k;
  const draw d = state_draw(c->now, &k);
  response *const values = c->target.values;
  event_table_load(c->owner, table, response_values(values, &d, values->fill),
                   reads);
  event_walk w = {.owner = c,
                  .table = table,
                  .item = spare_events(c),
                  .count = d.events.count};
  for (int j = 0; j < w.count; j++) {
    w.of_kind[w.item[j].kind]++;
  }
  return w;
}

/* Whether an event exists turns on the kernel, so this stand-in is the current
 * kernel's own, which no step changes. A series that leaves little in doubt is
 * mostly spared the cost. */
double move_events(chain *c, move m) {
  (void)m;
  if (c->anchor.table == NULL) {
    return NOT_APPLICABLE;
  }
  const double doubt = guide_total(c) + 0.2 * c->anchor.events.count +
                       0.1 * c->settings->found_events.count;
  if (rng_uniform(&c->random) > doubt / 4) {
    return NOT_APPLICABLE;
  }
  const int steps = (int)(c->anchor.table->direct != NULL
                              ? fmin(8 + 6 * doubt, STEPS_MAX)
                              : fmin(8 + 1.5 * doubt, OFF_GRID_STEPS_MAX));
  bool window[STEPS_MAX];
  int reads = 0;
  for (int i = 0; i < steps; i++) {
    window[i] = rng_uniform(&c->random) < 0.2;
    reads += window[i] ? WINDOW_MAX : 2;
  }
  kernel k;
  const draw d = state_draw(c->now, &k);
  task_block *const mark = task_mark(c->owner);
  const precision *const model =
      precision_new(c->owner, &c->target.values->all, c->target.options, &d);
  double log_ratio = NOT_APPLICABLE;
  if (model != NULL) {
    event_walk w = walk_new(c, event_table_new(c->owner, model, reads), 0);
    for (int i = 0; i < steps; i++) {
      log_ratio = event_step(&w, window[i]) ? -w.gain : log_ratio;
      event_table_settle(c->owner, w.table);
    }
    c->next->events.count = w.count;
  }
  task_release(c->owner, mark);
  return log_ratio;
}

/* New sizes matter less, so the reference's stand-in serves, whose products are
 * known already. */
double move_event_sizes(chain *c, move m) {
  const int count = c->now->events.count;
  if (c->anchor.table == NULL || c->climbing || count == 0) {
    return NOT_APPLICABLE;
  }
  event_walk w = walk_new(c, c->anchor.table, count);
  const double steps = 3 * count * exp(c->log_step[m] - LOG_STEP_MAX);
  for (int i = 0; i < steps; i++) {
    try_replacing(&w, rng_index(&c->random, count), 0);
  }
  return -w.gain;
}
