/* Sets up the latent series of counts, and fits its approximation. */
#include "block/process.h"

/* How far the approximation may raise a count's curvature. */
static const double gain_max = 8;
enum { GAIN_BISECTIONS = 10 };

count_terms latent_terms(const process *p, int row, double z) {
  return count_terms_at(&p->settings->data, p->latent.count[row],
                        p->latent.size[row], z);
}

double latent_log_lik(const process *p) {
  double total = p->latent.log_constant;
  for (int i = 0; i < p->latent.n; i++) {
    total += latent_terms(p, i, p->latent.z[i]).value;
  }
  return total;
}

double latent_log_weight(const process *p, const double *z, double *gradient) {
  const latent_counts *const x = &p->latent;
  double total = 0;
  for (int i = 0; i < x->n; i++) {
    const count_terms l = latent_terms(p, i, z[i]);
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
void latent_draw_pseudo(process *p) {
  const latent_counts *const x = &p->latent;
  double *const u = x->pseudo;
  const double blur = *x->blur;
  for (int i = 0; i < x->n; i++) {
    const double slope =
        x->slope[i] - x->precision[i] * (x->z[i] - x->centre[i]);
    const double variance = blur * fmax(1 - blur * x->precision[i], 0);
    u[i] = x->z[i] + blur * slope + sqrt(variance) * rng_normal(p->host.random);
  }
  response_set(p->values, p->host.now->power, u);
}

/* The total information in the counts about the series without its noise, if
 * each curvature is multiplied by `gain` and capped at `most`. */
static double information(const process *p, double gain, double most) {
  double total = 0;
  for (int i = 0; i < p->latent.n; i++) {
    const double own = fmin(gain * p->latent.curvature[i], most);
    total += own / (1 + p->host.now->noise * own);
  }
  return total;
}

/* Curvatures above 1 / blur must be cut. The others are raised to make up for
 * it, or the pseudo-data would look more dispersed than the counts are. */
static void fit_precisions(const process *p) {
  const latent_counts *const x = &p->latent;
  double mean = 1e-6;
  for (int i = 0; i < x->n; i++) {
    mean += x->curvature[i] / p->settings->data.at.n;
  }
  *x->blur =
      exp(fmax(p->host.counts->log_step[MOVE_CARRY], -30) - LOG_STEP_MAX) /
      mean;
  const double wanted = information(p, 1, INFINITY);
  double low = 1;
  double high = gain_max;
  for (int i = 0; i < GAIN_BISECTIONS; i++) {
    const double gain = sqrt(low * high);
    *(information(p, gain, 1 / *x->blur) < wanted ? &low : &high) = gain;
  }
  for (int i = 0; i < x->n; i++) {
    x->precision[i] = fmin(low * x->curvature[i], 1 / *x->blur);
  }
}

void latent_adapt(const process *p, double rate) {
  const latent_counts *const x = &p->latent;
  for (int i = 0; i < x->n; i++) {
    const count_terms l = latent_terms(p, i, x->z[i]);
    x->centre[i] += rate * (x->z[i] - x->centre[i]);
    x->slope[i] += rate * (l.slope - x->slope[i]);
    x->curvature[i] += rate * (l.curvature - x->curvature[i]);
  }
  fit_precisions(p);
}

/* Restores the saved arrays, or returns false if they have another length. */
static bool restore(const process *p) {
  const latent_counts *const x = &p->latent;
  const saved_values saved = p->saved->latent;
  if (saved.n != LATENT_ARRAYS * x->n + 1) {
    return false;
  }
  memcpy(x->z, saved.value, (size_t)saved.n * sizeof(double));
  for (int i = 0; i < x->n; i++) {
    if (!(*x->blur > 0 && x->curvature[i] >= 0 && x->precision[i] >= 0)) {
      task_fail(p->owner, "The fit is damaged: its `latent` is malformed.");
    }
  }
  return true;
}

void latent_take_events(process *p) {
  const response *const values = p->values;
  const hidden_values *const seen = &p->settings->data.hidden;
  const event_list events = p->host.now->events;
  latent_counts *const x = &p->latent;
  const int *const place = values->unseen_row + values->grid.holes;
  memset(x->level, 0, (size_t)x->n * sizeof(double));
  events_shift(events, place, 1, x->n, x->level);
  for (int k = 0; k < seen->count; k++) {
    x->count[place[k]] = seen->value[k];
    x->size[place[k]] = seen->size[k];
  }
  for (const event *e = events.item; e < events.item + events.count; e++) {
    x->size[place[e->row]] *= e->kind != EVENT_OUTLIER;
  }
  x->log_constant = 0;
  for (int i = 0; i < x->n; i++) {
    x->log_constant += count_log_constant(seen->kind, x->count[i], x->size[i]);
  }
}

void latent_give_values(const process *p) {
  const int *const place = p->values->unseen_row + p->values->grid.holes;
  if (p->host.now->events.count > 0) {
    const event_store own = spare_events(p);
    for (event *e = own.item; e < own.item + own.count; e++) {
      e->value =
          e->kind == EVENT_OUTLIER ? p->latent.z[place[e->row]] : e->value;
    }
    p->host.now->events = list_of(&own);
  }
}

bool latent_start(process *p) {
  latent_counts *const x = &p->latent;
  const int n = x->n = p->values->all.at.n;
  x->count = task_doubles(p->owner, (size_t)n);
  x->size = task_doubles(p->owner, (size_t)n);
  x->level = task_doubles(p->owner, (size_t)n);
  latent_take_events(p);
  x->z = task_doubles(p->owner, cells(n, LATENT_ARRAYS) + 1);
  x->centre = x->z + n;
  x->slope = x->centre + n;
  x->curvature = x->slope + n;
  x->precision = x->curvature + n;
  x->blur = x->precision + n;
  x->pseudo = task_doubles(p->owner, (size_t)n);
  x->mean = task_doubles(p->owner, (size_t)n);
  x->white = task_doubles(p->owner, (size_t)n);
  return restore(p);
}
