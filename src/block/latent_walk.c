/* Hamiltonian Monte Carlo for the unseen values, given the kernel: those beyond
 * a bound, or the latent series of counts. Each step costs one product with the
 * precision. */
#include "block/process.h"
#include "numeric/special.h"

/* Values far beyond a bound can drift together, and need a long walk. */
enum { COUNT_STEPS = 6, BOUND_STEPS = 64 };

/* The coordinates x have about unit curvature. A latent value is `unit` x. A
 * value on a bound lies `unit` softplus(x) beyond it, so it never crosses. */
typedef struct {
  const precision *model;
  int count;
  const int *row; /* of each value on a bound; NULL for counts */
  const double *side;
  double *unit, *x, *gradient;
  double *bound; /* less any shifts; NAN where an outlier takes the row */
  double *z;
  matrix pull;
} walker;

static void find_pull(task *t, const walker *w) {
  memcpy(w->pull.data, w->z, (size_t)w->pull.rows * sizeof(double));
  precision_apply(t, w->model, w->pull);
}

/* The walker's z lacks the shifts. */
static double count_density(const process *p, const walker *w) {
  for (int i = 0; i < w->count; i++) {
    w->z[i] = w->unit[i] * w->x[i];
  }
  find_pull(p->owner, w);
  double total = -simd->dot(w->count, w->z, w->pull.data) / 2;
  for (int i = 0; i < w->count; i++) {
    const count_terms l = latent_terms(p, i, w->z[i] + p->latent.level[i]);
    total += l.value;
    w->gradient[i] = w->unit[i] * (l.slope - w->pull.data[i]);
  }
  return total;
}

/* The Jacobian of each depth is softplus'(x), whose log is x - softplus(x). */
static double bound_density(const process *p, const walker *w) {
  double total = 0;
  for (int k = 0; k < w->count; k++) {
    const softplus_terms depth = softplus(w->x[k]);
    total += w->x[k] - depth.value;
    w->gradient[k] = depth.slope;
    if (isnan(w->bound[k])) {
      total -= IDLE_DEPTH_RATE * w->unit[k] * depth.value;
    } else {
      w->z[w->row[k]] = w->bound[k] + w->side[k] * w->unit[k] * depth.value;
    }
  }
  find_pull(p->owner, w);
  for (int k = 0; k < w->count; k++) {
    const double pull = isnan(w->bound[k])
                            ? IDLE_DEPTH_RATE
                            : w->side[k] * w->pull.data[w->row[k]];
    w->gradient[k] = 1 - w->gradient[k] * (1 + w->unit[k] * pull);
  }
  return total - simd->dot(w->pull.rows, w->z, w->pull.data) / 2;
}

/* Writes the gradient in x, and returns the log density. */
static double density(const process *p, const walker *w) {
  task_check(p->owner);
  return w->row == NULL ? count_density(p, w) : bound_density(p, w);
}

/* About the largest curvature of the prior in the unseen values, from a random
 * direction that does not depend on them. */
static double stiffness(process *p, const walker *w) {
  for (int k = 0; k < w->count; k++) {
    w->z[w->row == NULL ? k : w->row[k]] =
        rng_uniform(p->host.random) < 0.5 ? -1 : 1;
  }
  find_pull(p->owner, w);
  double squares = 0;
  for (int k = 0; k < w->count; k++) {
    const double pull = w->pull.data[w->row == NULL ? k : w->row[k]];
    squares += pull * pull;
  }
  return squares / simd->dot(w->pull.rows, w->z, w->pull.data);
}

static bool leapfrog(process *p, const walker *w, int most) {
  const int n = w->count;
  double *const momentum = task_doubles(p->owner, (size_t)n);
  for (int k = 0; k < n; k++) {
    momentum[k] = rng_normal(p->host.random);
  }
  const int steps = most - rng_index(p->host.random, most / 2);
  const double step = exp(p->host.counts->log_step[MOVE_WALK]) * pow(n, -0.25) *
                      (1.2 - 0.6 * rng_uniform(p->host.random));
  const double before = density(p, w) - simd->dot(n, momentum, momentum) / 2;
  double after = 0;
  for (int i = 0; i < steps && isfinite(after); i++) {
    simd->axpy(n, step / 2, w->gradient, momentum);
    simd->axpy(n, step, momentum, w->x);
    after = density(p, w);
    simd->axpy(n, step / 2, w->gradient, momentum);
  }
  return tally_accepts(p->host.counts, p->host.random, MOVE_WALK,
                       after - simd->dot(n, momentum, momentum) / 2 - before);
}

static void walk_counts(process *p, const walker *w) {
  const double prior_curvature = stiffness(p, w);
  for (int i = 0; i < w->count; i++) {
    w->unit[i] = 1 / sqrt(prior_curvature + p->latent.curvature[i]);
    w->x[i] = (p->latent.z[i] - p->latent.level[i]) / w->unit[i];
  }
  if (leapfrog(p, w, COUNT_STEPS)) {
    memcpy(p->latent.z, w->z, (size_t)w->count * sizeof(double));
    simd->axpy(w->count, 1, p->latent.level, p->latent.z);
  }
}

static void walk_bounds(process *p, walker *w, const draw *d) {
  response *const values = p->values;
  double *const offset = values->fill + values->grid.holes;
  w->row = values->unseen_row + values->grid.holes;
  w->side = values->all.hidden.value;
  w->bound = task_doubles(p->owner, (size_t)w->count);
  const double unit = 1 / sqrt(stiffness(p, w));
  memcpy(w->z, response_values(values, d, values->fill),
         (size_t)w->pull.rows * sizeof(double));
  for (int k = 0; k < w->count; k++) {
    const double depth = fmax(w->side[k] * offset[k] / unit, 1e-300);
    w->unit[k] = unit;
    w->x[k] = depth + log(-expm1(-depth));
    w->bound[k] = w->z[w->row[k]] - offset[k];
  }
  for (int j = 0; j < d->events.count; j++) {
    const int k = response_idle(values, &d->events.item[j]);
    if (k >= 0) {
      w->bound[k] = NAN;
    }
  }
  if (leapfrog(p, w, min_int(BOUND_STEPS, 4 + w->count))) {
    for (int k = 0; k < w->count; k++) {
      offset[k] = w->side[k] * unit * softplus(w->x[k]).value;
    }
  }
}

void walk_unseen(process *p) {
  task *const t = p->owner;
  const series *const s = &p->values->all;
  task_block *const mark = task_mark(t);
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  walker w = {.model = precision_new(t, s, &p->latent_options, &d),
              .count = p->latent.n > 0 ? p->latent.n : s->hidden.count};
  w.unit = task_doubles(t, (size_t)w.count);
  w.x = task_doubles(t, (size_t)w.count);
  w.gradient = task_doubles(t, (size_t)w.count);
  w.z = task_doubles(t, (size_t)s->at.n);
  w.pull = matrix_new(t, s->at.n, 1);
  if (w.model == NULL) {
    p->host.counts->outcomes[SOLVE_INDEFINITE]++;
  } else if (p->latent.n > 0) {
    walk_counts(p, &w);
  } else {
    walk_bounds(p, &w, &d);
  }
  task_release(t, mark);
}
