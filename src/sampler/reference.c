#include "sampler/moves.h"

/* After the climb, the reference is renewed about this many times. */
enum { RENEWALS = 5 };
/* Iterations for which a climb leaves the events alone, so that the kernel has
 * the first claim on a sharp peak that recurs. Filled gaps take longer to lose
 * the jolts at their edges. */
enum { EVENTS_DELAY = 4, FILLS_DELAY = 16 };
/* The fewest points whose stand-in is patched. */
enum { PATCHED_POINTS = 400 };

/* A climb renews its reference as often as that, and after such a gain. */
static const double climb_gain = 8;

static void remember(chain *c) {
  reference *const r = &c->anchor;
  state_copy(&r->recent[r->remembered++ % REFERENCE_STATES], c->now);
}

/* Takes the mean of the last `count` states, with the rest from the latest. */
static void average(chain *c, int count) {
  reference *const r = &c->anchor;
  const response *const values = c->target.values;
  r->exists = true;
  r->count = r->patches.count = 0;
  r->noise = r->power = 0;
  for (int i = r->remembered - count; i < r->remembered; i++) {
    const state *const s = &r->recent[i % REFERENCE_STATES];
    r->noise += s->noise / count;
    r->power += s->power / count;
    for (int j = 0; j < s->count; j++) {
      r->parts[r->count] = s->parts[j];
      r->parts[r->count++].weight = fabs(s->parts[j].weight) / count;
    }
  }
  r->power = c->settings->rest.learns_power ? r->power : c->now->power;
  r->slope = c->now->slope;
  r->events = (event_list){c->now->events.count, r->event_room};
  events_carry(c, c->now->events, c->now->power, r->power, r->event_room);
  memcpy(r->room, values->fill, (size_t)values->unseen * sizeof(double));
  r->fill = (saved_values){values->unseen, r->room};
}

/* The derivative of the reference's values in the power. */
static const double *power_slope(chain *c, const draw *d) {
  const double step = 1e-3;
  const int n = c->target.values->all.at.n;
  double *const slope = task_doubles(c->owner, (size_t)n);
  for (int side = -1; side <= 1; side += 2) {
    simd->axpy(n, side / (2 * step),
               values_at_power(c, d, c->anchor.fill.value,
                               d->power + side * step, NULL),
               slope);
  }
  return slope;
}

static void solve_hinge(chain *c, double knot) {
  reference *const r = &c->anchor;
  const series *const s = &c->target.values->all;
  for (int i = 0; i < s->at.n; i++) {
    *entry(r->bend, i, 0) = *entry(r->bend, i, 1) =
        trend_hinge(knot, s->at.time[i] / s->span);
  }
  precision_apply(c->owner, r->model, submatrix(r->bend, 0, 1, s->at.n, 1));
  r->knot = knot;
}

const double *straightened(chain *c, const trend *slope, const double *z) {
  const matrix bend = c->anchor.bend;
  const int n = bend.rows;
  if (n == 0 || !has_knot(slope)) {
    return z;
  }
  if (slope->knot != c->anchor.knot) {
    solve_hinge(c, slope->knot);
  }
  const double precision_of = 1 + simd->dot(n, bend.data, entry(bend, 0, 1));
  const double size = simd->dot(n, z, entry(bend, 0, 1)) / precision_of;
  /* It fades in with its evidence, so that the values stay smooth in the power.
   */
  const double evidence = size * size * precision_of;
  const double share = fmin(evidence / 2 - 1, 1);
  if (!(share > 0)) {
    return z;
  }
  memcpy(entry(bend, 0, 2), z, (size_t)n * sizeof(double));
  simd->axpy(n, -share * size, bend.data, entry(bend, 0, 2));
  return entry(bend, 0, 2);
}

static void build(chain *c) {
  reference *const r = &c->anchor;
  task *const t = c->owner;
  kernel k;
  draw d = reference_draw(r, &k);
  d.noise += chain_blur(c);
  r->log_lik = c->log_lik;
  r->rough = NULL;
  r->table = NULL;
  c->hints = c->settings->hints;
  task_release(t, r->mark);
  const series *const all = &c->target.values->all;
  d.slope.shape = SHAPE_LINE;
  r->model = precision_new(t, all, c->target.options, &d);
  if (r->model == NULL) {
    return;
  }
  r->bend = matrix_new(t, all->kind == TREND_AUTO ? all->at.n : 0, 3);
  r->knot = NAN;
  const double *const z_slope =
      c->settings->excursion_steps > 0 && c->settings->rest.learns_power
          ? power_slope(c, &d)
          : NULL;
  const double *const z = straightened(
      c, &r->slope, response_values(c->target.values, &d, r->fill.value));
  if (c->settings->excursion_steps > 0) {
    r->rough =
        stand_in_new(t, r->model, &d, z, z_slope, c->kernels, c->climbing);
    stand_in_patch(r->rough, &r->patches);
    guide_follow(c, r->rough);
  }
  const int delay = c->target.impute == NULL ? EVENTS_DELAY : FILLS_DELAY;
  if (has_events(&c->settings->events) && c->iteration >= delay * c->climbing) {
    event_guide_new(c, z);
  }
}

/* A climb's stand-in is too short-lived to patch, and the pseudo-data of counts
 * change in every iteration. Short series gain nothing from it. */
static void renew(chain *c, int states) {
  average(c, states);
  build(c);
  if (c->anchor.rough != NULL && !c->climbing && c->latent.n == 0 &&
      c->settings->data.at.n >= PATCHED_POINTS) {
    patch_lines(c);
  }
}

static bool needs_reference(const chain *c) {
  return c->target.values != NULL && uses_reference(c->settings);
}

void reference_start(chain *c) {
  reference *const r = &c->anchor;
  if (!needs_reference(c)) {
    return;
  }
  r->room = task_doubles(c->owner, (size_t)c->target.values->unseen);
  r->mark = task_mark(c->owner);
  if (!r->exists || r->fill.n != c->target.values->unseen) {
    remember(c);
    average(c, 1);
  }
  build(c);
}

/* The sweep's cost grows with the square of the peaks, so it gets few states.
 */
static int states_afforded(const chain *c) {
  const precision *const q = c->anchor.model;
  const bool cheap = q != NULL && (q->grid.runs > 0 || q->pass.blocks == 1);
  return min_int(cheap ? REFERENCE_STATES : 2, c->anchor.remembered);
}

void reference_adapt(chain *c, int left, int length) {
  if (!needs_reference(c)) {
    c->climbing = c->climbing && left > 0 && c->iteration < c->settings->climb;
    return;
  }
  const int interval = max_int(length / (RENEWALS * REFERENCE_STATES), 1);
  if (c->climbing || left % interval == 0) {
    remember(c);
  }
  if (c->climbing) {
    c->climbing = left > 0 && c->iteration < c->settings->climb;
    if (!c->climbing || c->iteration % EVENTS_DELAY == 0 ||
        c->log_lik > c->anchor.log_lik + climb_gain) {
      renew(c, 1);
    }
    c->anchor.remembered = 0;
  } else if (left % (interval * REFERENCE_STATES) == 0) {
    renew(c, states_afforded(c));
  }
}
