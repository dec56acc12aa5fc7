#include "posterior/paths.h"

#include <math.h>

#include "posterior/condition.h"

/* Draws f plus noise at the data and the targets together. Adds the former
 * to `at_data`, and writes the latter to `out`. */
static void sample_process(task *t, const engine_data *data, const draw *d,
                           const points *at, rng *r, matrix at_data,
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
        *entry(at_data, i++, c) += *entry(sample, k, c);
      }
    }
  }
  task_release(t, mark);
}

/* The same for the last part alone at the targets. It is drawn with a trace of
 * noise, which keeps its covariance definite. */
static void sample_part(task *t, const engine_data *data, const draw *d,
                        const points *at, rng *r, matrix at_data, matrix out) {
  draw own = *d;
  own.part = &d->part[d->parts - 1];
  own.parts = 1;
  own.noise =
      fmin(d->noise, fmax(1e-3 * d->noise, 2e-7 * kernel_variance(own.part)));
  engine_data exact = *data;
  exact.error_variance = NULL;
  sample_process(t, &exact, &own, at, r, at_data, out);
  if (d->parts > 1) {
    draw rest = *d;
    rest.parts--;
    sample_process(t, data, &rest, &(points){0}, r, at_data, out);
    return;
  }
  for (int c = 0; c < at_data.columns; c++) {
    for (int i = 0; i < data->n; i++) {
      *entry(at_data, i, c) +=
          sqrt(noise_at(data->error_variance, d->noise - own.noise, i)) *
          rng_normal(r);
    }
  }
}

void paths_from_prior(task *t, const series *s, const draw *d, const points *at,
                      bool latent, rng *r, matrix at_data, matrix out) {
  const engine_data data = data_of(t, s, d, out.columns);
  if (d->noise == 0 && d->parts == 1 && d->part->count == 0) {
    matrix_zero(out);
    return;
  }
  (latent ? sample_part : sample_process)(t, &data, d, at, r, at_data, out);
}
