/* The events of a block: its scene for the sampler of events/scene.h. */
#include "block/process.h"

/* The walks of each kind in an iteration, for counts that have events. */
enum { COUNT_ROUNDS = 3 };

static event_scene scene_of(const process *p, event_table *table) {
  return (event_scene){.owner = p->owner,
                       .random = p->host.random,
                       .rules = &p->settings->events,
                       .data = &p->settings->data,
                       .length = p->values->all.at.n,
                       .place = p->values->grid.place,
                       .table = table,
                       .guide = {p->anchor.event_odds,
                                 p->anchor.saved->mean.events,
                                 p->settings->found_events},
                       .climbing = p->host.counts->climbing};
}

/* The transformed data last asked for, by row. */
static double *plain_rows(const process *p, const event_scene *s) {
  double *const plain = task_doubles(p->owner, (size_t)s->data->at.n);
  for (int row = 0; row < s->data->at.n; row++) {
    plain[row] = p->values->last->plain[index_of(s, row)];
  }
  return plain;
}

/* Under the draw last asked for. Without its outlier, a row on a bound has a
 * value that includes its fill. */
static seen_rows seen_by(const process *p, const event_scene *s) {
  const response *const r = p->values;
  double *const value = plain_rows(p, s);
  double *const lost = task_doubles(p->owner, (size_t)s->data->at.n);
  for (event e = {.kind = EVENT_OUTLIER}; e.row < s->data->at.n; e.row++) {
    const int idle = response_idle(r, &e);
    value[e.row] += idle < 0 ? 0 : r->last_fill[r->grid.holes + idle];
    lost[e.row] = response_lost(r, &e, r->last->power);
  }
  return (seen_rows){value, lost};
}

void event_guide_new(process *p, const double *z) {
  reference *const r = &p->anchor;
  r->table = event_table_of(p->owner, r->model);
  event_table_load(p->owner, r->table, z);
  const event_scene s = scene_of(p, r->table);
  r->event_odds = guide_odds(&s, seen_by(p, &s), r->saved->mean.noise);
}

/* A walk costs a factorisation, so it is mostly skipped where few events are in
 * doubt. `full` is the doubt at which it never is. */
static bool is_due(const process *p, double full) {
  if (p->anchor.table == NULL) {
    return false;
  }
  const event_scene s = scene_of(p, NULL);
  return rng_uniform(p->host.random) * full < guide_doubt(&s);
}

/* The table of the current kernel, or NULL. */
static event_table *current_table(const process *p,
                                  const engine_options *options) {
  kernel *const k = task_alloc(p->owner, 1, sizeof *k);
  const draw d = state_draw(p->host.now, k);
  const precision *const model =
      precision_new(p->owner, &p->values->all, options, &d);
  return model == NULL ? NULL : event_table_of(p->owner, model);
}

static const double *current_values(const process *p) {
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  return response_values(p->values, &d, p->values->fill);
}

/* The table stands in for the engine, which then judges the whole walk: see
 * sampler/excursion.c. Sizes depend little on the kernel, so they are priced
 * under the reference, whose products are known already. */
double move_any_event(process *p, move m) {
  const bool walks = m == MOVE_EVENTS && !p->draws_counts && is_due(p, 4);
  const bool resizes = m == MOVE_EVENT_SIZES && !p->draws_counts &&
                       p->anchor.table != NULL && p->host.now->events.count > 0;
  task_block *const mark = task_mark(p->owner);
  const event_scene s =
      scene_of(p, walks     ? current_table(p, &p->settings->options)
                  : resizes ? p->anchor.table
                            : NULL);
  double gain = NOT_APPLICABLE;
  if (s.table != NULL) {
    event_store events = spare_events(p);
    event_table_load(p->owner, s.table, current_values(p));
    const seen_rows seen = seen_by(p, &s);
    gain = walks
               ? events_walk(&s, seen, &events)
               : events_resize(&s, seen,
                               exp(p->host.counts->log_step[m] - LOG_STEP_MAX),
                               &events);
    p->host.next->events = list_of(&events);
  }
  task_release(p->owner, mark);
  return -gain;
}

/* The kernel soon bends to an event that is missed, so a climb always walks. */
void redraw_count_events(process *p) {
  if (!is_due(p, p->host.counts->climbing ? 0 : 1)) {
    return;
  }
  task_block *const mark = task_mark(p->owner);
  const event_scene s = scene_of(p, current_table(p, &p->latent_options));
  if (s.table != NULL) {
    event_store events = spare_events(p);
    current_values(p);
    const hidden_series z = {1, plain_rows(p, &s), NULL, p->latent.z};
    simd->axpy(s.length, -1, p->latent.level, z.base);
    for (int i = 0; i < (s.guide.known.count > 0 ? COUNT_ROUNDS : 1); i++) {
      events_redraw_seen(&s, &z, &events);
      events_redraw_hidden(&s, &z, &events);
    }
    p->host.now->events = list_of(&events);
    latent_take_events(p);
    simd->axpy(s.length, 1, p->latent.level, z.base);
  }
  task_release(p->owner, mark);
}

/* The Gaussian series stays as it is, so the unseen values move with the
 * shifts. The idle depths are drawn afresh. */
void redraw_bound_events(process *p) {
  if (!is_due(p, 2)) {
    return;
  }
  response *const r = p->values;
  task_block *const mark = task_mark(p->owner);
  const event_scene s = scene_of(p, NULL);
  event_store events = spare_events(p);
  double *const base = task_doubles(p->owner, (size_t)s.length);
  memcpy(base, current_values(p), (size_t)s.length * sizeof *base);
  const hidden_series z = {p->host.now->power, plain_rows(p, &s), NULL, base};
  events_redraw_hidden(&s, &z, &events);
  p->host.now->events = list_of(&events);
  events_shift(list_of(&events), s.place, 1, s.length, base);
  response_set(r, z.power, base);
  for (int j = 0; j < events.count; j++) {
    const int k = response_idle(r, &events.item[j]);
    if (k >= 0) {
      r->fill[r->grid.holes + k] =
          s.data->hidden.value[k] * rng_exponential(s.random) / IDLE_DEPTH_RATE;
    }
  }
  task_release(p->owner, mark);
}
