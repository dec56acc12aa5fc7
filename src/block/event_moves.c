/* Excursions of the events, on the stand-in R of event_table.h. See
 * sampler/excursion.c for why their sum can be judged once.
 *
 * A step picks a kind and a row from the guide, whatever the state. It removes
 * the event there, or adds one with an amount from R's conditional q, so the
 * ratio for adding is
 *   prior(event) R(new) / (R(old) q).
 * Other steps replace an event by another, which is one of each, redraw a
 * window of candidates, or explain a stretch of rows in another way. */
#include "block/event_walk.h"
#include "numeric/special.h"

/* Excursions are shorter off a grid, where each step costs a solve. */
enum { STEPS_MAX = 400, OFF_GRID_STEPS_MAX = 60, SLIDE_MAX = 3 };
enum { POOLED_WINDOW = 8, STRETCHES = 6 };

/* An event that the walk lacks, with the log of the ratio for adding it. */
typedef struct {
  event item;
  double log_weight;
} candidate;

static candidate weighed(const event_walk *w, event e) {
  const event_fit fit = walk_fit(w, &e);
  return (candidate){e,
                     walk_log_factor(w, 1, &e) + gain_of(fit, e.value) -
                         normal_log_density(e.value, fit.pull / fit.precision,
                                            1 / sqrt(fit.precision))};
}

static candidate draw_candidate(const event_walk *w, event e) {
  if (!walk_has_room(w, &e) || w->count == EVENTS_MAX) {
    return (candidate){.log_weight = -INFINITY};
  }
  const event_fit fit = walk_fit(w, &e);
  e.value = fit.pull / fit.precision +
            rng_normal(w->block->host.random) / sqrt(fit.precision);
  return weighed(w, e);
}

/* Removes an event, and returns the candidate that would put it back. */
static candidate lift(event_walk *w, int index) {
  return weighed(w, walk_remove(w, index));
}

static void put(event_walk *w, const candidate *x) { walk_add(w, &x->item); }

static double guide_total(const process *p) {
  return p->anchor.event_odds[cells(p->settings->data.at.n, EVENT_KINDS)];
}

static bool accepts(const event_walk *w, double log_ratio) {
  return log_ratio > -rng_exponential(w->block->host.random);
}

/* `log_choice` is the log of the chance of picking this step's reverse, over
 * that of picking the step. */
static bool try_adding(event_walk *w, event e, double log_choice) {
  const candidate x = draw_candidate(w, e);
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

static bool try_toggling(event_walk *w, event e) {
  const int j = walk_find(w, &e);
  return j < 0 ? try_adding(w, e, 0) : try_removing(w, j, 0);
}

/* The log of `count` times the chance that the guide picks an event's place. */
static double log_chances(const process *p, const event *e, int count) {
  const double *const own = p->anchor.event_odds +
                            cells(p->settings->data.at.n, (int)e->kind) +
                            e->row;
  return log(count * (own[1] - own[0]) / guide_total(p));
}

/* A birth from the guide, or the death of any event but a spell. Toggling would
 * leave an unlikely event waiting until the guide picks its row again. */
static bool try_birth_or_death(event_walk *w, event e) {
  process *const p = w->block;
  if (rng_uniform(p->host.random) < 0.5) {
    return try_adding(w, e, -log_chances(p, &e, w->count + 1));
  }
  if (w->count == 0) {
    return false;
  }
  const int j = rng_index(p->host.random, w->count);
  return !is_spell(&w->item[j]) &&
         try_removing(w, j, log_chances(p, &w->item[j], w->count));
}

/* Draws an event's amount again, with its start or its end moved some rows. */
static bool try_replacing(event_walk *w, int index, int slide) {
  event moved = w->item[index];
  const bool ends = is_spell(&moved);
  *(ends && rng_uniform(w->block->host.random) < 0.5 ? &moved.end
                                                     : &moved.row) += slide;
  if (ends && moved.end - moved.row < SPELL_MIN) {
    return false;
  }
  const candidate old = lift(w, index);
  const candidate x = draw_candidate(w, moved);
  const bool accept = accepts(w, x.log_weight - old.log_weight);
  put(w, accept ? &x : &old);
  return accept;
}

static bool try_sliding(event_walk *w) {
  rng *const r = w->block->host.random;
  const int shifts = walk_count(w, EVENT_SHIFT);
  if (shifts == 0) {
    return false;
  }
  const int j = (int)(walk_shift(w, rng_index(r, shifts)) - w->item);
  return try_replacing(w, j, rng_index(r, 2 * SLIDE_MAX + 1) - SLIDE_MAX);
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
      out[count++] = (event){.kind = kind, .row = row};
    }
  }
  return count;
}

/* Offers some neighbours among `all`, which are in order of row. Events far
 * apart can hold each other in place through a covariate. */
static int listed_window(process *p, event_list all, event *out) {
  rng *const r = p->host.random;
  const double skip = rng_uniform(r) < 0.5 ? 0 : 0.4;
  int count = 0;
  for (int j = rng_index(r, all.count + POOLED_WINDOW - 1) - POOLED_WINDOW + 1,
           taken = 0;
       j < all.count && taken < POOLED_WINDOW; j++) {
    if (rng_uniform(r) >= skip && ++taken > 0 && j >= 0 &&
        !is_spell(&all.item[j])) {
      out[count++] = all.item[j];
    }
  }
  return count;
}

static event guided_event(const process *p) {
  const int n = p->settings->data.at.n;
  const int pick = interval_at(p->anchor.event_odds, EVENT_KINDS * n,
                               rng_uniform(p->host.random) * guide_total(p));
  return (event){.kind = (event_kind)(pick / n), .row = pick % n};
}

static bool event_step(event_walk *w, bool window) {
  process *const p = w->block;
  rng *const r = p->host.random;
  const event picked = guided_event(p);
  if (window && rng_uniform(r) < 0.2) {
    return walk_rejoin(w);
  }
  if (window) {
    event offered[WINDOW_MAX];
    const event_list known =
        rng_uniform(r) < 0.7 && p->settings->found_events.count > 1
            ? p->settings->found_events
            : p->anchor.saved->mean.events;
    const int count = known.count > 1 && rng_uniform(r) < 0.5
                          ? listed_window(p, known, offered)
                          : adjacent_window(p, picked.row, offered);
    return walk_redraw(w, count, offered);
  }
  const double u = rng_uniform(r);
  if (u < 0.15) {
    return try_sliding(w);
  }
  return (u < 0.7 ? try_birth_or_death : try_toggling)(w, picked);
}

static event_walk walk_new(process *p, event_table *table, int reads) {
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  response *const values = p->values;
  event_table_load(p->owner, table, response_values(values, &d, values->fill),
                   reads);
  return (event_walk){.block = p,
                      .table = table,
                      .item = spare_events(p),
                      .count = d.events.count};
}

/* The steps of a walk are drawn first, as they size its table. */
typedef enum { STEP_SINGLE, STEP_WINDOW, STEP_STRETCH } step_kind;

typedef struct {
  step_kind kind;
  stretch_rows rows;
} planned_step;

/* Returns the most columns that the step reads. */
static int plan_step(const process *p, double stretch_share,
                     planned_step *out) {
  const double u = rng_uniform(p->host.random);
  if (u < stretch_share) {
    *out = (planned_step){STEP_STRETCH, stretch_draw(p, guided_event(p).row)};
    return stretch_reads(p, out->rows);
  }
  out->kind = u > 0.8 ? STEP_WINDOW : STEP_SINGLE;
  return out->kind == STEP_WINDOW ? WINDOW_MAX : 3;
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
  planned_step plan[STEPS_MAX];
  int reads = 0;
  for (int i = 0; i < steps; i++) {
    reads += plan_step(p, fmin(0.12, (double)STRETCHES / steps), &plan[i]);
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
      const bool changed = plan[i].kind == STEP_STRETCH
                               ? walk_explain(&w, plan[i].rows)
                               : event_step(&w, plan[i].kind == STEP_WINDOW);
      log_ratio = changed ? -w.gain : log_ratio;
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
  event_walk w = walk_new(p, p->anchor.table, 2 * count);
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
