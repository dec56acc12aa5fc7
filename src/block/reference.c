#include "block/process.h"

/* After the climb, the reference is renewed about this many times. */
enum { RENEWALS = 5 };
/* A climb leaves the events alone for this many iterations, so that a spike
 * which recurs is fitted by the kernel. It waits longer if gaps are filled, as
 * the first fills jump at their edges. */
enum { EVENTS_DELAY = 4, FILLS_DELAY = 16 };

/* A climb renews its reference every EVENTS_DELAY iterations, and whenever the
 * log-likelihood has risen by this much. */
static const double climb_gain = 8;

static void remember(process *p) {
  reference *const r = &p->anchor;
  state_copy(&r->recent[r->remembered++ % REFERENCE_STATES],
             with_common(p, p->host.now));
}

/* Averages the kernel, noise and power of the last `count` states. The trend,
 * pieces, events, fill and noise of the groups are the current ones. */
static void average(process *p, int count) {
  const reference *const r = &p->anchor;
  const state *const now = p->host.now;
  saved_reference *const out = r->saved;
  draw mean = state_draw(now, &out->parts);
  int used = 0;
  mean.noise = mean.power = 0;
  for (int i = r->remembered - count; i < r->remembered; i++) {
    const state *const s = &r->recent[i % REFERENCE_STATES];
    mean.noise += s->noise / count;
    mean.power += s->power / count;
    for (int j = 0; j < s->count; j++) {
      r->part_room[used] = s->parts[j];
      r->part_room[used++].weight = fabs(s->parts[j].weight) / count;
    }
  }
  mean.power = p->settings->learns_power ? mean.power : now->power;
  mean.pieces = pieces_copy(now->pieces, r->piece_room);
  mean.events.item = r->event_room;
  events_at_power(p, now->events, now->power, mean.power, r->event_room);
  const int unseen = p->values->unseen;
  memcpy(r->fill_room, p->values->fill, (size_t)unseen * sizeof(double));
  *out = (saved_reference){.exists = true,
                           .parts = {used, r->part_room},
                           .mean = mean,
                           .fill = {unseen, r->fill_room}};
  memcpy(out->extra, now->extra, sizeof out->extra);
  out->mean.extra = out->extra;
}

/* The derivative of the reference's values in the power. */
static const double *power_slope(process *p, const draw *d) {
  const double step = 1e-3;
  const int n = p->values->all.at.n;
  double *const slope = task_doubles(p->owner, (size_t)n);
  for (int side = -1; side <= 1; side += 2) {
    simd->axpy(n, side / (2 * step),
               values_at_power(p, d, p->anchor.saved->fill.value,
                               d->power + side * step, NULL),
               slope);
  }
  return slope;
}

static void build(process *p, double log_lik) {
  reference *const r = &p->anchor;
  task *const t = p->owner;
  const bool climbing = p->host.counts->climbing;
  draw d = r->saved->mean;
  d.noise += latent_blur(p);
  r->log_lik = log_lik;
  r->rough = NULL;
  r->table = NULL;
  r->bare = NULL;
  task_release(t, r->mark);
  const series *const all = &p->values->all;
  d.slope.shape = SHAPE_LINE;
  r->model = precision_new(t, all, &p->settings->options, &d);
  if (r->model == NULL) {
    return;
  }
  r->bend = matrix_new(t, all->kind == TREND_AUTO ? all->at.n : 0, 3);
  r->bent = no_trend_yet;
  if (all->pieces.count > 0) {
    r->bare = precision_without_pieces(t, r->model);
    r->piece_square = task_doubles(t, (size_t)all->pieces.count);
  }
  const double *const z_slope =
      p->settings->has_stand_in && p->settings->learns_power
          ? power_slope(p, &d)
          : NULL;
  const double *const z =
      straightened(p, &r->saved->mean.slope,
                   response_values(p->values, &d, r->saved->fill.value));
  if (p->settings->has_stand_in) {
    r->rough =
        stand_in_new(t, r->model, &d, z, z_slope, p->host.kernels, climbing);
  }
  const int delay = p->imputes ? FILLS_DELAY : EVENTS_DELAY;
  if (has_events(&p->settings->events) &&
      p->host.counts->iteration >= delay * climbing) {
    event_guide_new(p, z);
  }
}

void reference_start(process *p, double log_lik) {
  reference *const r = &p->anchor;
  task *const t = p->owner;
  r->part_room = task_reserve(t, cells(REFERENCE_STATES, COMPONENTS_MAX),
                              sizeof(component));
  r->event_room = task_reserve(t, (size_t)events_room(p->settings->data.at.n),
                               sizeof(event));
  r->piece_room =
      task_alloc(t, (size_t)p->settings->data.pieces.most, sizeof(held_piece));
  r->fill_room = task_doubles(t, (size_t)p->values->unseen);
  r->recent = task_reserve(t, REFERENCE_STATES, sizeof(state));
  r->mark = task_mark(t);
  if (!r->saved->exists || r->saved->fill.n != p->values->unseen) {
    remember(p);
    average(p, 1);
  }
  build(p, log_lik);
}

/* How many states to average. The sweep gets few, as its cost grows with the
 * square of the number of peaks. */
static int states_afforded(const process *p) {
  const precision *const q = p->anchor.model;
  const bool cheap = q != NULL && (q->grid.runs > 0 || q->pass.blocks == 1);
  return min_int(cheap ? REFERENCE_STATES : 2, p->anchor.remembered);
}

reference_view reference_adapt(void *self, const warm_up *at) {
  process *const p = self;
  const tally *const t = p->host.counts;
  const int interval = max_int(at->length / (RENEWALS * REFERENCE_STATES), 1);
  if (at->climbed || at->left % interval == 0) {
    remember(p);
  }
  if (at->climbed) {
    if (!t->climbing || t->iteration % EVENTS_DELAY == 0 ||
        at->log_lik > p->anchor.log_lik + climb_gain) {
      average(p, 1);
      build(p, at->log_lik);
    }
    p->anchor.remembered = 0;
  } else if (at->left % (interval * REFERENCE_STATES) == 0) {
    average(p, states_afforded(p));
    build(p, at->log_lik);
  }
  return view_of(&p->anchor);
}
