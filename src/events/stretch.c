/* Exchanges one explanation of a stretch of rows for another.
 *
 * A dip can be a run of outliers, a spell or two steps, and no change of one
 * event leads from one of those to another. So the events of one pattern are
 * removed together, and those of another are added. The rows and the two
 * patterns are picked whatever the state, so the ratio is that of the two
 * groups' weights under walk_weigh(). */
#include "events/walk.h"
#include "numeric/search.h"

typedef enum {
  PATTERN_NONE,
  PATTERN_RUN,
  PATTERN_LEVEL, /* a spell, or a shift that is still on */
  PATTERN_STEPS,
  PATTERNS
} pattern;

enum { OFF_GRID_RUN_MAX = 32, PAIRS_TRIED = 6 };

typedef struct {
  int first, end;
} stretch_rows;

/* Each event's `value` is its amount. */
typedef struct {
  int count;
  event item[RUN_MAX];
} group;

static int longest_run(const event_walk *w) {
  return w->hidden != NULL || w->scene->table->direct != NULL
             ? RUN_MAX
             : OFF_GRID_RUN_MAX;
}

/* The rows at which the known runs and shifts start or stop, and n. */
static int known_edges(const event_scene *s, int *edge) {
  const event_list known = s->guide.known;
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
  edge[kept] = s->data->at.n;
  return kept + 1;
}

static stretch_rows draw_stretch(const event_scene *scene, int guided) {
  rng *const r = scene->random;
  task_block *const mark = task_mark(scene->owner);
  int *const edge = task_reserve(
      scene->owner, cells(scene->guide.known.count, 2) + 1, sizeof *edge);
  const int edges = known_edges(scene, edge);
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
  task_release(scene->owner, mark);
  return (stretch_rows){max_int(s.first, 0), min_int(s.end, scene->data->at.n)};
}

/* False if the stretch cannot have this pattern. */
static bool lay_pattern(const event_walk *w, stretch_rows s, pattern which,
                        group *out) {
  const bool ended = s.end < w->scene->data->at.n;
  out->count = 0;
  if (s.end - s.first < SPELL_MIN) {
    return false;
  }
  if (which == PATTERN_RUN) {
    if (s.end - s.first > longest_run(w)) {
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
    return ended && s.end - s.first >= w->scene->rules->apart;
  }
  return true;
}

/* Whether the walk has all of a group, and may lose it to the group `fresh`. */
static bool may_replace(const event_walk *w, const group *old,
                        const group *fresh) {
  const bool renewed = fresh->count > 0 && fresh->item[0].kind == EVENT_OUTLIER;
  for (const event *e = old->item; e < old->item + old->count; e++) {
    if (events_find(w->events, e) < 0 || (is_certain(w, e) && !renewed)) {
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
    old->item[i] = walk_remove(w, events_find(w->events, &old->item[i]));
  }
  const bool accept =
      walk_has_room(w, fresh->count, fresh->item) &&
      walk_accepts(w, walk_weigh(w, fresh->count, fresh->item, true) -
                          walk_weigh(w, old->count, old->item, false));
  const group *const kept = accept ? fresh : old;
  for (int i = 0; i < kept->count; i++) {
    walk_add(w, &kept->item[i]);
  }
  return accept;
}

/* All the walk's events within a stretch. False if there are too many. */
static bool gather(const event_walk *w, stretch_rows s, group *out) {
  out->count = 0;
  for (const event *e = w->events->item; e < w->events->item + w->events->count;
       e++) {
    const int end = e->kind == EVENT_OUTLIER ? e->row + 1 : e->row;
    if (e->row >= s.first && max_int(end, e->end) <= s.end) {
      if (out->count == longest_run(w)) {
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
  if (!lay_pattern(w, s, PATTERN_STEPS, &steps) ||
      !lay_pattern(w, s, PATTERN_LEVEL, &spell)) {
    return false;
  }
  return events_find(w->events, spell.item) < 0 ? exchange(w, &steps, &spell)
                                                : exchange(w, &spell, &steps);
}

/* A climb need not be reversible, so it may exchange any mixture of events. */
bool walk_explain(event_walk *w, int guided) {
  rng *const r = w->scene->random;
  const stretch_rows s = draw_stretch(w->scene, guided);
  bool changed = swap_steps(w, s);
  for (int i = 0; i < PAIRS_TRIED; i++) {
    const pattern from = (pattern)rng_index(r, PATTERNS);
    const pattern to = (pattern)rng_index(r, PATTERNS);
    group old;
    group fresh;
    const bool found = w->scene->climbing && w->hidden == NULL
                           ? gather(w, s, &old)
                           : lay_pattern(w, s, from, &old);
    changed |=
        found && lay_pattern(w, s, to, &fresh) && exchange(w, &old, &fresh);
  }
  return changed;
}

/* Tries the exchange of a group for a level, or its reverse if the walk has
 * that level. */
static bool swap_level(event_walk *w, stretch_rows s, pattern other) {
  group own;
  group level;
  if (!lay_pattern(w, s, other, &own) ||
      !lay_pattern(w, s, PATTERN_LEVEL, &level)) {
    return false;
  }
  return events_find(w->events, level.item) < 0 ? exchange(w, &own, &level)
                                                : exchange(w, &level, &own);
}

bool walk_explain_latest(event_walk *w) {
  const int n = w->scene->data->at.n;
  bool changed = false;
  for (int first = 0; first < n; first++) {
    changed |= swap_level(w, (stretch_rows){first, n}, PATTERN_RUN);
    changed |= swap_level(w, (stretch_rows){first, n}, PATTERN_NONE);
  }
  return changed;
}

/* Outliers at all the rows that are like `row` in one respect: a covariate, or
 * after those a season. False if they are too many, or just one. */
static bool lay_alike(const event_walk *w, int row, int respect, group *out) {
  const series *const s = w->scene->data;
  const int season = respect - s->covariates;
  const double *const x =
      season < 0 ? s->at.xreg + cells(s->at.n, respect) : s->at.time;
  out->count = 0;
  for (int i = 0; i < s->at.n; i++) {
    const double apart = x[i] - x[row];
    if ((season < 0 ? apart : fmod(apart, w->scene->rules->season[season])) ==
        0) {
      if (out->count == longest_run(w)) {
        return false;
      }
      out->item[out->count++] = (event){.kind = EVENT_OUTLIER, .row = i};
    }
  }
  return out->count > 1;
}

/* Once all the rows of a holiday are outliers, its effect is free, and no one
 * of them can come back alone. This gives them all to the effect or to the
 * season, or takes them all. */
bool walk_trade(event_walk *w, int guided) {
  const event_scene *const s = w->scene;
  const event_list known = s->guide.known;
  const int row = known.count > 0
                      ? known.item[rng_index(s->random, known.count)].row
                      : guided;
  const int respects = s->data->covariates + s->rules->seasons;
  const int first = rng_index(s->random, max_int(respects, 1));
  group all;
  group none = {0};
  for (int i = 0; i < respects; i++) {
    if (lay_alike(w, row, (first + i) % respects, &all)) {
      return events_find(w->events, all.item) < 0 ? exchange(w, &none, &all)
                                                  : exchange(w, &all, &none);
    }
  }
  return false;
}

/* Two dips of one depth can also be a long spell down with a shorter one up
 * inside it. This joins the four edges of two shifts in one of the two other
 * ways, so it is its own reverse. */
bool walk_rejoin(event_walk *w) {
  rng *const r = w->scene->random;
  const int shifts = events_count(list_of(w->events), EVENT_SHIFT);
  if (shifts < 2) {
    return false;
  }
  const int n = w->scene->data->at.n;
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
