#include "model/series.h"

#include <float.h>
#include <math.h>

static const int trend_columns[TREND_KINDS] = {0, 1, 2, 3, 3};

double transform_forward(const transform *t, double power, double y) {
  if (t->unit > 0) {
    const double log_ratio = log((y + t->shift) / t->unit);
    y = t->unit * (power == 0 ? log_ratio : expm1(power * log_ratio) / power);
  } else if (t->link != LINK_IDENTITY) {
    y = log(t->link == LINK_LOG ? y : (y - t->low) / (t->high - y));
  }
  return (y - t->centre) / t->scale;
}

/* Beyond the range of the transform, a positive power gives 0. A negative one
 * would give infinity, and is held at a million times the unit. */
double transform_inverse(const transform *t, double power, double z) {
  const double g = z * t->scale + t->centre;
  if (t->link == LINK_LOGIT) {
    return t->low + (t->high - t->low) / (1 + exp(-g));
  }
  if (t->unit == 0) {
    return t->link == LINK_LOG ? exp(g) : g;
  }
  const double u = g / t->unit;
  const double log_ratio = power == 0 ? u : log1p(fmax(power * u, -1)) / power;
  return t->unit * exp(fmin(log_ratio, power < 0 ? log(1e6) : 200)) - t->shift;
}

double transform_least(const transform *t) {
  return t->unit == 0 ? -DBL_MAX : t->shift > 0 ? 0 : DBL_TRUE_MIN;
}

double transform_bounded(const transform *t, double power, double z) {
  const double y = transform_inverse(t, power, z);
  return y < t->low ? t->low : y > t->high ? t->high : y;
}

double transform_log_bend(const transform *t, double power, double y) {
  return t->unit > 0 && y > t->low && y < t->high
             ? (power - 1) * log((y + t->shift) / t->unit)
             : 0;
}

void series_errors(const series *s, const double *extra, double *out) {
  for (int i = 0; i < s->at.n; i++) {
    out[i] = s->error_variance[i] + extra[(int)s->group[i]];
  }
}

double series_transform(const series *s, double power, double *z) {
  const transform *const t = &s->scaling;
  const int n = s->at.n;
  for (int i = 0; i < n; i++) {
    z[i] = transform_forward(t, power, s->y[i]);
  }
  double box_cox = 0;
  if (t->unit > 0 && isinf(t->low) && isinf(t->high)) {
    box_cox = (power - 1) * (sum_logs(n, s->y, 1) - n * log(t->unit));
  } else {
    for (int i = 0; t->unit > 0 && i < n; i++) {
      box_cox += transform_log_bend(t, power, s->y[i]);
    }
  }
  return box_cox - n * log(t->scale);
}

double trend_hinge(double knot, double u) {
  return (u > knot ? u - knot : 0) - (knot < 0.5 ? 0.5 - knot : 0);
}

int mean_column_count(const series *s) {
  return trend_columns[s->kind] + s->covariates;
}

/* Both columns are zero at mid-span, so that the intercept is the level there.
 */
static void trend_row(trend_kind kind, const trend *tr, double u, double *row) {
  row[0] = 1;
  if (kind != TREND_AUTO) {
    row[1] = u - 0.5;
    row[2] = 4 * row[1] * row[1];
    return;
  }
  const double hinge = trend_hinge(tr->knot, u);
  const double after = u > 1 ? u - 1 : 0;
  row[1] = u - 0.5 - (tr->shape == SHAPE_STOP ? hinge : 0);
  row[2] = tr->shape == SHAPE_BEND ? hinge + tr->curve * after * after : 0;
  if (tr->shape == SHAPE_LINE && after * tr->damping > 0) {
    row[1] = 0.5 - expm1(-tr->damping * after) / tr->damping;
  } else if (tr->shape == SHAPE_LINE && after * tr->damping < 0) {
    /* The integral of the slope 2 - exp(damping after^2). */
    const double root = sqrt(-tr->damping);
    row[1] += after - erf(root * after) / (M_2_SQRTPI * root);
  }
}

void mean_columns(const series *s, const trend *tr, const points *at,
                  matrix out) {
  const int count = trend_columns[s->kind];
  for (int i = 0; i < at->n; i++) {
    double row[3];
    trend_row(s->kind, tr, at->time[i] / s->span, row);
    for (int c = 0; c < count && c < 3; c++) {
      *entry(out, i, c) = row[c];
    }
  }
  if (s->covariates > 0) {
    matrix_copy(submatrix(out, 0, count, at->n, s->covariates),
                (view){at->xreg, 1, at->n});
  }
}

void mean_prior_sd(const series *s, const trend *tr, double *sd) {
  const double fixed = sqrt(s->coefficient_variance);
  for (int c = 0; c < mean_column_count(s); c++) {
    sd[c] = fixed;
  }
  if (s->kind == TREND_AUTO) {
    sd[1] = tr->shape == SHAPE_FLAT ? 0 : sqrt(tr->variance);
    sd[2] = tr->shape == SHAPE_BEND ? sqrt(tr->variance * s->bend_ratio) : 0;
  }
}

bool mean_integrate(task *t, matrix gram, const double *sd, matrix work) {
  const int count = work.columns;
  const int responses = work.rows - count;
  for (int j = 0; j < count; j++) {
    for (int i = 0; i < count; i++) {
      *entry(work, i, j) =
          (i == j) + sd[i] * sd[j] * *entry(gram, responses + i, responses + j);
    }
    for (int i = 0; i < responses; i++) {
      *entry(work, count + i, j) = sd[j] * *entry(gram, i, responses + j);
    }
  }
  return cholesky(t, work);
}
