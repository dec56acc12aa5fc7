/* Carries the latent series of counts along with the kernel: see latent.h.
 *
 * Small counts say little about each latent value, while the latent series
 * would pin the kernel. So the kernel moves given the pseudo-data alone, and
 * the series is carried along: z = mean + root e, with the mean and the root of
 * the covariance those of z given u, and e held fixed (Murray and Adams, 2010).
 * In terms of e the density is prior(kernel) N(u | kernel) N(e) weight(z). The
 * moves are picked at random and are reversible for the first two factors, so
 * the ratio for them all is that of the weights. */
#include "block/process.h"
#include "posterior/blurred.h"

enum { KICKS = 3 };

/* The distribution of z given the pseudo-data. Also writes its mean. */
static blurred given_pseudo(process *p) {
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  const blurred b = blurred_new(p->owner, &p->values->all, &p->latent_options,
                                &d, *p->latent.blur);
  if (b.model != NULL) {
    memcpy(p->latent.mean, p->latent.pseudo, (size_t)b.n * sizeof(double));
    simd->axpy(b.n, -1, p->latent.level, p->latent.mean);
    blurred_shrink(p->owner, &b, p->latent.mean);
    simd->axpy(b.n, 1, p->latent.level, p->latent.mean);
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
static bool glide(process *p, const blurred *b, const double *mean) {
  task *const t = p->owner;
  const int n = b->n;
  double *const z = task_doubles(t, (size_t)n);
  double *const velocity = task_doubles(t, (size_t)n);
  double *const gradient = task_doubles(t, (size_t)n);
  double *const kick = task_doubles(t, (size_t)n);
  for (int i = 0; i < n; i++) {
    z[i] = p->latent.z[i];
    velocity[i] = rng_normal(p->host.random);
  }
  if (!blurred_colour(t, b, velocity)) {
    return false;
  }
  const double step = M_PI / 2 / KICKS *
                      exp(p->host.counts->log_step[MOVE_GLIDE] - LOG_STEP_MAX) *
                      (1.2 - 0.6 * rng_uniform(p->host.random));
  double log_ratio = -latent_log_weight(p, z, NULL);
  for (int k = 0; k < KICKS && isfinite(log_ratio); k++) {
    turn(n, k == 0 ? step / 2 : step, mean, z, velocity);
    latent_log_weight(p, z, gradient);
    memcpy(kick, gradient, (size_t)n * sizeof(double));
    blurred_shrink(t, b, kick);
    log_ratio -= step * (simd->dot(n, gradient, velocity) +
                         step * b->blur * simd->dot(n, gradient, kick) / 2);
    simd->axpy(n, step * b->blur, kick, velocity);
  }
  turn(n, step / 2, mean, z, velocity);
  log_ratio += latent_log_weight(p, z, NULL);
  if (tally_accepts(p->host.counts, p->host.random, MOVE_GLIDE, log_ratio)) {
    memcpy(p->latent.z, z, (size_t)n * sizeof(double));
  }
  return true;
}

bool carry_prepare(process *p) {
  const latent_counts *const x = &p->latent;
  task_block *const mark = task_mark(p->owner);
  latent_draw_pseudo(p);
  const blurred b = given_pseudo(p);
  bool ready = b.model != NULL && glide(p, &b, x->mean);
  for (int i = 0; ready && i < x->n; i++) {
    x->white[i] = x->z[i] - x->mean[i];
  }
  ready = ready && blurred_whiten(p->owner, &b, x->white);
  task_release(p->owner, mark);
  p->host.counts->outcomes[SOLVE_INDEFINITE] += !ready;
  return ready;
}

/* Turns e into z under the current kernel, and returns the log ratio. */
static double carry(process *p, double *e) {
  const blurred b = given_pseudo(p);
  if (b.model == NULL || !blurred_colour(p->owner, &b, e)) {
    p->host.counts->outcomes[SOLVE_INDEFINITE]++;
    return -INFINITY;
  }
  simd->axpy(b.n, 1, p->latent.mean, e);
  return latent_log_weight(p, e, NULL) -
         latent_log_weight(p, p->latent.z, NULL);
}

bool carry_finish(void *self, double gain) {
  process *const p = self;
  const latent_counts *const x = &p->latent;
  tally *const t = p->host.counts;
  task_block *const mark = task_mark(p->owner);
  /* Far from the posterior the pseudo-data overrate their gains, so a climbing
   * chain accepts any gain in the true density. */
  const double bonus = t->climbing ? fmax(gain, 0) : 0;
  const double log_ratio = carry(p, x->white) + bonus;
  task_release(p->owner, mark);
  const bool accept = tally_accepts(t, p->host.random, MOVE_CARRY, log_ratio);
  if (accept) {
    memcpy(x->z, x->white, (size_t)x->n * sizeof(double));
    latent_give_values(p);
  }
  return accept;
}
