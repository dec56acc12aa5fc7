#include "posterior/scale.h"

#include <math.h>

#include "numeric/search.h"

static const double time_slack = 1e-9;

static int harmonics_of(double period) {
  return (int)fmax(fmin(period / 2, SCALE_HARMONICS_MAX), 1);
}

int scale_design_width(const scale_model *m) {
  int width = 1 + m->drivers;
  for (int s = 0; s < m->seasons; s++) {
    width += 2 * harmonics_of(m->period[s]);
  }
  return width;
}

/* A covariate that is not known at a time has its mean of 0. */
static void driver_design(const scale_model *m, const double *time,
                          matrix out) {
  const points *const known = &m->driver;
  for (int i = 0; out.columns > 0 && i < out.rows; i++) {
    const int row = interval_at(known->time, known->n, time[i] + time_slack);
    const bool found = fabs(known->time[row] - time[i]) <= time_slack;
    for (int c = 0; c < out.columns; c++) {
      *entry(out, i, c) =
          found ? m->driver_sd * known->xreg[cells(known->n, c) + (size_t)row]
                : 0;
    }
  }
}

/* A season has its cosines and then its sines. The variance of harmonic k is in
 * proportion to k^-1.5. */
void scale_design(const scale_model *m, const double *time, matrix out) {
  for (int i = 0; i < out.rows; i++) {
    *entry(out, i, 0) = m->level_sd;
  }
  driver_design(m, time, submatrix(out, 0, 1, out.rows, m->drivers));
  for (int s = 0, first = 1 + m->drivers; s < m->seasons; s++) {
    const int count = harmonics_of(m->period[s]);
    double total = 0;
    for (int k = 1; k <= count; k++) {
      total += pow(k, -1.5);
    }
    for (int k = 1; k <= count; k++) {
      const double size = m->season_sd * sqrt(pow(k, -1.5) / total);
      for (int i = 0; i < out.rows; i++) {
        const double cycles = k * time[i] / m->period[s];
        const double angle = 2 * M_PI * (cycles - floor(cycles));
        *entry(out, i, first + k - 1) = size * cos(angle);
        *entry(out, i, first + count + k - 1) = size * sin(angle);
      }
    }
    first += 2 * count;
  }
}

double scale_keep(const scale_model *m, double gap) {
  return m->sd > 0 ? exp(-fmax(gap / m->range, 1e-7)) : 0;
}

wander_factor wander_new(task *t, const scale_model *m) {
  const matrix room = matrix_new(t, m->n, 3);
  const wander_factor w = {m->n, entry(room, 0, 0), entry(room, 0, 1),
                           entry(room, 0, 2)};
  for (int i = 0; m->sd > 0 && i < m->n; i++) {
    w.keep[i] = i == 0 ? 0 : scale_keep(m, m->time[i] - m->time[i - 1]);
    w.precision[i] = 1 / (m->sd * m->sd * (1 - w.keep[i] * w.keep[i]));
  }
  return w;
}

/* The entry between i - 1 and i of the wander's precision. */
static double coupling(const wander_factor *w, int i) {
  return -w->keep[i] * w->precision[i];
}

double wander_refactor(const wander_factor *w, const double *curvature,
                       double *variance) {
  const int n = w->n;
  double log_det = 0;
  for (int i = 0; i < n; i++) {
    w->pivot[i] =
        w->precision[i] + curvature[i] -
        (i + 1 < n ? w->keep[i + 1] * coupling(w, i + 1) : 0) -
        (i > 0 ? coupling(w, i) * coupling(w, i) / w->pivot[i - 1] : 0);
    log_det += log(w->pivot[i] / w->precision[i]);
  }
  variance[n - 1] = 1 / w->pivot[n - 1];
  for (int i = n - 2; i >= 0; i--) {
    const double share = coupling(w, i + 1) / w->pivot[i];
    variance[i] = 1 / w->pivot[i] + share * share * variance[i + 1];
  }
  return log_det;
}

void wander_solve(const wander_factor *w, matrix x) {
  for (int i = 1; i < w->n; i++) {
    const double share = coupling(w, i) / w->pivot[i - 1];
    for (int r = 0; r < x.rows; r++) {
      *entry(x, r, i) -= share * *entry(x, r, i - 1);
    }
  }
  for (int i = w->n - 1; i >= 0; i--) {
    const double scale = 1 / w->pivot[i];
    const int next = min_int(i + 1, w->n - 1);
    const double share = next > i ? coupling(w, next) : 0;
    for (int r = 0; r < x.rows; r++) {
      *entry(x, r, i) = scale * (*entry(x, r, i) - share * *entry(x, r, next));
    }
  }
}

scale_posterior scale_posterior_new(task *t, const scale_model *m,
                                    const scale_fit *fit) {
  scale_posterior p = {.model = *m, .fit = *fit};
  if (m->sd == 0) {
    return p;
  }
  p.wander = wander_new(t, m);
  p.variance = task_doubles(t, (size_t)m->n);
  p.taken = matrix_reserve(t, scale_design_width(m), m->n);
  task_block *const mark = task_mark(t);
  const matrix design = matrix_reserve(t, m->n, p.taken.rows);
  scale_design(m, m->time, design);
  matrix_copy(p.taken, transposed(design));
  scale_columns(p.taken, fit->curvature);
  task_release(t, mark);
  wander_refactor(&p.wander, fit->curvature, p.variance);
  wander_solve(&p.wander, p.taken);
  return p;
}

/* Given the wander at the surprises on either side of a time, it is their
 * weighted sum plus a bridge. Adds its mean and its response to b, and returns
 * the rest of its variance. */
static double add_wander(const scale_posterior *p, double time, double *mean,
                         double *response) {
  const scale_model *const m = &p->model;
  const int before = interval_at(m->time, m->n, time);
  const int side[2] = {before, min_int(before + 1, m->n - 1)};
  const bool between = time > m->time[before] && side[1] > before;
  const double keep[2] = {exp(-fabs(time - m->time[before]) / m->range),
                          between ? scale_keep(m, m->time[side[1]] - time) : 0};
  const double both = 1 - pow(keep[0] * keep[1], 2);
  double weight[2];
  double variance =
      m->sd * m->sd * (1 - keep[0] * keep[0]) * (1 - keep[1] * keep[1]) / both;
  for (int k = 0; k < 2; k++) {
    weight[k] = keep[k] * (1 - keep[1 - k] * keep[1 - k]) / both;
    *mean += weight[k] * p->fit.wander[side[k]];
    simd->axpy(p->taken.rows, -weight[k], entry(p->taken, 0, side[k]),
               response);
    variance += weight[k] * weight[k] * p->variance[side[k]];
  }
  return variance - 2 * weight[0] * weight[1] * p->variance[side[1]] *
                        coupling(&p->wander, side[1]) / p->wander.pivot[before];
}

log_scales scale_at(task *t, const scale_posterior *p, int n,
                    const double *time) {
  const int width = p->fit.root.rows;
  const log_scales h = {task_doubles(t, (size_t)n), matrix_new(t, width, n),
                        task_doubles(t, (size_t)n)};
  task_block *const mark = task_mark(t);
  const matrix design = matrix_new(t, n, width);
  const matrix response = matrix_new(t, width, n);
  const matrix root = matrix_new(t, width, width);
  scale_design(&p->model, time, design);
  multiply_add(matrix_over(h.mean, n, 1), 1, design,
               (view){p->fit.coefficient, 1, 0});
  matrix_copy(response, transposed(design));
  for (int i = 0; p->model.sd > 0 && i < n; i++) {
    h.own[i] = add_wander(p, time[i], &h.mean[i], entry(response, 0, i));
  }
  matrix_copy(root, transposed(p->fit.root));
  multiply_add(h.loading, 1, root, as_is(response));
  task_release(t, mark);
  return h;
}
