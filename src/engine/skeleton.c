#include "engine/skeleton.h"

#include <float.h>
#include <math.h>

enum { SAMPLE_MAX = 4096 };

/* Offsets are weighted by exp(-DAMPING offset / reach). That is the matrix of
 * a kernel which dies out, so a finite sample covers all offsets, including
 * those that the skeleton reaches when it is moved to the next cut. */
static const double damping = 2;
static const double sample_reach = 12;
/* The error allowed on fresh offsets, over that on the sample. */
static const double check_slack = 100;

typedef struct {
  int n;
  double *future, *past;
  double *future_weight, *past_weight;
} sample;

static double finest_scale(const kernel *k, double reach) {
  double scale = reach;
  for (int j = 0; j < k->count; j++) {
    const component *const c = &k->parts[j];
    scale =
        fmin(scale, 1 / (c->frequency * c->harmonics + 2 * M_PI / c->lambda));
  }
  return scale;
}

/* A lag is rounded before its phase is taken, so sharp peaks are noisier. */
static double rounding_level(const kernel *k, double reach) {
  double level = 0;
  for (int j = 0; j < k->count; j++) {
    const component *const c = &k->parts[j];
    const double cycles =
        c->frequency * c->harmonics * fmin(c->lambda / 8, reach);
    level += DBL_EPSILON * fabs(c->weight) * (16 + 16 * cycles);
  }
  return level;
}

/* Log-spaced offsets, jittered by an irrational step so that no period divides
 * them all. `phase` picks one of many such samples. */
static sample sample_new(task *t, const kernel *k,
                         const skeleton_request *request, int n, double phase) {
  const double golden = 0.6180339887498949;
  const double scale = finest_scale(k, request->reach);
  const double extent = log1p(sample_reach * request->reach / scale);
  const matrix all = matrix_new(t, n, 4);
  const sample s = {n, entry(all, 0, 0), entry(all, 0, 1), entry(all, 0, 2),
                    entry(all, 0, 3)};
  for (int i = 0; i < n; i++) {
    if (i <= request->overlap) {
      s.future[i] = s.past[i] = i * request->spacing;
    } else {
      const double index = i - request->overlap - 1;
      const double step = extent / (n - request->overlap - 1);
      s.future[i] = scale * expm1(step * (index + fmod(phase + golden * i, 1)));
      s.past[i] = -scale * expm1(step * (index + fmod(phase + M_SQRT2 * i, 1)));
    }
    s.future_weight[i] = exp(-damping * s.future[i] / request->reach);
    s.past_weight[i] = exp(damping * fmin(s.past[i], 0) / request->reach);
  }
  return s;
}

static void swap(double *a, double *b) {
  const double held = *a;
  *a = *b;
  *b = held;
}

/* Moves the largest entry of `column`, at or below `row`, to (row, row). */
static void bring_pivot(matrix a, const sample *s, int row, int column) {
  int best = row;
  for (int i = row; i < a.rows; i++) {
    if (fabs(*entry(a, i, column)) > fabs(*entry(a, best, column))) {
      best = i;
    }
  }
  for (int i = 0; i < a.rows; i++) {
    swap(entry(a, i, row), entry(a, i, column));
  }
  for (int j = 0; j < a.columns; j++) {
    swap(entry(a, row, j), entry(a, best, j));
  }
  swap(s->future + row, s->future + best);
  swap(s->future_weight + row, s->future_weight + best);
  swap(s->past + row, s->past + column);
  swap(s->past_weight + row, s->past_weight + column);
}

/* Applies the weights, and returns the largest entry with its column. */
static double weigh(matrix a, const sample *s, int *column) {
  double largest = 0;
  for (int j = 0; j < a.columns; j++) {
    for (int i = 0; i < a.rows; i++) {
      double *const x = entry(a, i, j);
      *x *= s->future_weight[i] * s->past_weight[j];
      if (fabs(*x) > largest) {
        largest = fabs(*x);
        *column = j;
      }
    }
  }
  return largest;
}

/* Gaussian elimination with full pivoting, until what is left is below the
 * tolerance. Returns the rank, or -1 if the sample is too small to show it. */
static int eliminate(task *t, matrix a, const sample *s, double tolerance) {
  int column = 0;
  double largest = weigh(a, s, &column);
  int rank = 0;
  for (; largest > tolerance; rank++) {
    task_check(t);
    if (2 * rank >= s->n) {
      return -1;
    }
    bring_pivot(a, s, rank, column);
    const int rest = s->n - rank - 1;
    double *const multiplier = entry(a, rank + 1, rank);
    for (int i = 0; i < rest; i++) {
      multiplier[i] /= *entry(a, rank, rank);
    }
    largest = 0;
    for (int j = rank + 1; j < s->n; j++) {
      const double top = simd->axpy_max(rest, -*entry(a, rank, j), multiplier,
                                        entry(a, rank + 1, j));
      if (top > largest) {
        largest = top;
        column = j;
      }
    }
  }
  return rank;
}

/* Splits the eliminated matrix into its factors, and takes the weights out. */
static skeleton extract(task *t, const kernel *k, matrix a, const sample *s,
                        int rank) {
  skeleton out = {.k = k, .rank = rank, .future = s->future, .past = s->past};
  out.upper = submatrix(a, 0, 0, rank, rank);
  out.lower = matrix_new(t, rank, rank);
  for (int j = 0; j < rank; j++) {
    for (int i = j; i < rank; i++) {
      *entry(out.lower, i, j) =
          (i == j ? 1 : *entry(a, i, j)) / s->future_weight[i];
    }
    for (int i = 0; i <= j; i++) {
      *entry(out.upper, i, j) /= s->past_weight[j];
    }
  }
  return out;
}

static double fresh_error(task *t, const skeleton *found,
                          const skeleton_request *request, int n) {
  task_block *const mark = task_mark(t);
  const sample s = sample_new(t, found->k, request, n, 0.37);
  const matrix error = matrix_new(t, n, n);
  const matrix weights = matrix_new(t, n, found->rank);
  const matrix known = matrix_new(t, found->rank, n);
  kernel_matrix(t, found->k, s.future, s.past, error);
  kernel_matrix(t, found->k, found->future, s.past, known);
  skeleton_weights(t, found, s.future, weights);
  multiply_add(error, -1, weights, as_is(known));
  int column = 0;
  const double largest = weigh(error, &s, &column);
  task_release(t, mark);
  return largest;
}

bool skeleton_find(task *t, const kernel *k, const skeleton_request *request,
                   skeleton *out) {
  const double tolerance =
      fmax(request->tolerance, rounding_level(k, request->reach));
  const int peaks = kernel_peaks(k);
  for (int n = min_int(64 + 24 * peaks, 640); n <= SAMPLE_MAX; n += n / 2) {
    task_block *const mark = task_mark(t);
    const sample s = sample_new(t, k, request, n, 0);
    const matrix a = matrix_new(t, n, n);
    kernel_matrix(t, k, s.future, s.past, a);
    const int rank = eliminate(t, a, &s, tolerance);
    if (rank >= 0) {
      *out = extract(t, k, a, &s, rank);
      if (fresh_error(t, out, request, 2 * n / 3) <= check_slack * tolerance) {
        return true;
      }
    }
    task_release(t, mark);
  }
  return false;
}

void skeleton_weights(task *t, const skeleton *s, const double *offset,
                      matrix out) {
  kernel_matrix(t, s->k, offset, s->past, out);
  divide_upper(out, as_is(s->upper));
  divide_lower(out, as_is(s->lower));
}
