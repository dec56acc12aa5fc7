/* An iteration's moves for counts: see latent.h.
 *
 * Small counts say little about each latent value, while the latent series
 * would pin the kernel. So the kernel moves given the pseudo-data alone, and
 * the series is carried along: z = mean + root e, with the mean and the root of
 * the covariance those of z given u, and e held fixed (Murray and Adams, 2010).
 * In terms of e the density is prior(kernel) N(u | kernel) N(e) weight(z). The
 * moves are picked at random and are reversible for the first two factors, so
 * the ratio for them all is that of the weights. */
#include "posterior/blurred.h"
#include "sampler/moves.h"

enum { KICKS = 3 };

static double *copy_of(task *t, int n, const double *x) {
  return memcpy(task_reserve(t, (size_t)n, sizeof(double)), x,
                (size_t)n * sizeof(double));
}

/* Also writes the mean of z. */
static blurred given_pseudo(chain *c, const double *u, double *mean) {
  kernel k;
  const draw d = state_draw(c->now, &k);
  const blurred b = blurred_new(c->owner, &c->target.values->all,
                                &c->latent_options, &d, *c->latent.blur);
  if (b.model != NULL) {
    memcpy(mean, u, (size_t)b.n * sizeof(double));
    blurred_shrink(c->owner, &b, mean);
  }
  return b;
}

/* Turns the offset of z from its mean, and its velocity, through an angle. */
static void turn(int n, double angle, const double *mean, double *z,
                 double *velocity) {
  const double cosine = cos(angle);
  const double sine = sin(angle);
  for (int i = 0; i < n; i++) {
    const double offset = z[i] - mean[i];
    z[i] = mean[i] + cosine * offset + sine * velocity[i];
    velocity[i] = cosine * velocity[i] - sine * offset;
  }
}

/* Hamiltonian Monte Carlo for z given u (Beskos and others, 2011). The velocity
 * has the covariance R of the Gaussian part, whose motion is then an exact
 * turn. The weight acts by kicks R g, for g its gradient times the step, and
 * each adds g' (velocity + R g / 2) to the energy. */
static bool glide(chain *c, const blurred *b, const double *mean) {
  task *const t = c->owner;
  const int n = b->n;
  double *const z = copy_of(t, n, c->latent.z);
  double *const velocity = task_doubles(t, (size_t)n);
  double *const gradient = task_doubles(t, (size_t)n);
  double *const kick = task_doubles(t, (size_t)n);
  for (int i = 0; i < n; i++) {
    velocity[i] = rng_normal(&c->random);
  }
  if (!blurred_colour(t, b, velocity)) {
    return false;
  }
  const double step = M_PI / 2 / KICKS *
                      exp(c->log_step[MOVE_GLIDE] - LOG_STEP_MAX) *
                      (1.2 - 0.6 * rng_uniform(&c->random));
  double log_ratio = -latent_log_weight(c, z, NULL);
  for (int k = 0; k < KICKS && isfinite(log_ratio); k++) {
    turn(n, k == 0 ? step / 2 : step, mean, z, velocity);
    latent_log_weight(c, z, gradient);
    memcpy(kick, gradient, (size_t)n * sizeof(double));
    blurred_shrink(t, b, kick);
    log_ratio -= step * (simd->dot(n, gradient, velocity) +
                         step * b->blur * simd->dot(n, gradient, kick) / 2);
    simd->axpy(n, step * b->blur, kick, velocity);
  }
  turn(n, step / 2, mean, z, velocity);
  log_ratio += latent_log_weight(c, z, NULL);
  if (chain_accepts(c, MOVE_GLIDE, log_ratio)) {
    memcpy(c->latent.z, z, (size_t)n * sizeof(double));
  }
  return true;
}

/* Redraws z, and writes its e. */
static bool prepare(chain *c, const double *u, double *mean, double *e) {
  const blurred b = given_pseudo(c, u, mean);
  if (b.model == NULL || !glide(c, &b, mean)) {
    return false;
  }
  for (int i = 0; i < b.n; i++) {
    e[i] = c->latent.z[i] - mean[i];
  }
  return blurred_whiten(c->owner, &b, e);
}

/* Turns e into z under the current kernel, and returns the log ratio. */
static double carry(chain *c, const double *u, double *mean, double *e) {
  const blurred b = given_pseudo(c, u, mean);
  if (b.model == NULL || !blurred_colour(c->owner, &b, e)) {
    c->outcomes[SOLVE_INDEFINITE]++;
    return -INFINITY;
  }
  simd->axpy(b.n, 1, mean, e);
  return latent_log_weight(c, e, NULL) -
         latent_log_weight(c, c->latent.z, NULL);
}

void carry_moves(chain *c, int steps) {
  task *const t = c->owner;
  const int n = c->latent.n;
  task_block *const mark = task_mark(t);
  double *const u = task_doubles(t, (size_t)n);
  double *const mean = task_doubles(t, (size_t)n);
  double *const carried = task_doubles(t, (size_t)n);
  latent_draw_pseudo(c, u);
  task_block *const inner = task_mark(t);
  const bool ready = prepare(c, u, mean, carried);
  task_release(t, inner);
  c->outcomes[SOLVE_INDEFINITE] += !ready;
  const double before = c->log_lik = chain_log_likelihood(c, c->now);
  state_copy(c->latent.origin, c->now);
  bool moved = false;
  for (int i = 0; ready && i < steps; i++) {
    moved |= chain_step(c, c->settings->probability);
  }
  if (moved) {
    /* Far from the posterior the pseudo-data overrate their gains, and a
     * climbing chain takes any that is real. */
    const double gain = c->climbing ? fmax(c->log_lik - before, 0) : 0;
    if (chain_accepts(c, MOVE_CARRY, carry(c, u, mean, carried) + gain)) {
      memcpy(c->latent.z, carried, (size_t)n * sizeof(double));
    } else {
      state_copy(c->now, c->latent.origin);
      c->log_lik = before;
    }
  }
  task_release(t, mark);
}
