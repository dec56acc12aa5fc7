#include "posterior/future.h"

#include <math.h>

#include "numeric/special.h"
#include "posterior/condition.h"
#include "posterior/paths.h"

enum { ASK_SCALE };

static double group_noise(const outlook *o, const draw *d, int target) {
  return o->group == NULL || o->latent ? 0 : d->extra[(int)o->group[target]];
}

static double noise_of(const outlook *o, const draw *d, int target) {
  return o->latent ? 0 : d->noise + group_noise(o, d, target);
}

/* Adds the shifts of the data, less those that end before a target. */
static void add_shifts(task *t, const outlook *o, const draw *d, chances from,
                       double *level) {
  events_add_shifts(d->events, o->data, &o->at, level);
  if (o->events != NULL) {
    future_end_shifts(t, o->events, o->data, d, &o->at, from, level);
  }
}

static event_law law_of(task *t, const outlook *o, const draw *d) {
  return o->events == NULL || d->events.count == 0
             ? (event_law){0}
             : future_event_law(t, o->events, o->data, d, !o->latent);
}

/* See pieces_doubt(). The parts of a draw have none. */
static matrix doubt_of(task *t, const outlook *o, const conditioned *c) {
  const piece_list held =
      c->from->parts == 1 ? c->from->pieces : (piece_list){0};
  const matrix coefficient = matrix_new(t, 1, held.count);
  matrix_copy(coefficient,
              as_is(submatrix(c->fit.estimate, 0, c->fit.count - held.count, 1,
                              held.count)));
  return pieces_doubt(t, &o->data->pieces, held, coefficient.data, &o->at);
}

/* Adds `loading` times standard normals to each column of `out`. */
static void add_normals(task *t, rng *r, matrix loading, matrix out) {
  const matrix scores = matrix_new(t, loading.columns, out.columns);
  for (size_t i = 0; i < cells(scores.rows, scores.columns); i++) {
    scores.data[i] = rng_normal(r);
  }
  multiply_add(out, 1, loading, as_is(scores));
}

void future_moments(task *t, const outlook *o, const draw *d, int index,
                    matrix mean, matrix variance) {
  const int n = o->at.n;
  task_block *const mark = task_mark(t);
  const bool spread = variance.data != NULL;
  const conditioned c =
      condition(t, o->data, d, &o->at, o->spacing, spread, (matrix){0});
  const matrix taught = matrix_new(t, n, d->parts);
  for (int p = 0; p < d->parts; p++) {
    const matrix left =
        part_mean(t, &c, &o->at, &o->split, p, entry(mean, 0, p));
    if (spread) {
      add_coefficient_variance(&c.fit, left, entry(taught, 0, p));
    }
  }
  const matrix doubt = doubt_of(t, o, &c);
  add_row_dots(doubt, doubt, taught.data);
  add_shifts(t, o, d, (chances){NULL, index}, entry(mean, 0, o->split.shifts));
  const event_law coming = law_of(t, o, d);
  const int copies = variance.columns / d->parts;
  for (int k = 0; spread && k < variance.columns; k++) {
    const int p = k % d->parts;
    const chances from = {NULL, index * copies + k / d->parts};
    const double score = normal_quantile(chance_of(from, ASK_SCALE));
    double *const out = entry(variance, 0, k);
    for (int i = 0; i < n; i++) {
      const double factor =
          o->scales == NULL ? 1 : scale_factor_at(o->scales, i, score);
      out[i] = *entry(taught, i, p) +
               factor * (*entry(c.variance, i, p) + noise_of(o, d, i));
    }
    if (p == o->split.shifts && d->events.count > 0) {
      future_event_variance(&coming, &o->at, from, out);
    }
  }
  task_release(t, mark);
}

/* Draws the process's deviations from its posterior mean, with the coefficients
 * held. A draw from the prior, less its own posterior mean given its values at
 * the data, is such a draw (Matheron's rule). Returns the data's own posterior.
 */
static conditioned draw_deviations(task *t, const outlook *o, const draw *d,
                                   const points *nodes, rng *r, matrix out) {
  const matrix at_data = matrix_new(t, o->data->at.n, out.columns);
  paths_from_prior(t, o->data, d, nodes, o->latent, r, at_data, out);
  const conditioned c = condition(t, o->data, d, nodes, 0, false, at_data);
  for (int k = 0; k < out.columns; k++) {
    simd->axpy(nodes->n, -1, entry(c.cross[d->parts - 1], 0, k + 1),
               entry(out, 0, k));
  }
  return c;
}

/* Keeps only the targets' rows of what was found at the nodes. */
static void keep_targets(const scale_plan *plan, matrix *cross) {
  for (int k = 0; k < cross->columns; k++) {
    for (int i = 0; i < plan->at.n; i++) {
      *entry(*cross, i, k) = *entry(*cross, plan->target_node[i], k);
    }
  }
  cross->rows = plan->at.n;
}

void future_paths(task *t, const outlook *o, const draw *d, rng *r,
                  matrix out) {
  const int n = o->at.n;
  const scale_plan *const plan = o->scales;
  const points nodes =
      plan == NULL ? o->at : (points){.n = plan->nodes, .time = plan->time};
  task_block *const mark = task_mark(t);
  const matrix deviation =
      plan == NULL ? out : matrix_new(t, nodes.n, out.columns);
  const conditioned c = draw_deviations(t, o, d, &nodes, r, deviation);
  for (int k = 0; k < out.columns; k++) {
    for (int i = 0; o->group != NULL && i < n; i++) {
      *entry(deviation, plan == NULL ? i : plan->target_node[i], k) +=
          sqrt(group_noise(o, d, i)) * rng_normal(r);
    }
    if (plan != NULL) {
      scale_path(t, plan, d->noise, entry(deviation, 0, k), r,
                 entry(out, 0, k));
    }
  }
  if (plan != NULL) {
    keep_targets(plan, &c.cross[d->parts - 1]);
  }
  double *const mean = task_doubles(t, (size_t)n);
  const matrix left = part_mean(t, &c, &o->at, &o->split, d->parts - 1, mean);
  coefficient_loadings(&c.fit, left);
  add_normals(t, r, left, out);
  add_normals(t, r, doubt_of(t, o, &c), out);
  const event_law coming = law_of(t, o, d);
  for (int k = 0; k < out.columns; k++) {
    simd->axpy(n, 1, mean, entry(out, 0, k));
    if (d->parts == 1 && d->events.count > 0) {
      add_shifts(t, o, d, (chances){r, 0}, entry(out, 0, k));
      future_event_path(&coming, &o->at, r, entry(out, 0, k));
    }
  }
  task_release(t, mark);
}

void future_covariance(task *t, const outlook *o, const draw *d, double *mean,
                       matrix covariance) {
  const series *const s = o->data;
  const points *const at = &o->at;
  task_block *const mark = task_mark(t);
  const matrix cross = matrix_new(t, s->at.n, at->n);
  const matrix loadings = matrix_new(t, at->n, mean_column_count(s, d->pieces));
  mean_columns(s, &d->slope, d->pieces, at, loadings);
  kernel_matrix(t, d->part, s->at.time, at->time, cross);
  kernel_matrix(t, d->part, at->time, at->time, covariance);
  posterior_linear(t, s, d, cross, loadings, mean, covariance);
  events_add_shifts(d->events, s, at, mean);
  for (int i = 0; i < at->n; i++) {
    *entry(covariance, i, i) += noise_of(o, d, i);
  }
  task_release(t, mark);
}
