/* Sets up the latent series of counts, and fits its approximation. */
#include "sampler/moves.h"

/* How far the approximation may raise a count's curvature. */
static const double gain_max = 8;
enum { GAIN_BISECTIONS = 10, START_WALKS = 10 };

count_terms latent_terms(const chain *c, int row, double z) {
  const series *const s = &c->settings->data;
  const double scale = s->scaling.scale;
  const count_terms l =
      count_log_lik(s->hidden.kind, c->latent.count[row], c->latent.size[row],
                    s->scaling.centre + scale * z);
  return (count_terms){l.value, l.slope * scale, l.curvature * scale * scale};
}

double latent_log_lik(const chain *c) {
  double total = c->latent.log_constant;
  for (int i = 0; i < c->latent.n; i++) {
    total += latent_terms(c, i, c->latent.z[i]).value;
  }
  return total;
}

double latent_log_weight(const chain *c, const double *z, double *gradient) {
  const latent_counts *const x = &c->latent;
  double total = 0;
  for (int i = 0; i < x->n; i++) {
    const count_terms l = latent_terms(c, i, z[i]);
    const double offset = z[i] - x->centre[i];
    total += l.value - offset * (x->slope[i] - x->precision[i] * offset / 2);
    if (gradient != NULL) {
      gradient[i] = l.slope - x->slope[i] + x->precision[i] * offset;
    }
  }
  return total;
}

/* A normal with mean z + blur q'(z) and variance blur (1 + blur q'') is
 * N(u | z, blur) r(u) / exp(q(z)), as completing the square shows. */
void latent_draw_pseudo(chain *c, double *u) {
  const latent_counts *const x = &c->latent;
  const double blur = *x->blur;
  for (int i = 0; i < x->n; i++) {
    const double slope =
        x->slope[i] - x->precision[i] * (x->z[i] - x->centre[i]);
    const double variance = blur * fmax(1 - blur * x->precision[i], 0);
    u[i] = x->z[i] + blur * slope + sqrt(variance) * rng_normal(&c->random);
  }
  response_set(c->target.values, c->now->power, u);
}

/* What the counts say of the series under its noise, in all, if each curvature
 * is multiplied by `gain` and held to `most`. */
static double information(const chain *c, double gain, double most) {
  double total = 0;
  for (int i = 0; i < c->latent.n; i++) {
    const double own = fmin(gain * c->latent.curvature[i], most);
    total += own / (1 + c->now->noise * own);
  }
  return total;
}

/* Curvatures above 1 / blur must be cut. The others are raised to make up for
 * it, or the pseudo-data would look more dispersed than the counts are. */
static void fit_precisions(const chain *c) {
  const latent_counts *const x = &c->latent;
  double mean = 1e-6;
  for (int i = 0; i < x->n; i++) {
    mean += x->curvature[i] / c->settings->data.at.n;
  }
  *x->blur = exp(fmax(c->log_step[MOVE_CARRY], -30) - LOG_STEP_MAX) / mean;
  const double wanted = information(c, 1, INFINITY);
  double low = 1;
  double high = gain_max;
  for (int i = 0; i < GAIN_BISECTIONS; i++) {
    const double gain = sqrt(low * high);
    *(information(c, gain, 1 / *x->blur) < wanted ? &low : &high) = gain;
  }
  for (int i = 0; i < x->n; i++) {
    x->precision[i] = fmin(low * x->curvature[i], 1 / *x->blur);
  }
}

static void follow(const chain *c, double rate) {
  const latent_counts *const x = &c->latent;
  for (int i = 0; i < x->n; i++) {
    const count_terms l = latent_terms(c, i, x->z[i]);
    x->centre[i] += rate * (x->z[i] - x->centre[i]);
    x->slope[i] += rate * (l.slope - x->slope[i]);
    x->curvature[i] += rate * (l.curvature - x->curvature[i]);
  }
  fit_precisions(c);
}

void latent_adapt(const chain *c) {
  const int settled = max_int(c->iteration - c->settings->climb, 0);
  follow(c, fmax(2.0 / (5 + settled), 0.02));
}

/* Returns whether the saved numbers can serve. */
static bool restore(const chain *c) {
  const latent_counts *const x = &c->latent;
  const saved_values saved = c->saved_latent;
  if (saved.n != LATENT_ARRAYS * x->n + 1) {
    return false;
  }
  memcpy(x->z, saved.value, (size_t)saved.n * sizeof(double));
  for (int i = 0; i < x->n; i++) {
    if (!(*x->blur > 0 && x->curvature[i] >= 0 && x->precision[i] >= 0)) {
      task_fail(c->owner, "The fit is damaged: its `latent` is malformed.");
    }
  }
  return true;
}

void latent_start(chain *c) {
  response *const values = c->target.values;
  const hidden_values *const seen = &c->settings->data.hidden;
  latent_counts *const x = &c->latent;
  const int n = x->n = values->all.at.n;
  x->count = task_doubles(c->owner, (size_t)n);
  x->size = task_doubles(c->owner, (size_t)n);
  for (int k = 0; k < seen->count; k++) {
    const int row = values->unseen_row[values->grid.holes + k];
    x->count[row] = seen->value[k];
    x->size[row] = seen->size[k];
    x->log_constant +=
        count_log_constant(seen->kind, seen->value[k], seen->size[k]);
  }
  x->z = task_doubles(c->owner, cells(n, LATENT_ARRAYS) + 1);
  x->centre = x->z + n;
  x->slope = x->centre + n;
  x->curvature = x->slope + n;
  x->precision = x->curvature + n;
  x->blur = x->precision + n;
  x->origin = task_alloc(c->owner, 1, sizeof *x->origin);
  if (!restore(c)) {
    series_transform(&values->all, c->now->power, x->z);
    follow(c, 1);
    for (int i = 0; i < START_WALKS; i++) {
      walk_unseen(c);
      follow(c, 0.5);
    }
    task_block *const mark = task_mark(c->owner);
    latent_draw_pseudo(c, task_doubles(c->owner, (size_t)n));
    task_release(c->owner, mark);
  }
  c->saved_latent = (saved_values){LATENT_ARRAYS * n + 1, x->z};
}
