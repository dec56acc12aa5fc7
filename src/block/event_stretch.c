/* Exchanges one explanation of a stretch of rows for another.
 *
 * A dip can be a run of outliers, a spell or two steps, and no change of one
 * event leads from one of those to another. So the events of one pattern are
 * removed together, and those of another get amounts from their joint
 * conditional under the stand-in. The stretch and the two patterns are picked
 * whatever the state, so the ratio is that of the priors times that of the
 * stand-in's integrals over the amounts. */
#include "block/event_walk.h"
#include "numeric/search.h"

typedef enum {
  PATTERN_NONE,
  PATTERN_RUN,
  PATTERN_LEVEL, /* a spell, or a shift that is still on */
  PATTERN_STEPS,
  PATTERNS
} pattern;

enum { RUN_MAX = 128, OFF_GRID_RUN_MAX = 32, PAIRS_TRIED = 6 };

/* Each event's `value` is its amount. */
typedef struct {
  int count;
  event item[RUN_MAX];
} group;

static int longest_run(const process *p) {
  return p->anchor.table->direct != NULL ? RUN_MAX : OFF_GRID_RUN_MAX;
}

/* The rows at which the reference's runs and shifts start or stop, and n. */
static int reference_edges(const process *p, int *edge) {
  const event_list known = p->anchor.saved->mean.events;
  int count = 0;
  for (const event *e = known.item; e < known.item + known.count; e++) {
    edge[count++] = e->row;
    if (e->kind == EVENT_OUTLIER || is_spell(e)) {
      edge[count++] = is_spell(e) ? e->end : e->row + 1;
    }
  }
  sort_ints(count, edge);
  /* A row within a run is listed twice. */
  int kept = 0;
  for (int i = 0; i < count; i++) {
    if (i + 1 < count && edge[i] == edge[i + 1]) {
      i++;
    } else {
      edge[kept++] = edge[i];
    }
  }
  edge[kept] = p->settings->data.at.n;
  return kept + 1;
}

stretch_rows stretch_draw(const process *p, int guided) {
  rng *const r = p->host.random;
  int edge[2 * EVENTS_MAX + 1];
  const int edges = reference_edges(p, edge);
  stretch_rows s = {guided, guided};
  if (edges > 1 && rng_uniform(r) < 0.75) {
    const int i = rng_index(r, edges - 1);
    const int j = i + 1 + (int)rng_exponential(r);
    s = (stretch_rows){edge[i], edge[min_int(j, edges - 1)]};
    if (rng_uniform(r) < 0.2) {
      s.first += rng_index(r, 3) - 1;
      s.end += rng_index(r, 3) - 1;
    }
  } else {
    const int length = (int)(2 * pow(16, rng_uniform(r)));
    s.first -= length * rng_index(r, 2);
    s.end = s.first + length;
  }
  return (stretch_rows){max_int(s.first, 0),
                        min_int(s.end, p->settings->data.at.n)};
}

int stretch_reads(const process *p, stretch_rows s) {
  const int rows = max_int(s.end - s.first, 0);
  /* A climb gathers up to a run's worth of events, each of two columns. */
  return min_int(2 * rows, 3 * longest_run(p)) + 4;
}

/* False if the stretch cannot have this pattern. */
static bool lay_pattern(const process *p, stretch_rows s, pattern which,
                        group *out) {
  const bool ended = s.end < p->settings->data.at.n;
  out->count = 0;
  if (s.end - s.first < SPELL_MIN) {
    return false;
  }
  if (which == PATTERN_RUN) {
    if (s.end - s.first > longest_run(p)) {
      return false;
    }
    for (int row = s.first; row < s.end; row++) {
      out->item[out->count++] = (event){.kind = EVENT_OUTLIER, .row = row};
    }
  } else if (which == PATTERN_LEVEL) {
    out->item[out->count++] =
        (event){.kind = EVENT_SHIFT, .row = s.first, .end = ended ? s.end : 0};
  } else if (which == PATTERN_STEPS) {
    out->item[out->count++] = (event){.kind = EVENT_SHIFT, .row = s.first};
    out->item[out->count++] = (event){.kind = EVENT_SHIFT, .row = s.end};
    return ended && s.end - s.first >= p->settings->events.apart;
  }
  return true;
}

/* The log of the stand-in's integral over a group's amounts, or NAN if they are
 * undetermined. With `draws`, they are also drawn. */
static double log_integral(const event_walk *w, group *g, bool draws) {
  task *const t = w->block->owner;
  task_block *const mark = task_mark(t);
  const matrix factor = matrix_new(t, g->count + 1, g->count);
  const matrix white = submatrix(factor, g->count, 0, 1, g->count);
  for (int i = 0; i < g->count; i++) {
    *entry(white, 0, i) = walk_fit(w, &g->item[i]).pull;
    for (int j = 0; j <= i; j++) {
      *entry(factor, i, j) = walk_product(w, &g->item[i], &g->item[j]);
    }
  }
  double total = NAN;
  if (cholesky(t, factor)) {
    total = (g->count * log(2 * M_PI) - cholesky_log_det(factor)) / 2;
    for (int i = 0; i < g->count; i++) {
      total += *entry(white, 0, i) * *entry(white, 0, i) / 2;
      *entry(white, 0, i) += draws ? rng_normal(w->block->host.random) : 0;
    }
    divide_lower(white, as_is(factor));
    for (int i = 0; draws && i < g->count; i++) {
      g->item[i].value = *entry(white, 0, i);
    }
  }
  task_release(t, mark);
  return total;
}

static bool has_room(const event_walk *w, const group *g) {
  bool room = w->count + g->count <= EVENTS_MAX;
  for (int i = 0; room && i < g->count; i++) {
    room = walk_has_room(w, &g->item[i]);
  }
  return room;
}

/* Whether the walk has all of a group, and may lose it to the group `fresh`. */
static bool may_replace(const event_walk *w, const group *old,
                        const group *fresh) {
  const bool renewed = fresh->count > 0 && fresh->item[0].kind == EVENT_OUTLIER;
  for (const event *e = old->item; e < old->item + old->count; e++) {
    if (walk_find(w, e) < 0 || (event_is_certain(w->block, e) && !renewed)) {
      return false;
    }
  }
  return old->count + fresh->count > 0;
}

static bool exchange(event_walk *w, group *old, group *fresh) {
  if (!may_replace(w, old, fresh)) {
    return false;
  }
  for (int i = 0; i < old->count; i++) {
    old->item[i] = walk_remove(w, walk_find(w, &old->item[i]));
  }
  bool accept = false;
  if (has_room(w, fresh)) {
    const double gain = log_integral(w, fresh, true);
    accept = gain + walk_log_factor(w, fresh->count, fresh->item) -
                 log_integral(w, old, false) -
                 walk_log_factor(w, old->count, old->item) >
             -rng_exponential(w->block->host.random);
  }
  const group *const kept = accept ? fresh : old;
  for (int i = 0; i < kept->count; i++) {
    walk_add(w, &kept->item[i]);
  }
  return accept;
}

/* All the walk's events within a stretch. False if there are too many. */
static bool gather(const event_walk *w, stretch_rows s, group *out) {
  out->count = 0;
  for (const event *e = w->item; e < w->item + w->count; e++) {
    const int end = e->kind == EVENT_OUTLIER ? e->row + 1 : e->row;
    if (e->row >= s.first && max_int(end, e->end) <= s.end) {
      if (out->count == longest_run(w->block)) {
        return false;
      }
      out->item[out->count++] = *e;
    }
  }
  return true;
}

/* Makes a spell of two steps at the edges of a stretch, or the reverse. */
static bool swap_steps(event_walk *w, stretch_rows s) {
  group steps;
  group spell;
  if (!lay_pattern(w->block, s, PATTERN_STEPS, &steps) ||
      !lay_pattern(w->block, s, PATTERN_LEVEL, &spell)) {
    return false;
  }
  return walk_find(w, spell.item) < 0 ? exchange(w, &steps, &spell)
                                      : exchange(w, &spell, &steps);
}

/* A climb need not be reversible, so it may exchange any mixture of events. */
bool walk_explain(event_walk *w, stretch_rows s) {
  const process *const p = w->block;
  rng *const r = p->host.random;
  bool changed = swap_steps(w, s);
  for (int i = 0; i < PAIRS_TRIED; i++) {
    const pattern from = (pattern)rng_index(r, PATTERNS);
    const pattern to = (pattern)rng_index(r, PATTERNS);
    group old;
    group fresh;
    const bool found = p->host.counts->climbing ? gather(w, s, &old)
                                                : lay_pattern(p, s, from, &old);
    changed |=
        found && lay_pattern(p, s, to, &fresh) && exchange(w, &old, &fresh);
  }
  return changed;
}

/* Two dips of one depth can also be a long spell down with a shorter one up
 * inside it. This joins the four edges of two shifts in one of the two other
 * ways, so it is its own reverse. */
bool walk_rejoin(event_walk *w) {
  rng *const r = w->block->host.random;
  const int shifts = walk_count(w, EVENT_SHIFT);
  if (shifts < 2) {
    return false;
  }
  const int n = w->block->settings->data.at.n;
  const int first = rng_index(r, shifts);
  const int second = (first + 1 + rng_index(r, shifts - 1)) % shifts;
  group old = {2, {*walk_shift(w, first), *walk_shift(w, second)}};
  int edge[2][2];
  for (int i = 0; i < 2; i++) {
    edge[i][0] = old.item[i].row;
    edge[i][1] = is_spell(&old.item[i]) ? old.item[i].end : n;
  }
  const int swapped = rng_index(r, 2);
  const int joined[2][2] = {{edge[0][0], edge[1][swapped]},
                            {edge[0][1], edge[1][1 - swapped]}};
  group fresh = {.count = 2};
  for (int i = 0; i < 2; i++) {
    const int row = min_int(joined[i][0], joined[i][1]);
    const int end = max_int(joined[i][0], joined[i][1]);
    if (end - row < (end < n ? SPELL_MIN : 1)) {
      return false;
    }
    fresh.item[i] =
        (event){.kind = EVENT_SHIFT, .row = row, .end = end < n ? end : 0};
  }
  return exchange(w, &old, &fresh);
}
