#include "posterior/coefficients.h"

#include <math.h>

#include "posterior/condition.h"

/* In spans. A jump with a shorter memory is no part of the trend's level, or of
 * its slope. */
static const double level_memory = 1.0 / 30;
static const double slope_memory = 1;

/* Writes the covariances of the wander's level and slope with the data, and the
 * lower triangle of their own. A jump with one pole has no slope. */
static void wander_covariances(const series *s, const kernel *k, matrix cross,
                               matrix among) {
  const double middle = s->span / 2;
  const double last = s->at.time[s->at.n - 1];
  for (const component *c = k->parts; c < k->parts + k->count; c++) {
    const double memory = c->lambda / (2 * M_PI * s->span);
    const bool slow = c->frequency == 0 && memory > level_memory;
    const bool sloped = c->shape->poles > 1 && memory > slope_memory;
    for (int p = 0; slow && p < c->shape->poles; p++) {
      const double weight = fabs(c->weight) * c->shape->pole[p].share;
      const double rate = 2 * M_PI * c->shape->pole[p].speed / c->lambda;
      const double slope = sloped ? -rate * s->span : 0;
      for (int i = 0; i < s->at.n; i++) {
        const double time = s->at.time[i];
        *entry(cross, i, 0) += weight * exp(-rate * fabs(middle - time));
        *entry(cross, i, 1) += weight * slope * exp(-rate * (last - time));
      }
      *entry(among, 0, 0) += weight;
      *entry(among, 1, 0) += weight * slope * exp(-rate * (last - middle));
      *entry(among, 1, 1) -= weight * slope * slope;
    }
  }
}

/* Given the coefficients b, the wander's terms have the mean k' K^-1 (z - H b)
 * and the covariance `among` - k' K^-1 k. Each row of `terms` is a mean and
 * then a row of R. */
static void add_wander(const regression *r, const trend *tr, double u,
                       matrix among, matrix terms) {
  const int own = 1 + r->count;
  const double level =
      sqrt(fmax(*entry(among, 0, 0) - *entry(r->gram, 1, 1), 0));
  const double left = fmax(*entry(among, 1, 1) - *entry(r->gram, 2, 2), 0);
  const double both = *entry(among, 1, 0) - *entry(r->gram, 2, 1);
  const double shared =
      level > 0 ? copysign(fmin(fabs(both) / level, sqrt(left)), both) : 0;
  for (int j = 0; j < own; j++) {
    double *const column = entry(terms, 0, j);
    double wander[WANDER_TERMS];
    for (int w = 0; w < WANDER_TERMS; w++) {
      wander[w] =
          (j == 0 ? *entry(r->gram, 0, 1 + w) : 0) -
          simd->dot(r->count, entry(r->gram, r->responses, 1 + w), column);
    }
    column[0] += wander[0];
    column[1] = trend_slope(tr, u) * column[1] + column[2] + wander[1];
  }
  *entry(terms, 0, own) = level;
  *entry(terms, 1, own) = shared;
  *entry(terms, 1, own + 1) = sqrt(fmax(left - shared * shared, 0));
}

void posterior_coefficients(task *t, const series *s, const draw *d,
                            double spacing, double *mean, matrix root) {
  const bool whole = s->kind == TREND_AUTO;
  task_block *const mark = task_mark(t);
  const matrix cross = matrix_new(t, s->at.n, whole ? WANDER_TERMS : 0);
  const matrix among = matrix_new(t, WANDER_TERMS, WANDER_TERMS);
  if (whole) {
    wander_covariances(s, d->part, cross, among);
  }
  const regression r =
      condition(t, s, d, &(points){0}, spacing, false, cross).fit;
  const matrix terms = matrix_new(t, r.count, 1 + root.columns);
  for (int c = 0; c < r.count; c++) {
    *entry(terms, c, 0) = *entry(r.estimate, 0, c);
    *entry(terms, c, 1 + c) = 1;
  }
  coefficient_loadings(&r, submatrix(terms, 0, 1, r.count, r.count));
  if (whole) {
    add_wander(&r, &d->slope, s->at.time[s->at.n - 1] / s->span, among, terms);
  }
  matrix_copy(matrix_over(mean, r.count, 1), as_is(terms));
  matrix_copy(root, as_is(submatrix(terms, 0, 1, r.count, root.columns)));
  task_release(t, mark);
}
