#define USE_FC_LEN_T
#include "numeric/blas.h"

#include <R_ext/BLAS.h>
#include <R_ext/Lapack.h>
#include <limits.h>
#include <pthread.h>

/* The columns that a factorisation gives the library at a time. */
enum { PANEL = 256 };

static const double one = 1;

int blas_least = INT_MAX;
static bool locks = true;
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

void blas_configure(blas_policy use, bool thread_safe) {
  const int least[] = {[BLAS_NEVER] = INT_MAX,
                       [BLAS_LARGE] = simd->blas_from,
                       [BLAS_ALWAYS] = 0};
  blas_least = least[use];
  locks = !thread_safe;
}

/* Only one library call lies between enter() and leave(), so that no task can
 * exit with the lock held. */
static void enter(void) {
  if (locks) {
    pthread_mutex_lock(&turn);
  }
}

static void leave(void) {
  if (locks) {
    pthread_mutex_unlock(&turn);
  }
}

/* A view as the library takes it. `ld` is 0 if it cannot: the view is empty,
 * has no unit stride, or has columns that overlap, as they do at stride 0. */
typedef struct {
  bool transposed;
  int ld;
} operand;

static operand operand_of(view a, int rows, int columns) {
  const bool filled = rows > 0 && columns > 0;
  if (filled && a.down == 1 && a.across >= rows && a.across <= INT_MAX) {
    return (operand){false, (int)a.across};
  }
  if (filled && a.across == 1 && a.down >= columns && a.down <= INT_MAX) {
    return (operand){true, (int)a.down};
  }
  return (operand){false, 0};
}

static bool is_legal(matrix a) {
  return a.rows > 0 && a.columns > 0 && a.ld >= a.rows;
}

static void gemm(matrix c, double alpha, matrix a, const double *b, operand o) {
  enter();
  F77_CALL(dgemm)
  ("N", o.transposed ? "T" : "N", &c.rows, &c.columns, &a.columns, &alpha,
   a.data, &a.ld, b, &o.ld, &one, c.data, &c.ld FCONE FCONE);
  leave();
}

static void syrk(matrix c, double alpha, matrix a) {
  enter();
  F77_CALL(dsyrk)
  ("L", "N", &c.columns, &a.columns, &alpha, a.data, &a.ld, &one, c.data,
   &c.ld FCONE FCONE);
  leave();
}

static void trsm(matrix x, const double *triangle, operand o, bool upper) {
  enter();
  F77_CALL(dtrsm)
  ("R", upper == o.transposed ? "L" : "U", o.transposed ? "T" : "N", "N",
   &x.rows, &x.columns, &one, triangle, &o.ld, x.data,
   &x.ld FCONE FCONE FCONE FCONE);
  leave();
}

static bool potrf(matrix a) {
  int info = 0;
  enter();
  F77_CALL(dpotrf)("L", &a.columns, a.data, &a.ld, &info FCONE);
  leave();
  /* Some libraries report success on a NaN, which spreads to the last pivot. */
  return info == 0 && *entry(a, a.columns - 1, a.columns - 1) > 0;
}

bool blas_multiply(matrix c, double alpha, matrix a, view b) {
  const operand o = operand_of(b, a.columns, c.columns);
  const bool legal = o.ld > 0 && is_legal(c) && a.ld >= c.rows;
  if (legal) {
    gemm(c, alpha, a, b.data, o);
  }
  return legal;
}

bool blas_multiply_lower(matrix c, double alpha, matrix a, view b) {
  const bool legal = b.data == a.data && b.down == a.ld && b.across == 1 &&
                     c.rows == c.columns && a.rows == c.rows && is_legal(c) &&
                     is_legal(a);
  if (legal) {
    syrk(c, alpha, a);
  }
  return legal;
}

bool blas_divide(matrix x, view triangle, bool upper) {
  const operand o = operand_of(triangle, x.columns, x.columns);
  const bool legal = o.ld > 0 && is_legal(x);
  if (legal) {
    trsm(x, triangle.data, o, upper);
  }
  return legal;
}

/* Each panel subtracts the earlier ones in turn, so the work between two checks
 * for an interrupt is linear in the number of rows. */
static bool factor_panel(task *t, matrix a, int start) {
  const int width = min_int(PANEL, a.columns - start);
  const int rest = a.rows - start - width;
  const matrix square = submatrix(a, start, start, width, width);
  const matrix below = submatrix(a, start + width, start, rest, width);
  const operand turned = {true, a.ld};
  for (int k = 0; k < start; k += PANEL) {
    task_check(t);
    syrk(square, -1, submatrix(a, start, k, width, PANEL));
    gemm(below, -1, submatrix(a, start + width, k, rest, PANEL),
         entry(a, start, k), turned);
  }
  if (!potrf(square)) {
    return false;
  }
  trsm(below, square.data, turned, true);
  return true;
}

bool blas_cholesky(task *t, matrix a, bool *definite) {
  if (!is_legal(a) || a.rows < a.columns) {
    return false;
  }
  *definite = true;
  for (int start = 0; *definite && start < a.columns; start += PANEL) {
    *definite = factor_panel(t, a, start);
  }
  return true;
}
