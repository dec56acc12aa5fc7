#include "events/walk.h"

bool walk_accepts(const event_walk *w, double log_ratio) {
  return log_ratio > -rng_exponential(w->scene->random);
}

bool is_certain(const event_walk *w, const event *e) {
  return e->kind == EVENT_OUTLIER && w->scene->rules->certain[e->row] != 0;
}

const event *walk_shift(const event_walk *w, int which) {
  const event *e = w->events->item;
  while (e->kind != EVENT_SHIFT || which-- > 0) {
    e++;
  }
  return e;
}

bool walk_has_room(const event_walk *w, int count, const event *group) {
  const event_list own = list_of(w->events);
  for (const event *e = group; e < group + count; e++) {
    if (e->row < 0 || max_int(e->row, e->end) >= w->scene->data->at.n) {
      return false;
    }
    for (int j = 0; j < own.count; j++) {
      if (events_clash(w->scene->rules, e, &own.item[j])) {
        return false;
      }
    }
  }
  return own.count + count <= SHIFTS_MAX ||
         events_count(own, EVENT_SHIFT) +
                 events_count((event_list){count, group}, EVENT_SHIFT) <=
             SHIFTS_MAX;
}

static double lost_to(const event_walk *w, const event *e) {
  return e->kind == EVENT_OUTLIER && w->hidden == NULL ? w->seen.lost[e->row]
                                                       : 0;
}

/* The group joins the walk's events for a moment. */
double walk_log_factor(const event_walk *w, int count, const event *group) {
  const event_prior *const rules = w->scene->rules;
  const series *const s = w->scene->data;
  double total = -events_log_layout(rules, s, list_of(w->events));
  for (const event *e = group; e < group + count; e++) {
    events_insert(w->events, e);
    total += event_log_own(rules, s, e) - lost_to(w, e);
  }
  total += events_log_layout(rules, s, list_of(w->events));
  for (const event *e = group; e < group + count; e++) {
    events_erase(w->events, events_find(w->events, e));
  }
  return total;
}

/* An event's column is its first edge, less a spell's second. */
static event_column edge_of(const event_walk *w, const event *e, int edge) {
  return (event_column){e->kind,
                        index_of(w->scene, edge == 0 ? e->row : e->end)};
}

double walk_product(const event_walk *w, const event *a, const event *b) {
  double total = 0;
  for (int i = 0; i <= is_spell(a); i++) {
    for (int j = 0; j <= is_spell(b); j++) {
      total += (i == j ? 1 : -1) * event_table_product(w->scene->table,
                                                       edge_of(w, a, i),
                                                       edge_of(w, b, j));
    }
  }
  return total;
}

event_fit walk_fit(const event_walk *w, const event *e) {
  const event_scene *const s = w->scene;
  event_fit fit = event_table_fit(s->owner, s->table, edge_of(w, e, 0));
  if (is_spell(e)) {
    fit.pull -= event_table_fit(s->owner, s->table, edge_of(w, e, 1)).pull;
    fit.precision = fmax(walk_product(w, e, e), 1e-12);
  }
  return fit;
}

/* Amounts a multiply the density by exp(a' pull - a' P a / 2), and are proposed
 * from the normal of that shape. The quotient is then the integral over a,
 * whatever a is. */
static double log_integral(const event_walk *w, int count, event *group,
                           bool draws) {
  task *const t = w->scene->owner;
  task_block *const mark = task_mark(t);
  const matrix factor = matrix_new(t, count + 1, count);
  const matrix white = submatrix(factor, count, 0, 1, count);
  for (int i = 0; i < count; i++) {
    const event_fit fit = walk_fit(w, &group[i]);
    *entry(white, 0, i) = fit.pull;
    *entry(factor, i, i) = fit.precision;
    for (int j = 0; j < i; j++) {
      *entry(factor, i, j) = walk_product(w, &group[i], &group[j]);
    }
  }
  double total = NAN;
  if (cholesky(t, factor)) {
    total = (count * log(2 * M_PI) - cholesky_log_det(factor)) / 2;
    for (int i = 0; i < count; i++) {
      total += *entry(white, 0, i) * *entry(white, 0, i) / 2;
      *entry(white, 0, i) += draws ? rng_normal(w->scene->random) : 0;
    }
    divide_lower(white, as_is(factor));
    for (int i = 0; draws && i < count; i++) {
      group[i].value = *entry(white, 0, i);
    }
  }
  task_release(t, mark);
  return total;
}

double walk_weigh(const event_walk *w, int count, event *group, bool draws) {
  if (count == 0) {
    return 0;
  }
  const double fit =
      w->hidden == NULL
          ? log_integral(w, count, group, draws)
          : hidden_weigh(w->hidden, draws ? w->scene->random : NULL, count,
                         group);
  return isnan(fit) ? fit : fit + walk_log_factor(w, count, group);
}

static void take(event_walk *w, const event *e, double amount) {
  const event_fit fit = walk_fit(w, e);
  w->gain += amount * (fit.pull - amount * fit.precision / 2);
  for (int i = 0; i <= is_spell(e); i++) {
    event_table_take(w->scene->table, edge_of(w, e, i),
                     i == 0 ? amount : -amount);
  }
}

/* Turns an amount into a value, or the reverse. */
static event flipped(const event_walk *w, event e) {
  if (e.kind == EVENT_OUTLIER && w->hidden == NULL) {
    e.value = w->seen.value[e.row] - e.value;
  }
  return e;
}

/* Puts an event's effect on the data, or with a sign of -1 undoes it. */
static void apply(event_walk *w, const event *e, double sign) {
  if (w->hidden != NULL) {
    hidden_put(w->hidden, e, sign);
  } else {
    w->gain -= sign * lost_to(w, e);
    take(w, e, sign * e->value);
  }
}

void walk_add(event_walk *w, const event *e) {
  const event own = flipped(w, *e);
  events_insert(w->events, &own);
  apply(w, e, 1);
}

event walk_remove(event_walk *w, int index) {
  const event e = flipped(w, w->events->item[index]);
  events_erase(w->events, index);
  apply(w, &e, -1);
  return e;
}

/* The amount is proposed from its conditional under a flat prior, so the ratio
 * is that of its own prior. */
void walk_resize(event_walk *w, int index) {
  const event_scene *const s = w->scene;
  event *const own = &w->events->item[index];
  const event_fit fit = walk_fit(w, own);
  const double more =
      fit.pull / fit.precision + rng_normal(s->random) / sqrt(fit.precision);
  event moved = *own;
  moved.value += own->kind == EVENT_OUTLIER ? -more : more;
  if (own->kind == EVENT_OUTLIER ||
      walk_accepts(w, event_log_own(s->rules, s->data, &moved) -
                          event_log_own(s->rules, s->data, own))) {
    take(w, own, more);
    *own = moved;
  }
}
