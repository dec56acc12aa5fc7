/* Schur's step on the generators A = c[0..] and B = c[1..] is
 *   rho = B[0] / A[0],  A <- A - rho B,  B <- (B - rho A) / z.
 * k steps are one pair of polynomials (xi, eta) of degree below k:
 *   A <- eta(1/z) A + xi(1/z) B,   B <- (xi A + eta B) / z^k.
 * Doubling (Ammar and Gragg, 1988) finds the pair for the first half of the
 * steps, applies it by FFT, finds the second, and multiplies the two. */
#include "numeric/predictor.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "numeric/fft.h"
#include "numeric/simd.h"

enum {
  DOUBLING_FROM = 640, /* order at which doubling starts to win */
  LEAF_MAX = 128,
  LEVELS_MAX = 24,
  WHITENING_MAX = 512,
  WHITENING_ROUND = 8
};

typedef struct {
  int steps;
  fft transform;
  double *a, *b;    /* room for the generators */
  double *xi, *eta; /* the result, and as many zeros after it */
  phasor *spectrum[4];
} level;

struct doubling {
  int top;
  level levels[LEVELS_MAX];
  toeplitz_product product;
};

static doubling *doubling_new(task *t, int order) {
  doubling *const d = task_alloc(t, 1, sizeof *d);
  while ((LEAF_MAX << d->top) < order) {
    d->top++;
  }
  /* Sizes whose doublings FFTW handles well. */
  static const int leaves[] = {72, 80, 96, 100, 112, LEAF_MAX};
  int leaf = leaves[0];
  for (int i = 1; leaf << d->top < order; i++) {
    leaf = leaves[i];
  }
  for (int i = 0; i <= d->top; i++) {
    level *const l = &d->levels[i];
    l->steps = leaf << i;
    l->a = task_doubles(t, (size_t)l->steps);
    l->b = task_doubles(t, (size_t)l->steps);
    l->xi = task_doubles(t, 2 * (size_t)l->steps);
    l->eta = task_doubles(t, 2 * (size_t)l->steps);
    l->transform = fft_new(t, l->steps);
    for (int s = 0; s < 4; s++) {
      l->spectrum[s] = fft_spectrum(t, &l->transform);
    }
  }
  d->product = toeplitz_product_new(t, order + 1);
  return d;
}

predictor predictor_new(task *t, int order) {
  const size_t n = (size_t)order + 1;
  predictor p = {.order = order};
  p.filter = task_doubles(t, n);
  p.pivot = task_doubles(t, n);
  p.u = task_doubles(t, n);
  p.v = task_doubles(t, n);
  p.reversed = task_doubles(t, n);
  p.fast = order >= DOUBLING_FROM ? doubling_new(t, order) : NULL;
  return p;
}

/* One step on n terms of the generators; pivot[0] is the last variance. */
static bool schur_step(int n, double *a, double *b, double *pivot,
                       double *rho) {
  *rho = b[0] / a[0];
  pivot[1] = pivot[0] * (1 - *rho) * (1 + *rho);
  simd->rotate(n, *rho, a, b);
  return pivot[1] > 0;
}

static bool solve_leaf(const level *l, int steps, double *pivot) {
  /* z^k eta(1/z) and z^k xi(1/z), which gain a leading zero at each step. */
  double eta_back[LEAF_MAX + 1] = {0};
  double xi_back[LEAF_MAX + 1] = {0};
  memset(l->xi, 0, (size_t)l->steps * sizeof(double));
  memset(l->eta, 0, (size_t)l->steps * sizeof(double));
  l->eta[0] = eta_back[LEAF_MAX] = 1;
  for (int k = 0; k < steps; k++) {
    double rho = 0;
    if (!schur_step(steps - k, l->a, l->b + k, pivot + k, &rho)) {
      return false;
    }
    simd->rotate(k + 1, rho, eta_back + LEAF_MAX - k, l->xi);
    simd->rotate(k + 1, rho, xi_back + LEAF_MAX - k, l->eta);
  }
  return true;
}

static void copy(double *to, const double *from, int n) {
  memcpy(to, from, (size_t)n * sizeof(double));
}

/* The spectra x and y of the generators, after the steps of xi and eta. */
static void advance_generators(int bins, double scale,
                               const phasor *restrict xi,
                               const phasor *restrict eta, phasor *restrict x,
                               phasor *restrict y) {
  for (int k = 0; k < bins; k++) {
    const phasor a = x[k];
    const phasor b = y[k];
    x[k] = blend(times_conj(a, eta[k]), 1, times_conj(b, xi[k]), scale);
    y[k] = blend(times(a, xi[k]), 1, times(b, eta[k]), scale);
  }
}

/* Replaces the second half's pair (x, y) by that of both halves. */
static void join_halves(int bins, double scale, const phasor *restrict xi,
                        const phasor *restrict eta, phasor *restrict x,
                        phasor *restrict y) {
  double shift = 1; /* z^half */
  for (int k = 0; k < bins; k++) {
    const phasor xi2 = x[k];
    const phasor eta2 = y[k];
    x[k] = blend(times(eta2, xi[k]), shift, times_conj(xi2, eta[k]), scale);
    y[k] = blend(times(eta2, eta[k]), shift, times_conj(xi2, xi[k]), scale);
    shift = -shift;
  }
}

/* Zeroes the generators from `steps` up to `end`. */
static void clear_tails(double *a, double *b, int steps, int end) {
  memset(a + steps, 0, (size_t)(end - steps) * sizeof(double));
  memset(b + steps, 0, (size_t)(end - steps) * sizeof(double));
}

/* Takes `steps` steps, at most l->steps, from generators of the latter length.
 */
static bool solve_level(task *t, const level *l, int depth, double *from_a,
                        double *from_b, int steps, double *pivot) {
  if (depth == 0) {
    copy(l->a, from_a, steps);
    copy(l->b, from_b, steps);
    return solve_leaf(l, steps, pivot);
  }
  task_check(t);
  const level *const child = l - 1;
  const fft *const f = &l->transform;
  const int half = child->steps;
  const int rest = max_int(steps - half, 0);
  const double scale = 1.0 / f->size;
  phasor *const x = l->spectrum[0];
  phasor *const y = l->spectrum[1];
  phasor *const xi = l->spectrum[2];
  phasor *const eta = l->spectrum[3];

  if (!solve_level(t, child, depth - 1, from_a, from_b, steps - rest, pivot)) {
    return false;
  }
  fft_forward_whole(f, child->xi, xi);
  fft_forward_whole(f, child->eta, eta);
  fft_forward_whole(f, from_a, x);
  fft_forward_whole(f, from_b, y);
  advance_generators(f->bins, scale, xi, eta, x, y);
  fft_backward_into(f, x, l->a);
  fft_backward_into(f, y, l->b);
  clear_tails(l->a, l->b + half, rest, half);
  if (!solve_level(t, child, depth - 1, l->a, l->b + half, rest,
                   pivot + steps - rest)) {
    return false;
  }
  fft_forward_whole(f, child->xi, x);
  fft_forward_whole(f, child->eta, y);
  join_halves(f->bins, scale, xi, eta, x, y);
  fft_backward_into(f, x, l->xi);
  fft_backward_into(f, y, l->eta);
  return true;
}

static void restart(const predictor *p, const double *column) {
  copy(p->u, column, p->order);
  copy(p->v, column + 1, p->order);
  memset(p->filter, 0, ((size_t)p->order + 1) * sizeof(double));
  memset(p->reversed, 0, ((size_t)p->order + 1) * sizeof(double));
  p->filter[0] = p->reversed[p->order] = 1;
  p->pivot[0] = column[0];
}

/* Raises the order from `from` to `to`, one O(order) step at a time. */
static bool plain_steps(task *t, const predictor *p, int from, int to) {
  for (int k = from; k < to; k++) {
    double rho = 0;
    if (!schur_step(p->order - k, p->u, p->v + k, p->pivot + k, &rho)) {
      return false;
    }
    simd->rotate(k + 2, rho, p->reversed + p->order - k - 1, p->filter);
    if (k % 64 == 0) {
      task_check(t);
    }
  }
  return true;
}

/* FFTs make errors relative to the largest term, so the first steps, which
 * cancel most digits of a smooth series, are taken plainly. Returns how many,
 * or -1 on failure. */
static int whiten(task *t, const predictor *p) {
  int done = 0;
  while (done < WHITENING_MAX) {
    const int next = done + max_int(WHITENING_ROUND, done);
    if (!plain_steps(t, p, done, next)) {
      return -1;
    }
    const bool settled = p->pivot[next] > 0.8 * p->pivot[done] ||
                         p->pivot[next] > 1e-3 * p->pivot[0];
    done = next;
    if (settled) {
      break;
    }
  }
  return done;
}

static bool doubling_steps(task *t, const predictor *p, int done) {
  const level *const top = &p->fast->levels[p->fast->top];
  const int steps = p->order - done;
  copy(top->a, p->u, steps);
  copy(top->b, p->v + done, steps);
  clear_tails(top->a, top->b, steps, top->steps);
  if (!solve_level(t, top, p->fast->top, top->a, top->b, steps,
                   p->pivot + done)) {
    return false;
  }
  /* a <- eta a + z xi reversed(a) */
  const double *const reversed = p->reversed + steps;
  memset(p->filter, 0, ((size_t)p->order + 1) * sizeof(double));
  for (int k = 0; k <= done; k++) {
    simd->axpy(steps, reversed[done - k], top->eta, p->filter + k);
    simd->axpy(steps, reversed[k], top->xi, p->filter + k + 1);
  }
  return true;
}

/* The residual r of T a = variance e1 changes the spectrum by about
 * |r| |a| / variance, and a log-likelihood by sqrt(n) times that. It passes if
 * negligible, or if the plain algorithm would do no better. That leaves up to
 * 6 sqrt(n) times the residual that rounding T's own entries would give. */
static bool accurate(const predictor *p, const double *column) {
  const int n = p->order + 1;
  const double variance = p->pivot[p->order];
  toeplitz_product_set(&p->fast->product, column);
  const double *const r = toeplitz_product_apply(&p->fast->product, p->filter);
  const double first = r[0] - variance;
  const double residual = sqrt(first * first + simd->dot(n - 1, r + 1, r + 1));
  const double filter = sqrt(simd->dot(n, p->filter, p->filter));
  const double rounding =
      DBL_EPSILON * sqrt(simd->dot(n, column, column)) * filter;
  return residual * filter / variance <= 1e-9 * sqrt(n) ||
         residual <= fmax(300, 4 * sqrt(n)) * rounding;
}

bool predictor_solve(task *t, predictor *p, const double *column) {
  if (!(column[0] > 0)) {
    return false;
  }
  restart(p, column);
  if (p->fast != NULL) {
    const int done = whiten(t, p);
    if (done < 0) {
      return false;
    }
    if (doubling_steps(t, p, done) && accurate(p, column)) {
      return true;
    }
    p->fallbacks++;
    restart(p, column);
  }
  return plain_steps(t, p, 0, p->order);
}

/* From this order on, FFTs continue a long path faster than the filter does. */
enum { BLOCKS_ORDER = 512 };

/* Runs the autoregression on x from row `first` on. There x holds the
 * innovations, and before the start it counts as zero. */
static void recurse(task *t, const predictor *p, int first, int n, double *x) {
  const int order = p->order;
  double *const backwards = task_doubles(t, (size_t)order);
  for (int k = 0; k < order; k++) {
    backwards[k] = p->filter[order - k];
  }
  for (int i = first; i < n; i++) {
    task_check(t);
    const int known = min_int(i, order);
    x[i] -= simd->dot(known, backwards + order - known, x + i - known);
  }
}

/* Returns the convolution of x[0..n) with the filter that has this spectrum,
 * times the size of the transform. */
static double *convolve(const fft *f, const phasor *filter, const double *x,
                        int n, phasor *work) {
  fft_forward(f, x, n, work);
  for (int k = 0; k < f->bins; k++) {
    work[k] = times(work[k], filter[k]);
  }
  return fft_backward(f, work);
}

/* The same as recurse() from row `order` on, in blocks of that many rows. The
 * block before acts as a change to the innovations, which the impulse response
 * then colours. */
static void recurse_by_blocks(task *t, const predictor *p, matrix path) {
  const int order = p->order;
  const fft f = fft_new(t, fft_good_size(2 * order));
  phasor *const filter = fft_spectrum(t, &f);
  phasor *const inverse = fft_spectrum(t, &f);
  phasor *const work = fft_spectrum(t, &f);
  double *const impulse = task_doubles(t, (size_t)order);
  impulse[0] = 1.0 / f.size;
  recurse(t, p, 1, order, impulse);
  fft_forward(&f, impulse, order, inverse);
  fft_forward(&f, p->filter, order + 1, filter);
  for (int c = 0; c < path.columns; c++) {
    for (int first = order; first < path.rows; first += order) {
      task_check(t);
      double *const x = entry(path, first, c);
      const int n = min_int(order, path.rows - first);
      simd->axpy(n, -1.0 / f.size,
                 convolve(&f, filter, x - order, order, work) + order, x);
      copy(x, convolve(&f, inverse, x, n, work), n);
    }
  }
}

/* Schur's algorithm yields the Cholesky factor a column at a time, which
 * colours the first `order` rows. The filter itself continues them. */
void predictor_draw(task *t, const predictor *p, const double *column, rng *r,
                    matrix path) {
  const int order = p->order;
  task_block *const mark = task_mark(t);
  double *const u = task_doubles(t, (size_t)order);
  double *const v = task_doubles(t, (size_t)order);
  copy(u, column, order);
  copy(v, column, order);
  matrix_zero(path);
  for (int k = 0; k < order; k++) {
    task_check(t);
    if (k > 0) {
      simd->rotate(order - k, v[k] / u[0], u, v + k);
    }
    for (int c = 0; c < path.columns; c++) {
      simd->axpy(order - k, rng_normal(r) / sqrt(u[0]), u, entry(path, k, c));
    }
  }
  const bool by_blocks = order >= BLOCKS_ORDER && path.rows >= 2 * order;
  for (int c = 0; c < path.columns; c++) {
    for (int i = order; i < path.rows; i++) {
      *entry(path, i, c) = sqrt(p->pivot[order]) * rng_normal(r);
    }
    if (!by_blocks) {
      recurse(t, p, order, path.rows, entry(path, 0, c));
    }
  }
  if (by_blocks) {
    recurse_by_blocks(t, p, path);
  }
  task_release(t, mark);
}
