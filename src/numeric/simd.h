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

typedef struct {
  double weight;
  const double *vector;
} weighted_vector;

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

/* The distributions whose distribution function the kernels know. */
typedef enum { LAW_LAPLACE, LAW_GAUSSIAN, LAW_CAUCHY, LAW_TWO_POLE } law;
/* The density of the last is the difference of two Cauchy densities, of which
 * the second is this many times as wide and as low in mass. */
enum { POLE_RATIO = 4 };

/* A block is SIMD_PAD lanes, each with a run of adjacent intervals. Its arrays
 * hold a layer of SIMD_PAD values per edge; block b's are from start[b] to
 * start[b + 1]. An interval's two weights sit in the layer of its left edge. */
typedef struct {
  const int *start;
  const double *weight[2];
} interval_blocks;

/* The terms of cell_gain(), a value for each cell. */
typedef struct {
  const double *count, *base, *slope, *offset;
} gain_terms;

/* The terms of band_gain(). Each band has a symmetric matrix, stored by the
 * rows of its lower triangle. An entry is linear in the band's moments: its
 * last term is the constant. Each band also has a vector of data. */
enum {
  BAND_RANK = 6,
  BAND_MOMENTS = 9,
  BAND_PAIRS = BAND_RANK * (BAND_RANK + 1) / 2,
  BAND_TERMS = BAND_PAIRS * (BAND_MOMENTS + 1) + BAND_RANK
};
typedef struct {
  double *table; /* BAND_TERMS layers for each block of SIMD_PAD bands */
} band_terms;

static inline double *band_term(const band_terms *b, ptrdiff_t band,
                                ptrdiff_t pair, ptrdiff_t term) {
  const ptrdiff_t layer =
      band / SIMD_PAD * BAND_TERMS + pair * (BAND_MOMENTS + 1) + term;
  return b->table + layer * SIMD_PAD + band % SIMD_PAD;
}
static inline double *band_datum(const band_terms *b, int band, int index) {
  return band_term(b, band, BAND_PAIRS, index);
}

typedef struct {
  const char *name;
  /* The columns from which a tuned BLAS factors a matrix faster than this path
   * does, as measured against one thread of OpenBLAS on AVX2. */
  int blas_from;
  double (*dot)(int n, const double *x, const double *y);
  /* y += a x */
  void (*axpy)(int n, double a, const double *x, double *y);
  /* out = the sum of the terms' vectors, by weight. n is a multiple of
   * SIMD_PAD. */
  void (*combine)(int n, int count, const weighted_vector *term, double *out);
  /* (u, v) <- (u - rho v, v - rho u) */
  void (*rotate)(int n, double rho, double *u, double *v);
  /* out = 1 / (1 + (a t)^2) */
  void (*lorentz)(int n, double a, const double *t, double *out);
  /* out = exp(-a |t| - b t^2), for a, b >= 0 */
  void (*decay)(int n, double a, double b, const double *t, double *out);
  /* out = the distribution function at scale (x - centre), to about 1e-7 */
  void (*cumulative)(law kind, int n, double scale, double centre,
                     const double *x, double *out);
  /* For blocks first..end-1 and each weight w, adds to out[w], lane by lane,
   * `mass` times the weighted sum of the rises of `level` over the intervals.
   */
  void (*add_rises)(const interval_blocks *b, int first, int end, double mass,
                    const double *level, double *const out[2]);
  /* With r = base + slope u, the sum of (v - offset) / r - count log(r). n is a
   * multiple of SIMD_PAD. */
  double (*cell_gain)(int n, const gain_terms *g, const double *u,
                      const double *v);
  /* With M each band's matrix and w its data, the sum of -(log det M +
   * w' M^-1 w) / 2; hugely negative unless M is definite. `moments` is n by
   * BAND_MOMENTS, and n is a multiple of SIMD_PAD. */
  double (*band_gain)(int n, const band_terms *b, const double *moments);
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
