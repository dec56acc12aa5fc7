#include "numeric/matrix.h"

#include <math.h>
#include <string.h>

#include "numeric/blas.h"

/* Columns that the product kernel holds in registers, and columns that are
 * updated together so that their operands stay in cache. */
enum { TILE = 4, PANEL = 32 };

matrix matrix_new(task *t, int rows, int columns) {
  return matrix_over(task_doubles(t, cells(rows, columns)), rows, columns);
}

void matrix_zero(matrix a) {
  for (int j = 0; j < a.columns; j++) {
    memset(entry(a, 0, j), 0, (size_t)a.rows * sizeof(double));
  }
}

void matrix_copy(matrix to, view from) {
  for (int j = 0; j < to.columns; j++) {
    const double *const source = from.data + j * from.across;
    double *const column = entry(to, 0, j);
    if (from.down == 1) {
      memcpy(column, source, (size_t)to.rows * sizeof(double));
      continue;
    }
    for (ptrdiff_t i = 0; i < to.rows; i++) {
      column[i] = source[i * from.down];
    }
  }
}

void scale_columns(matrix a, const double *by) {
  for (int j = 0; j < a.columns; j++) {
    for (int i = 0; i < a.rows; i++) {
      *entry(a, i, j) *= by[j];
    }
  }
}

static view shifted(view a, ptrdiff_t row, ptrdiff_t column) {
  return (view){a.data + row * a.down + column * a.across, a.down, a.across};
}

void multiply_add(matrix c, double alpha, matrix a, view b) {
  if (blas_suits_product(c.rows, c.columns, a.columns) &&
      blas_multiply(c, alpha, a, b)) {
    return;
  }
  /* Slabs of a that fit in the second-level cache. */
  const int slab = max_int(24, 24576 / max_int(a.columns, 1) / 24 * 24);
  for (int i = 0; i < c.rows; i += slab) {
    simd->gemm(min_int(slab, c.rows - i), c.columns, a.columns, alpha,
               a.data + i, a.ld, b, c.data + i, c.ld);
  }
}

void multiply_add_lower(matrix c, double alpha, matrix a, view b) {
  if (blas_suits_product(c.rows, c.columns, a.columns) &&
      blas_multiply_lower(c, alpha, a, b)) {
    return;
  }
  const int width = 3 * TILE;
  for (int j = 0; j < c.columns; j += width) {
    const int rows = c.rows - j;
    multiply_add(submatrix(c, j, j, rows, min_int(width, c.columns - j)), alpha,
                 submatrix(a, j, 0, rows, a.columns), shifted(b, 0, j));
  }
}

void matrix_mirror(matrix a) {
  for (int j = 1; j < a.columns; j++) {
    for (int i = 0; i < j; i++) {
      *entry(a, i, j) = *entry(a, j, i);
    }
  }
}

static void add_gram_by_slabs(task *t, matrix gram, double alpha, matrix a,
                              matrix b) {
  const int slab = 64;
  task_block *const mark = task_mark(t);
  matrix turned = matrix_reserve(t, a.columns, slab);
  for (int i = 0; i < a.rows; i += slab) {
    turned.columns = min_int(slab, a.rows - i);
    matrix_copy(turned,
                transposed(submatrix(a, i, 0, turned.columns, a.columns)));
    multiply_add_lower(gram, alpha, turned,
                       as_is(submatrix(b, i, 0, turned.columns, b.columns)));
  }
  task_release(t, mark);
}

void add_gram(task *t, matrix gram, double alpha, matrix a, matrix b) {
  /* Dot products read each column many times, which only few columns afford. */
  if (gram.columns < 12) {
    for (int j = 0; j < gram.columns; j++) {
      for (int i = j; i < gram.rows; i++) {
        *entry(gram, i, j) +=
            alpha * simd->dot(a.rows, entry(a, 0, i), entry(b, 0, j));
      }
    }
  } else {
    add_gram_by_slabs(t, gram, alpha, a, b);
  }
  matrix_mirror(gram);
}

void add_row_dots(matrix a, matrix b, double *out) {
  for (int j = 0; j < a.columns; j++) {
    for (int i = 0; i < a.rows; i++) {
      out[i] += *entry(a, i, j) * *entry(b, i, j);
    }
  }
}

/* In pairs, which compilers vectorise at -O2. */
static void divide_column(int n, double *x, double divisor) {
  const double inverse = 1 / divisor;
  int i = 0;
  for (; i + 2 <= n; i += 2) {
    x[i] *= inverse;
    x[i + 1] *= inverse;
  }
  if (i < n) {
    x[i] *= inverse;
  }
}

void divide_upper(matrix x, view triangle) {
  if (blas_suits_product(x.rows, x.columns, x.columns) &&
      blas_divide(x, triangle, true)) {
    return;
  }
  for (int start = 0; start < x.columns; start += TILE) {
    const int end = min_int(start + TILE, x.columns);
    multiply_add(submatrix(x, 0, start, x.rows, end - start), -1,
                 submatrix(x, 0, 0, x.rows, start),
                 shifted(triangle, 0, start));
    for (int j = start; j < end; j++) {
      for (int l = start; l < j; l++) {
        simd->axpy(x.rows, -*shifted(triangle, l, j).data, entry(x, 0, l),
                   entry(x, 0, j));
      }
      divide_column(x.rows, entry(x, 0, j), *shifted(triangle, j, j).data);
    }
  }
}

void divide_lower(matrix x, view triangle) {
  if (blas_suits_product(x.rows, x.columns, x.columns) &&
      blas_divide(x, triangle, false)) {
    return;
  }
  for (int end = x.columns; end > 0; end -= TILE) {
    const int start = max_int(end - TILE, 0);
    if (end < x.columns) {
      multiply_add(submatrix(x, 0, start, x.rows, end - start), -1,
                   submatrix(x, 0, end, x.rows, x.columns - end),
                   shifted(triangle, end, start));
    }
    for (int j = end - 1; j >= start; j--) {
      for (int l = j + 1; l < end; l++) {
        simd->axpy(x.rows, -*shifted(triangle, l, j).data, entry(x, 0, l),
                   entry(x, 0, j));
      }
      divide_column(x.rows, entry(x, 0, j), *shifted(triangle, j, j).data);
    }
  }
}

/* Subtracts the columns before `start` from the next `width` columns, and
 * returns those from the diagonal down. */
static matrix update_panel(matrix a, int start, int width) {
  const int rows = a.rows - start;
  const matrix done = submatrix(a, start, 0, rows, start);
  const matrix panel =
      submatrix(a, start, start, rows, min_int(width, a.columns - start));
  multiply_add(panel, -1, done, transposed(done));
  return panel;
}

static bool cholesky_panel(matrix a) {
  for (int start = 0; start < a.columns; start += TILE) {
    const matrix tile = update_panel(a, start, TILE);
    for (int j = 0; j < tile.columns; j++) {
      double *const column = entry(tile, j, j);
      for (int l = 0; l < j; l++) {
        simd->axpy(tile.rows - j, -*entry(tile, j, l), entry(tile, j, l),
                   column);
      }
      if (!(*column > 0)) {
        return false;
      }
      divide_column(tile.rows - j, column, sqrt(*column));
    }
  }
  return true;
}

bool cholesky(task *t, matrix a) {
  bool definite = false;
  if (blas_suits_factor(a.columns) && blas_cholesky(t, a, &definite)) {
    return definite;
  }
  if (a.columns <= 4 * PANEL) {
    return cholesky_panel(a);
  }
  for (int start = 0; start < a.columns; start += PANEL) {
    task_check(t);
    if (!cholesky_panel(update_panel(a, start, PANEL))) {
      return false;
    }
  }
  return true;
}

void cholesky_solve(matrix factor, double *x) {
  const int n = factor.columns;
  for (int j = 0; j < n; j++) {
    x[j] /= *entry(factor, j, j);
    simd->axpy(n - j - 1, -x[j], entry(factor, j + 1, j), x + j + 1);
  }
  for (int j = n - 1; j >= 0; j--) {
    x[j] = (x[j] - simd->dot(n - j - 1, entry(factor, j + 1, j), x + j + 1)) /
           *entry(factor, j, j);
  }
}

bool cholesky_band(task *t, matrix a, int band) {
  for (int k = 0; k < a.columns; k += BAND_PANEL) {
    task_check(t);
    const int width = min_int(BAND_PANEL, a.columns - k);
    const int below = min_int(band, a.rows - k - width);
    if (!cholesky_panel(submatrix(a, k, k, width + below, width))) {
      return false;
    }
    if (below > 0) {
      const matrix panel = submatrix(a, k + width, k, below, width);
      multiply_add_lower(submatrix(a, k + width, k + width, below, below), -1,
                         panel, transposed(panel));
    }
  }
  return true;
}

void divide_band(matrix x, matrix factor, int band) {
  for (int k = 0; k < x.columns; k += BAND_PANEL) {
    const int width = min_int(BAND_PANEL, x.columns - k);
    const int below = min_int(band, x.columns - k - width);
    const matrix part = submatrix(x, 0, k, x.rows, width);
    divide_upper(part, shifted(transposed(factor), k, k));
    if (below > 0) {
      multiply_add(submatrix(x, 0, k + width, x.rows, below), -1, part,
                   shifted(transposed(factor), k, k + width));
    }
  }
}

double sum_logs(int n, const double *x, int stride) {
  double sum = 0;
  double product = 1;
  for (int i = 0; i < n; i++) {
    product *= x[cells(i, stride)];
    if (!(product > 1e-100 && product < 1e100)) {
      sum += log(product);
      product = 1;
    }
  }
  return sum + log(product);
}
