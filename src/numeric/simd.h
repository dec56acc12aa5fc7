/* Vector kernels. One source, simd_body.h, is compiled once per instruction
 * set, and the widest that the processor has is chosen at load time. */
#ifndef LKP_SIMD_H
#define LKP_SIMD_H

#include <stdbool.h>
#include <stddef.h>

/* Doubles in the widest vector. */
enum { SIMD_PAD = 8 };

/* A read-only matrix: element (i, j) is at data[i * down + j * across]. */
typedef struct {
  const double *data;
  ptrdiff_t down;
  ptrdiff_t across;
} view;

/* The periodic factor sum_h share[h] cos(2 pi (h + 1) (frequency t + phase)).
 */
typedef struct {
  double frequency;
  double phase;
  int harmonics;
  const double *share;
} wave;

/* What each step of Schur's algorithm finds. */
typedef struct {
  double *rho;        /* the reflection coefficient */
  double *precision;  /* one over the variance of the innovation */
  double *innovation; /* of each right-hand side, n apart */
} schur_steps;

typedef struct {
  const char *name;
  double (*dot)(int n, const double *x, const double *y);
  /* y += a x */
  void (*axpy)(int n, double a, const double *x, double *y);
  /* (u, v) <- (u - rho v, v - rho u) */
  void (*rotate)(int n, double rho, double *u, double *v);
  /* out = 1 / (1 + (a t)^2) */
  void (*lorentz)(int n, double a, const double *t, double *out);
  /* out = exp(-a |t| - b t^2), for a, b >= 0 */
  void (*decay)(int n, double a, double b, const double *t, double *out);
  /* out += envelope * wave(t) */
  void (*add_wave)(int n, const wave *w, const double *t,
                   const double *envelope, double *out);
  /* C (m by n) += alpha A (m by k) B (k by n); A and C are column-major. */
  void (*gemm)(int m, int n, int k, double alpha, const double *a, int lda,
               view b, double *c, int ldc);
  /* Schur's algorithm on a Toeplitz matrix whose first column is in both u and
   * v. False if the matrix is not positive definite. u, v and each column of
   * `rhs` (stride ld) need SIMD_PAD zeros at each end. */
  bool (*schur)(int n, double *u, double *v, int columns, double *rhs, int ld,
                const schur_steps *out);
} simd_path;

extern const simd_path *simd;

/* The index-th path that this processor can run, best first; then NULL. */
const simd_path *simd_available(int index);

/* Makes the calling thread treat subnormal numbers as zero: decaying kernels
 * make many, and some processors are a hundred times slower on them. */
void simd_flush_subnormals(void);

#endif
