/* The only calls of R's BLAS and LAPACK. matrix.c offers them each operation of
 * a size that suits, and runs its own kernel otherwise. The choice rests on the
 * policy and the shapes alone, so the number of threads cannot change a result.
 */
#ifndef LKP_BLAS_H
#define LKP_BLAS_H

#include "numeric/matrix.h"

typedef enum { BLAS_NEVER, BLAS_LARGE, BLAS_ALWAYS } blas_policy;

/* Must not be called while a task runs. Unless the library is `thread_safe`,
 * threads take turns in it. */
void blas_configure(blas_policy use, bool thread_safe);

/* The size tests are inline because some engines multiply tiny blocks. */
extern int blas_least;
static inline bool blas_suits_factor(int columns) {
  return columns >= blas_least;
}
/* Products and divisions gain from half the size that factorisations do. */
static inline bool blas_suits_product(int rows, int columns, int depth) {
  return min_int(min_int(rows, columns), depth) >= blas_least / 2;
}

/* Each of these does nothing and returns false if the library would reject the
 * dimensions: R's xerbla() raises an R error, which a worker must never do. */

/* dgemm: c += alpha a b */
bool blas_multiply(matrix c, double alpha, matrix a, view b);
/* dsyrk: the same for the lower triangle of a square c, if b is a'. */
bool blas_multiply_lower(matrix c, double alpha, matrix a, view b);
/* dtrsm: x <- x T^-1 */
bool blas_divide(matrix x, view triangle, bool upper);
/* dpotrf: as cholesky(), whose result goes to `definite`. */
bool blas_cholesky(task *t, matrix a, bool *definite);

#endif
