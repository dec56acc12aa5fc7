/* The SKI engine. On the rotated observations of ski_grid.h the covariance is
 * S = G T G' + noise, with G banded and T Toeplitz. A small S is factored
 * directly. A large one is solved by conjugate gradients, with T applied by
 * FFT and the sweep's factorisation as the preconditioner. That factorisation
 * also gives the log-determinant, with no random probes. */
#include <math.h>
#include <string.h>

#include "engine/ski_grid.h"
#include "model/row_cache.h"
#include "numeric/fft.h"

/* On r' M^-1 r, which estimates the error left in a quadratic form. */
static const double cg_tolerance = 1e-4;
/* The preconditioner must be close to S for its determinant to stand in: this
 * bounds their relative difference along each solution. */
static const double mismatch_max = 0.01;

typedef struct {
  engine_options options;
  ski_grid grid;
  matrix columns;
  row_cache cache;
  toeplitz_product product;
  double *on_grid;
} ski;

typedef struct {
  const ski *owner;
  const sweep *factorisation;
  const block *blocks;
  int columns;
} linear_system;

static void ski_load(task *t, void *self, matrix columns) {
  ski *const e = self;
  (void)t;
  e->columns = columns;
  e->grid.pass_noise = -1;
}

/* Vectors are rows here, as in sweep.h. */
static void precondition(task *t, const linear_system *system, matrix x) {
  sweep_whiten(t, system->factorisation, system->blocks, x);
  sweep_solve_back(t, system->factorisation, system->blocks, x);
}

static void multiply(const linear_system *system, matrix x, matrix out) {
  const ski *const e = system->owner;
  const observations *const o = &system->factorisation->data;
  for (int c = 0; c < system->columns; c++) {
    memset(e->on_grid, 0, (size_t)e->product.n * sizeof(double));
    for (int i = 0; i < o->rows; i++) {
      const int at = (int)(o->time[o->first[i]] - o->time[0]);
      for (int w = 0; w < STENCIL; w++) {
        e->on_grid[at + w] += *entry(e->grid.weight, w, i) * *entry(x, c, i);
      }
    }
    const double *const smooth =
        toeplitz_product_apply(&e->product, e->on_grid);
    for (int i = 0; i < o->rows; i++) {
      const int at = (int)(o->time[o->first[i]] - o->time[0]);
      double sum = o->noise * *entry(x, c, i);
      for (int w = 0; w < STENCIL; w++) {
        sum += *entry(e->grid.weight, w, i) * smooth[at + w];
      }
      *entry(out, c, i) = sum;
    }
  }
}

static double row_dot(matrix a, matrix b, int row) {
  double sum = 0;
  for (int i = 0; i < a.columns; i++) {
    sum += *entry(a, row, i) * *entry(b, row, i);
  }
  return sum;
}

/* row of y <- keep y + factor x */
static void row_blend(matrix y, double keep, double factor, matrix x, int row) {
  for (int i = 0; i < y.columns; i++) {
    *entry(y, row, i) = keep * *entry(y, row, i) + factor * *entry(x, row, i);
  }
}

/* Solves S x = b for every row of b, and adds x (b + r)' to `gram`: with the
 * residual r, the error is of second order. */
static solve_outcome conjugate_gradients(task *t, const linear_system *system,
                                         matrix b, matrix gram) {
  const matrix x = matrix_new(t, b.rows, b.columns);
  const matrix r = matrix_new(t, b.rows, b.columns);
  const matrix direction = matrix_new(t, b.rows, b.columns);
  const matrix z = matrix_new(t, b.rows, b.columns);
  double *const error = task_doubles(t, (size_t)b.rows);
  double *const initial = task_doubles(t, (size_t)b.rows);
  matrix_copy(r, as_is(b));
  for (int step = 0;; step++) {
    matrix_copy(z, as_is(r));
    precondition(t, system, z);
    bool converged = true;
    for (int c = 0; c < system->columns; c++) {
      const double next = row_dot(r, z, c);
      initial[c] = step == 0 ? next : initial[c];
      if (step == 1 &&
          !(next <= mismatch_max * mismatch_max * initial[c] + cg_tolerance)) {
        return SOLVE_UNCONVERGED;
      }
      converged = converged && next <= cg_tolerance * fmin(1, initial[c]);
      row_blend(direction, error[c] > 0 ? next / error[c] : 0, 1, z, c);
      error[c] = next;
    }
    if (converged) {
      break;
    }
    if (step == system->owner->options.iterations) {
      return SOLVE_UNCONVERGED;
    }
    task_check(t);
    multiply(system, direction, z);
    for (int c = 0; c < system->columns; c++) {
      const double length =
          error[c] > 0 ? error[c] / row_dot(direction, z, c) : 0;
      row_blend(x, 1, length, direction, c);
      row_blend(r, 1, -length, z, c);
    }
  }
  multiply_add(gram, 1, x, transposed(b));
  multiply_add(gram, 1, r, transposed(x));
  matrix_mirror(gram);
  return SOLVE_OK;
}

static solve_outcome ski_solve(task *t, void *self, const kernel *k,
                               double noise, solve_result *out) {
  ski *const e = self;
  const int columns = e->columns.columns;
  const observations data = ski_reduce(t, &e->grid, e->columns, noise, out);
  const kernel scaled = ski_kernel(t, &e->grid, k);
  sweep s = sweep_new(t, &data, 1, &scaled, sweep_extent(&data),
                      e->options.rank_tolerance);
  const block *const blocks = sweep_factor(t, &s);
  if (blocks == NULL) {
    return SOLVE_INDEFINITE;
  }
  for (int i = 0; i < s.blocks; i++) {
    out->log_det += cholesky_log_det(blocks[i].factor);
  }
  const matrix b = matrix_new(t, padded_rows(columns), data.rows);
  matrix_copy(submatrix(b, 0, 0, columns, data.rows),
              transposed(e->grid.values));
  if (s.blocks == 1) {
    divide_upper(b, transposed(blocks[0].factor));
    multiply_add(out->gram, 1, b, transposed(b));
    return SOLVE_OK;
  }
  row_cache_sum(t, &e->cache, &scaled, e->on_grid);
  toeplitz_product_set(&e->product, e->on_grid);
  const linear_system system = {e, &s, blocks, columns};
  return conjugate_gradients(t, &system, b, out->gram);
}

engine ski_engine(task *t, const engine_options *options,
                  const engine_data *data) {
  ski *const e = task_alloc(t, 1, sizeof *e);
  e->options = *options;
  e->grid = ski_grid_new(t, data, options->spacing);
  const int size = (int)(e->grid.time[e->grid.nodes - 1] - e->grid.time[0]) + 1;
  e->cache = row_cache_grid(t, size);
  e->product = toeplitz_product_new(t, size);
  e->on_grid = task_doubles(t, (size_t)size);
  return (engine){e, ski_load, ski_solve};
}
