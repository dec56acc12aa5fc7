#include "model/series.h"

#include <float.h>
#include <math.h>

/* Exponentials stop here, so that their squares stay finite. */
static const double largest_log = 200;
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
    return t->link == LINK_LOG ? exp(fmin(g, largest_log)) : g;
  }
  const double u = g / t->unit;
  const double log_ratio = power == 0 ? u : log1p(fmax(power * u, -1)) / power;
  return t->unit * exp(fmin(log_ratio, power < 0 ? log(1e6) : largest_log)) -
         t->shift;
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

count_terms count_terms_at(const series *s, double count, double size,
                           double z) {
  const double scale = s->scaling.scale;
  const count_terms l =
      count_log_lik(s->hidden.kind, count, size, s->scaling.centre + scale * z);
  return (count_terms){l.value, l.slope * scale, l.curvature * scale * scale};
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

bool same_columns(const trend *a, const trend *b) {
  if (!has_knot(a) && !has_knot(b)) {
    return true;
  }
  return a->shape == b->shape && a->knot == b->knot &&
         (a->shape == SHAPE_BEND || a->fade == b->fade);
}

/* A slope fades from the start of the data if its knot lies before them. */
static double turning_time(const trend *tr) {
  return tr->shape == SHAPE_BEND ? fabs(tr->knot) : fmax(tr->knot, 0);
}

double trend_hinge(const trend *tr, double u) {
  const double after = u - turning_time(tr);
  if (!(after > 0)) {
    return 0;
  }
  return tr->shape == SHAPE_FADE ? after + expm1(-tr->fade * after) / tr->fade
                                 : after;
}

/* What a slope that starts at 1 adds over the span. */
static double rise(const trend *tr) {
  return tr->shape == SHAPE_FADE ? 1 - trend_hinge(tr, 1) : 1;
}

double trend_slope(const trend *tr, double u) {
  return tr->shape == SHAPE_FADE
             ? exp(-tr->fade * (u - turning_time(tr))) / rise(tr)
             : 1;
}

int mean_column_count(const series *s, piece_list held) {
  return trend_columns[s->kind] + s->fixed + held.count;
}

int mean_covariate(const series *s, piece_list held, int column) {
  const int place = column - trend_columns[s->kind];
  if (place < s->fixed) {
    return place < 0 ? -1 : s->fixed_covariate[place];
  }
  return s->pieces.item[held.item[place - s->fixed].index].covariate;
}

/* The columns after the first are zero at mid-span, so that the intercept is
 * the level there. */
void mean_columns(const series *s, const trend *tr, piece_list held,
                  const points *at, matrix out) {
  const int count = trend_columns[s->kind];
  const bool hinged = s->kind == TREND_AUTO && has_knot(tr);
  const double middle = trend_hinge(tr, 0.5);
  const double stretch = 1 / rise(tr);
  for (int i = 0; i < at->n; i++) {
    const double u = at->time[i] / s->span;
    double row[3] = {1, u - 0.5, 0};
    if (s->kind == TREND_QUADRATIC) {
      row[2] = 4 * row[1] * row[1];
    } else if (hinged && tr->shape == SHAPE_BEND) {
      row[2] = trend_hinge(tr, u) - middle;
    } else if (hinged) {
      row[1] = stretch * (row[1] - trend_hinge(tr, u) + middle);
    }
    for (int c = 0; c < count && c < 3; c++) {
      *entry(out, i, c) = row[c];
    }
  }
  for (int c = 0; c < s->fixed; c++) {
    const piece line = plain_piece(s->fixed_covariate[c]);
    piece_column(&line, at, entry(out, 0, count + c));
  }
  for (int j = 0; j < held.count; j++) {
    piece_column(&s->pieces.item[held.item[j].index], at,
                 entry(out, 0, count + s->fixed + j));
  }
}

void mean_prior_sd(const series *s, const trend *tr, piece_list held,
                   double *sd) {
  const double fixed = sqrt(s->coefficient_variance);
  const int before = mean_column_count(s, held) - held.count;
  for (int c = 0; c < before; c++) {
    sd[c] = c == 0 && s->kind != TREND_NONE ? sqrt(s->level_variance) : fixed;
  }
  for (int j = 0; j < held.count; j++) {
    sd[before + j] = s->pieces.size[held.item[j].size];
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
