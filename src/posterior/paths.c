/* Joint draws from the posterior. */
#include <math.h>

#include "posterior/condition.h"

/* Draws f plus noise at the data and the targets together. Subtracts the former
 * from `residual`, and writes the latter to `out`. */
static void sample_process(task *t, const engine_data *data, const draw *d,
                           const points *at, rng *r, matrix residual,
                           matrix out) {
  const int n = data->n + at->n;
  task_block *const mark = task_mark(t);
  double *const time = task_doubles(t, (size_t)n);
  double *const error = task_doubles(t, (size_t)n);
  bool *const is_target = task_alloc(t, (size_t)n, sizeof(bool));
  for (int k = 0, i = 0, j = 0; k < n; k++) {
    is_target[k] = i == data->n || (j < at->n && at->time[j] < data->time[i]);
    error[k] = is_target[k] ? 0 : noise_at(data->error_variance, 0, i);
    time[k] = is_target[k] ? at->time[j++] : data->time[i++];
  }
  const engine_data merged = {n, time, error, out.columns};
  const matrix sample = matrix_new(t, n, out.columns);
  bool on_grid = needs_grid(data, d) && time[n - 1] - time[0] < 25.0 * n;
  for (int j = 0; on_grid && j < at->n; j++) {
    on_grid = at->time[j] == floor(at->time[j]);
  }
  if (on_grid) {
    const grid_process grid = grid_of(&merged, d);
    require_definite(t, grid_sample(t, &grid, r, sample));
  } else {
    const observations all = direct_observations(&merged, d->noise);
    sweep pass = open_sweep(t, &all, d->parts, d->part);
    require_definite(t, sweep_sample(t, &pass, r, sample));
  }
  for (int c = 0; c < out.columns; c++) {
    for (int k = 0, i = 0, j = 0; k < n; k++) {
      if (is_target[k]) {
        *entry(out, j++, c) = *entry(sample, k, c);
      } else {
        *entry(residual, i++, c) -= *entry(sample, k, c);
      }
    }
  }
  task_release(t, mark);
}

/* The same for the last part alone at the targets. It is drawn with a trace of
 * noise, which keeps its covariance definite. */
static void sample_part(task *t, const engine_data *data, const draw *d,
                        const points *at, rng *r, matrix residual, matrix out) {
  draw own = *d;
  own.part = &d->part[d->parts - 1];
  own.parts = 1;
  own.noise =
      fmin(d->noise, fmax(1e-3 * d->noise, 2e-7 * kernel_variance(own.part)));
  engine_data exact = *data;
  exact.error_variance = NULL;
  sample_process(t, &exact, &own, at, r, residual, out);
  if (d->parts > 1) {
    draw rest = *d;
    rest.parts--;
    sample_process(t, data, &rest, &(points){0}, r, residual, out);
    return;
  }
  for (int c = 0; c < residual.columns; c++) {
    for (int i = 0; i < data->n; i++) {
      *entry(residual, i, c) -=
          sqrt(noise_at(data->error_variance, d->noise - own.noise, i)) *
          rng_normal(r);
    }
  }
}

/* A draw from the prior, plus the posterior mean given the data less that draw,
 * is a draw from the posterior (Matheron's rule). */
void posterior_sample(task *t, const series *s, const draw *d, const points *at,
                      bool latent, rng *r, matrix out) {
  const int n = s->at.n;
  const int paths = out.columns;
  task_block *const mark = task_mark(t);
  regression fit = regression_new(t, s, d, paths);
  const matrix residual = submatrix(fit.columns, 0, 0, n, paths);
  const engine_data data = data_of(t, s, d, paths);
  (latent ? sample_part : sample_process)(t, &data, d, at, r, residual, out);

  const matrix coefficient = matrix_new(t, paths, fit.count);
  const matrix columns = matrix_new(t, at->n, fit.count);
  for (size_t i = 0; i < cells(paths, fit.count); i++) {
    coefficient.data[i] = rng_normal(r);
  }
  scale_columns(coefficient, fit.sd);
  mean_columns(s, &d->slope, at, columns);
  multiply_add(out, d->parts == 1, columns, transposed(coefficient));
  multiply_add(residual, -1, submatrix(fit.columns, 0, paths, n, fit.count),
               transposed(coefficient));

  if (n > 0) {
    const matrix mean = matrix_new(t, at->n, paths * d->parts);
    condition(t, s, d, at, 0, &fit, &(moments){.mean = mean});
    for (int c = 0; c < paths; c++) {
      simd->axpy(at->n, 1, entry(mean, 0, (d->parts - 1) * paths + c),
                 entry(out, 0, c));
    }
  }
  task_release(t, mark);
}
