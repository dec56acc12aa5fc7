#include "engine/ski_grid.h"

#include <math.h>

static double position(const ski_grid *g, int i) {
  return (g->data.time[i] - g->data.time[0]) / g->spacing;
}

ski_grid ski_grid_new(task *t, const engine_data *data, double spacing) {
  ski_grid g = {.data = *data, .spacing = spacing, .pass_noise = -1};
  const double most =
      fmin(position(&g, data->n - 1) + STENCIL + 1, (double)STENCIL * data->n);
  g.time = task_doubles(t, (size_t)most);
  g.node = task_alloc(t, (size_t)data->n, sizeof(int));
  for (int i = 0; i < data->n; i++) {
    const double cell = floor(position(&g, i));
    for (int w = 0; w < STENCIL; w++) {
      if (g.nodes == 0 || cell + w - 1 > g.time[g.nodes - 1]) {
        g.time[g.nodes++] = cell + w - 1;
      }
    }
    g.node[i] = g.nodes - STENCIL;
  }
  g.first = task_alloc(t, (size_t)g.nodes, sizeof(int));
  g.row_node = task_alloc(t, (size_t)g.nodes, sizeof(int));
  g.weight = matrix_new(t, STENCIL, g.nodes);
  g.rotated = matrix_new(t, data->columns, g.nodes);
  g.values = matrix_new(t, g.nodes, data->columns);
  g.remainder = matrix_new(t, data->columns, data->columns);
  return g;
}

void cubic_weights(double x, double scale, double *w) {
  w[0] = -scale * x * (x - 1) * (x - 2) / 6;
  w[1] = scale * (x + 1) * (x - 1) * (x - 2) / 2;
  w[2] = -scale * (x + 1) * x * (x - 2) / 2;
  w[3] = scale * (x + 1) * x * (x - 1) / 6;
}

static void givens(int n, double c, double s, double *kept, double *rest) {
  for (int i = 0; i < n; i++) {
    const double held = kept[i];
    kept[i] = c * held + s * rest[i];
    rest[i] = c * rest[i] - s * held;
  }
}

/* Rotates one point into the triangular factor. Points come in time order, so
 * no row reaches past this stencil yet, and nothing fills in. */
static void absorb(const ski_grid *g, int point, double *w, double *value) {
  const int node = g->node[point];
  for (int k = 0; k < STENCIL; k++) {
    double *const row = entry(g->weight, 0, node + k);
    const double length = sqrt(row[0] * row[0] + w[k] * w[k]);
    const bool turns = w[k] != 0 && length > 0;
    const double c = turns ? row[0] / length : 1;
    const double s = turns ? w[k] / length : 0;
    givens(STENCIL - k, c, s, row, w + k);
    givens(g->data.columns, c, s, entry(g->rotated, 0, node + k), value);
    if (g->turns != NULL) {
      double *const turn = g->turns + 2 * (cells(STENCIL, point) + (size_t)k);
      turn[0] = c;
      turn[1] = s;
    }
  }
}

/* Drops the empty rows. A row whose last nodes are not its neighbours on the
 * grid has zeros there, and is shifted back to end on its last weight. */
static void gather_rows(ski_grid *g) {
  g->rows = 0;
  for (int node = 0; node < g->nodes; node++) {
    double row[2 * STENCIL] = {0};
    int shift = 0;
    if (*entry(g->weight, 0, node) == 0) {
      continue;
    }
    while (node - shift + STENCIL > g->nodes ||
           g->time[node - shift + STENCIL - 1] - g->time[node - shift] >
               STENCIL - 1) {
      shift++;
    }
    for (int w = 0; w < STENCIL; w++) {
      row[shift + w] = *entry(g->weight, w, node);
    }
    for (int w = 0; w < STENCIL; w++) {
      *entry(g->weight, w, g->rows) = row[w];
    }
    for (int c = 0; c < g->data.columns; c++) {
      *entry(g->values, g->rows, c) = *entry(g->rotated, c, node);
    }
    g->row_node[g->rows] = node;
    g->first[g->rows++] = node - shift;
  }
  g->values.rows = g->rows;
}

static void make_pass(task *t, ski_grid *g, matrix columns, double noise) {
  const int count = columns.columns;
  task_block *const mark = task_mark(t);
  const matrix value = matrix_new(t, count, 1);
  matrix_zero(g->weight);
  matrix_zero(g->rotated);
  matrix_zero(g->remainder);
  g->log_noise = g->information = 0;
  for (int i = 0; i < g->data.n; i++) {
    const double variance = noise_at(g->data.error_variance, noise, i);
    const double scale = 1 / sqrt(variance);
    const double at = position(g, i);
    double w[STENCIL];
    task_check(t);
    g->log_noise += variance == 1 ? 0 : log(variance);
    g->information += scale * scale;
    cubic_weights(at - floor(at), scale, w);
    for (int c = 0; c < count; c++) {
      value.data[c] = scale * *entry(columns, i, c);
    }
    absorb(g, i, w, value.data);
    for (int c = 0; c < count; c++) {
      for (int r = c; r < count; r++) {
        *entry(g->remainder, r, c) += value.data[r] * value.data[c];
      }
    }
  }
  matrix_mirror(g->remainder);
  gather_rows(g);
  g->pass_noise = noise;
  task_release(t, mark);
}

observations ski_reduce(task *t, ski_grid *g, matrix columns, double noise,
                        solve_result *out) {
  /* Without error bars the noise is a common factor, kept out of the pass. */
  const bool common = g->data.error_variance == NULL;
  const double factor = common ? noise : 1;
  if (g->pass_noise != (common ? 1 : noise)) {
    make_pass(t, g, columns, common ? 1 : noise);
  }
  out->log_det += g->log_noise + (g->data.n - g->rows) * log(factor);
  simd->axpy(columns.columns * columns.columns, 1 / factor, g->remainder.data,
             out->gram.data);
  return (observations){.rows = g->rows,
                        .time = g->time,
                        .width = STENCIL,
                        .first = g->first,
                        .weight = g->weight.data,

                        .noise = factor,
                        .information = g->information / factor};
}

void ski_rotate(task *t, const ski_grid *g, double *x, double *reduced) {
  task_block *const mark = task_mark(t);
  double *const kept = task_doubles(t, (size_t)g->nodes);
  const double *turn = g->turns;
  for (int i = 0; i < g->data.n; i++) {
    for (int k = 0; k < STENCIL; k++, turn += 2) {
      givens(1, turn[0], turn[1], kept + g->node[i] + k, x + i);
    }
  }
  for (int r = 0; r < g->rows; r++) {
    reduced[r] = kept[g->row_node[r]];
  }
  task_release(t, mark);
}

void ski_unrotate(task *t, const ski_grid *g, double *x,
                  const double *reduced) {
  task_block *const mark = task_mark(t);
  double *const kept = task_doubles(t, (size_t)g->nodes);
  const double *turn = g->turns + cells(2 * STENCIL, g->data.n);
  for (int r = 0; r < g->rows; r++) {
    kept[g->row_node[r]] = reduced[r];
  }
  for (int i = g->data.n - 1; i >= 0; i--) {
    for (int k = STENCIL - 1; k >= 0; k--) {
      turn -= 2;
      givens(1, turn[0], -turn[1], kept + g->node[i] + k, x + i);
    }
  }
  task_release(t, mark);
}

kernel ski_kernel(task *t, const ski_grid *g, const kernel *k) {
  component *const parts = task_alloc(t, (size_t)k->count, sizeof *parts);
  for (int j = 0; j < k->count; j++) {
    parts[j] = k->parts[j];
    parts[j].frequency *= g->spacing;
    parts[j].lambda /= g->spacing;
  }
  return (kernel){k->count, parts};
}
