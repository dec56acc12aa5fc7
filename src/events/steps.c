/* The steps of a walk. Each is a Metropolis-Hastings step, so any sequence of
 * them that is picked at random is reversible too.
 *
 * The simplest picks a kind and a row from the guide, whatever the state. It
 * removes the event there, or adds one with an amount from a density q, so the
 * ratio for adding is
 *   prior(new) likelihood(new) / (prior(old) likelihood(old) q),
 * which walk_weigh() gives. Replacing an event is one removal and one addition.
 */
#include "events/walk.h"
#include "numeric/search.h"

/* Walks are shorter off a grid, where each step costs a solve. */
enum { STEPS_MAX = 400, OFF_GRID_STEPS_MAX = 60, SLIDE_MAX = 3 };
enum { LISTED = 8, STRETCHES = 6 };

/* An event that the walk lacks, with the log of the ratio for adding it. */
typedef struct {
  event item;
  double log_weight;
} candidate;

static candidate draw_candidate(const event_walk *w, event e) {
  const double log_weight =
      walk_has_room(w, 1, &e) ? walk_weigh(w, 1, &e, true) : -INFINITY;
  return (candidate){e, log_weight};
}

/* Removes an event, and returns the candidate that would put it back. */
static candidate lift(event_walk *w, int index) {
  candidate x = {.item = walk_remove(w, index)};
  x.log_weight = walk_weigh(w, 1, &x.item, false);
  return x;
}

static double guide_total(const event_scene *s) {
  return s->guide.odds[cells(s->data->at.n, EVENT_KINDS)];
}

/* `log_choice` is the log of the chance of picking this step's reverse, over
 * that of picking the step. */
static bool try_adding(event_walk *w, event e, double log_choice) {
  const candidate x = draw_candidate(w, e);
  const bool accept = walk_accepts(w, x.log_weight + log_choice);
  if (accept) {
    walk_add(w, &x.item);
  }
  return accept;
}

static bool try_removing(event_walk *w, int index, double log_choice) {
  if (is_certain(w, &w->events->item[index])) {
    return false;
  }
  const candidate old = lift(w, index);
  const bool accept = walk_accepts(w, log_choice - old.log_weight);
  if (!accept) {
    walk_add(w, &old.item);
  }
  return accept;
}

static bool try_toggling(event_walk *w, event e) {
  const int j = events_find(w->events, &e);
  return j < 0 ? try_adding(w, e, 0) : try_removing(w, j, 0);
}

/* The log of `count` times the chance that the guide picks an event's place. */
static double log_chances(const event_scene *s, const event *e, int count) {
  const double *const own =
      s->guide.odds + cells(s->data->at.n, (int)e->kind) + e->row;
  return log(count * (own[1] - own[0]) / guide_total(s));
}

/* A birth from the guide, or the death of any event but a spell. Toggling would
 * leave an unlikely event waiting until the guide picks its row again. */
static bool try_birth_or_death(event_walk *w, event e) {
  const event_scene *const s = w->scene;
  const int count = w->events->count;
  if (rng_uniform(s->random) < 0.5) {
    return try_adding(w, e, -log_chances(s, &e, count + 1));
  }
  if (count == 0) {
    return false;
  }
  const int j = rng_index(s->random, count);
  const event *const picked = &w->events->item[j];
  return !is_spell(picked) && try_removing(w, j, log_chances(s, picked, count));
}

/* Draws a shift's size again, with its start or its end moved a few rows. */
static bool try_sliding(event_walk *w) {
  rng *const r = w->scene->random;
  const int shifts = events_count(list_of(w->events), EVENT_SHIFT);
  if (shifts == 0) {
    return false;
  }
  const event *const picked = walk_shift(w, rng_index(r, shifts));
  const bool ends = is_spell(picked);
  event moved = *picked;
  if (rng_uniform(r) < 0.75) {
    const int slide = (1 + rng_index(r, SLIDE_MAX)) * (2 * rng_index(r, 2) - 1);
    *(ends && rng_uniform(r) < 0.5 ? &moved.end : &moved.row) += slide;
  }
  if (ends && moved.end - moved.row < SPELL_MIN) {
    return false;
  }
  const candidate old = lift(w, (int)(picked - w->events->item));
  const candidate x = draw_candidate(w, moved);
  const bool accept = walk_accepts(w, x.log_weight - old.log_weight);
  walk_add(w, accept ? &x.item : &old.item);
  return accept;
}

/* Offers both kinds of event at some adjacent rows, and returns how many. */
static int both_kinds(const event_scene *s, int first, int end, event *out) {
  int count = 0;
  for (int row = max_int(first, 0); row < min_int(end, s->data->at.n); row++) {
    for (event_kind kind = 0; kind < EVENT_KINDS; kind++) {
      out[count++] = (event){.kind = kind, .row = row};
    }
  }
  return count;
}

/* Offers 3 or 5 rows, of which 60% centre on a known event. */
static int adjacent_candidates(const event_scene *s, int guided, event *out) {
  const event_list known = s->guide.known;
  const int middle = known.count > 0 && rng_uniform(s->random) < 0.6
                         ? known.item[rng_index(s->random, known.count)].row
                         : guided;
  const int reach = 1 + (rng_uniform(s->random) < 0.4);
  return both_kinds(s, middle - reach, middle + reach + 1, out);
}

/* Offers some neighbours among `all`, which are in order of row. */
static int listed_candidates(rng *r, event_list all, event *out) {
  const double skip = rng_uniform(r) < 0.5 ? 0 : 0.4;
  int count = 0;
  for (int j = rng_index(r, all.count + LISTED - 1) - LISTED + 1, taken = 0;
       j < all.count && taken < LISTED; j++) {
    if (rng_uniform(r) >= skip && ++taken > 0 && j >= 0 &&
        !is_spell(&all.item[j])) {
      out[count++] = all.item[j];
    }
  }
  return count;
}

static bool try_several(event_walk *w, int guided) {
  const event_scene *const s = w->scene;
  const double u = rng_uniform(s->random);
  if (u < 0.25) {
    return u < 0.15 ? walk_rejoin(w) : walk_trade(w, guided);
  }
  event offered[SUBSET_MAX];
  const event_list list =
      rng_uniform(s->random) < 0.7 && s->guide.found.count > 1 ? s->guide.found
                                                               : s->guide.known;
  const int count = list.count > 1 && rng_uniform(s->random) < 0.5
                        ? listed_candidates(s->random, list, offered)
                        : adjacent_candidates(s, guided, offered);
  return walk_redraw(w, count, offered);
}

static bool any_step(event_walk *w, double stretch_share) {
  const event_scene *const s = w->scene;
  const int n = s->data->at.n;
  const int pick = interval_at(s->guide.odds, EVENT_KINDS * n,
                               rng_uniform(s->random) * guide_total(s));
  const event picked = {.kind = (event_kind)(pick / n), .row = pick % n};
  const double u = rng_uniform(s->random);
  if (u < stretch_share) {
    return walk_explain(w, picked.row);
  }
  if (u > 0.8) {
    return w->hidden == NULL ? try_several(w, picked.row) : try_sliding(w);
  }
  const double v = rng_uniform(s->random);
  if (v < 0.15) {
    return try_sliding(w);
  }
  return (v < 0.7 ? try_birth_or_death : try_toggling)(w, picked);
}

/* A step reads at most the columns of three groups. */
static void prepare(const event_walk *w) {
  task_check(w->scene->owner);
  if (w->hidden == NULL) {
    event_table_prepare(w->scene->owner, w->scene->table, 3 * RUN_MAX + 4);
  }
}

/* Weighs what a new last row may be. */
static bool latest_steps(event_walk *w) {
  const int n = w->scene->data->at.n;
  event offered[SUBSET_MAX];
  const int count = both_kinds(w->scene, n - 2, n, offered);
  prepare(w);
  bool changed = w->hidden == NULL && walk_redraw(w, count, offered);
  for (int i = 0; w->hidden != NULL && i < count; i++) {
    changed |= try_toggling(w, offered[i]);
  }
  return walk_explain_latest(w) || changed;
}

bool walk_steps(event_walk *w) {
  const event_scene *const s = w->scene;
  if (s->new_row) {
    return latest_steps(w);
  }
  const double doubt = guide_doubt(s);
  const bool cheap = w->hidden == NULL && s->table->direct != NULL;
  const int steps = (int)(cheap ? fmin(8 + 6 * doubt, STEPS_MAX)
                                : fmin(8 + 1.5 * doubt, OFF_GRID_STEPS_MAX));
  /* The second kind of walk has stretches in place of subsets. */
  const double stretch_share =
      fmin(w->hidden == NULL ? 0.12 : 0.25, (double)STRETCHES / steps);
  bool changed = false;
  for (int i = 0; i < steps; i++) {
    prepare(w);
    changed |= any_step(w, stretch_share);
  }
  return changed;
}

double events_walk(const event_scene *s, seen_rows seen, event_store *events) {
  event_walk w = {.scene = s, .events = events, .seen = seen};
  return walk_steps(&w) ? w.gain : NAN;
}

/* The events are picked among some neighbours that fit in the table together.
 */
double events_resize(const event_scene *s, seen_rows seen, double share,
                     event_store *events) {
  event_walk w = {.scene = s, .events = events, .seen = seen};
  const int size = min_int(events->count, TABLE_ROOM / 2);
  const int first = rng_index(s->random, max_int(events->count, 1));
  event_table_prepare(
      s->owner, s->table,
      size + min_int(size, events_count(list_of(events), EVENT_SHIFT)));
  for (int i = 0; i < 3 * size * share; i++) {
    walk_resize(&w, (first + rng_index(s->random, size)) % events->count);
    event_table_prepare(s->owner, s->table, 0);
  }
  return size > 0 ? w.gain : NAN;
}
