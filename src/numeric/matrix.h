/* Column-major matrices. Products, divisions and factorisations run on the
 * vector kernels unless blas.h takes them: the kernels beat a tuned BLAS on
 * small blocks, and the reference BLAS on all but the tiniest. */
#ifndef LKP_MATRIX_H
#define LKP_MATRIX_H

#include "numeric/simd.h"
#include "numeric/task.h"

typedef struct {
  double *data;
  int rows;
  int columns;
  int ld;
} matrix;

matrix matrix_new(task *t, int rows, int columns);

static inline matrix matrix_over(double *data, int rows, int columns) {
  return (matrix){data, rows, columns, rows};
}
/* Not zeroed: see task_reserve(). */
static inline matrix matrix_reserve(task *t, int rows, int columns) {
  return matrix_over(task_reserve(t, cells(rows, columns), sizeof(double)),
                     rows, columns);
}
static inline double *entry(matrix a, int row, int column) {
  return a.data + row + cells(a.ld, column);
}
static inline matrix submatrix(matrix a, int row, int column, int rows,
                               int columns) {
  return (matrix){entry(a, row, column), rows, columns, a.ld};
}
static inline view as_is(matrix a) { return (view){a.data, 1, a.ld}; }
static inline view transposed(matrix a) { return (view){a.data, a.ld, 1}; }

void matrix_zero(matrix a);
void matrix_copy(matrix to, view from);
void scale_columns(matrix a, const double *by);
/* c += alpha a b */
void multiply_add(matrix c, double alpha, matrix a, view b);
/* The same for a square c, of which only the lower triangle is needed. */
void multiply_add_lower(matrix c, double alpha, matrix a, view b);
/* Copies the lower triangle over the upper. */
void matrix_mirror(matrix a);
/* gram += alpha a' b, where that is symmetric. */
void add_gram(task *t, matrix gram, double alpha, matrix a, matrix b);

/* out[i] += the dot product of row i of a and of b */
void add_row_dots(matrix a, matrix b, double *out);

/* x <- x T^-1, for a triangular T with x.columns rows. */
void divide_upper(matrix x, view triangle);
void divide_lower(matrix x, view triangle);

/* Factors the leading square of a as L L' in its lower triangle, and divides
 * the rows below by L'. False unless it is positive definite. */
bool cholesky(task *t, matrix a);
/* The same for a square matrix with `band` diagonals below the main one. Only
 * entries within band + BAND_PANEL of the diagonal are touched, so a.ld may be
 * as small as that. */
enum { BAND_PANEL = 32 };
bool cholesky_band(task *t, matrix a, int band);
/* x <- x L^-T for the factor from cholesky_band(). */
void divide_band(matrix x, matrix factor, int band);
/* x <- (L L')^-1 x, for one vector and the factor from cholesky(). */
void cholesky_solve(matrix factor, double *x);

/* The sum of the logs of n positive numbers, `stride` apart. */
double sum_logs(int n, const double *x, int stride);
static inline double cholesky_log_det(matrix factor) {
  return 2 * sum_logs(factor.columns, factor.data, factor.ld + 1);
}

#endif
