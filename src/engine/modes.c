/* Only the envelope e needs compressing: the cosine of a sum splits exactly.
 *
 * Its modes phi are an orthonormal basis, in L2 on the positive line, of the
 * functions e(. + j). Shifting a function towards the cut can only lose norm,
 * and so can projecting it, so the shift matrix is a contraction. That is what
 * keeps thousands of shifts stable, which interpolation does not. */
#include "engine/modes.h"

#include <float.h>
#include <math.h>

enum { RULE = 10, PANELS_MAX = 80, RANK_MAX = 48 };

/* The positive half of the ten-point Gauss-Legendre rule. */
static const double rule_node[RULE / 2] = {
    0.14887433898163121, 0.43339539412924719, 0.67940956829902441,
    0.86506336668898451, 0.97390652851717172};
static const double rule_weight[RULE / 2] = {
    0.29552422471475287, 0.26926671930999636, 0.21908636251598204,
    0.14945134915058059, 0.06667134430868814};

/* The norm has the weight exp(-2 damping x / reach), so that lags far beyond
 * the data cost no rank. */
static const double damping = 2;
static const double last_lag = 12; /* in reaches */
static const double panel_growth = 1.8;

struct envelope_modes {
  component unit; /* the envelope alone */
  int rank;
  int nodes;
  double *node, *root_weight; /* the quadrature */
  double *anchor;             /* phi(x) = e(x - anchor) triangle^-1 */
  matrix triangle;
  matrix weighted; /* rank by nodes: phi times the quadrature weights */
  matrix core;     /* e(i + j) = phi(i) core phi(j)' */
};

static kernel envelope_of(const envelope_modes *e) {
  return (kernel){1, &e->unit};
}

static void lay_quadrature(task *t, envelope_modes *e, double reach,
                           double tolerance) {
  e->node = task_doubles(t, (size_t)RULE * PANELS_MAX);
  e->root_weight = task_doubles(t, (size_t)RULE * PANELS_MAX);
  double from = 0;
  double to = fmin(e->unit.lambda / (2 * M_PI), reach) / 2;
  for (int panel = 0; panel < PANELS_MAX && from < last_lag * reach; panel++) {
    for (int k = 0; k < RULE; k++, e->nodes++) {
      const double half = (to - from) / 2;
      const double x =
          from + half * (1 + (k % 2 == 0 ? 1 : -1) * rule_node[k / 2]);
      e->node[e->nodes] = x;
      e->root_weight[e->nodes] =
          sqrt(half * rule_weight[k / 2]) * exp(-damping * x / reach);
    }
    from = to;
    to *= panel_growth;
    double tail = 0;
    e->unit.shape->envelope(1, e->unit.lambda, &from, &tail);
    if (fabs(tail) * from < tolerance / 100) {
      break;
    }
  }
}

/* The column of largest norm; writes the norm of them all. */
static int largest_column(matrix a, double *total) {
  int best = 0;
  double largest = 0;
  *total = 0;
  for (int j = 0; j < a.columns; j++) {
    const double square = simd->dot(a.rows, entry(a, 0, j), entry(a, 0, j));
    *total += square;
    if (square > largest) {
      largest = square;
      best = j;
    }
  }
  *total = sqrt(*total);
  return best;
}

/* Gram-Schmidt with pivoting on the columns of `hankel`, until what is left is
 * below the tolerance. Each new vector is orthogonalised twice. This runs in
 * every likelihood, and stops at the rank: LAPACK's dgeqp3 factors all the
 * columns, and takes several times as long on the reference BLAS. */
static matrix orthonormalise(task *t, envelope_modes *e, matrix hankel,
                             double tolerance, double rounding) {
  const int n = e->nodes;
  const matrix left = matrix_new(t, n, n);
  const matrix q = matrix_new(t, n, RANK_MAX);
  matrix_copy(left, as_is(hankel));
  double size = 0;
  int pivot = largest_column(left, &size);
  for (tolerance = fmax(tolerance, rounding * size);
       size > tolerance && e->rank < RANK_MAX; e->rank++) {
    double *const next = entry(q, 0, e->rank);
    double *const column = entry(left, 0, pivot);
    for (int r = 0; r < e->rank; r++) {
      simd->axpy(n, -simd->dot(n, entry(q, 0, r), column), entry(q, 0, r),
                 column);
    }
    simd->axpy(n, 1 / sqrt(simd->dot(n, column, column)), column, next);
    for (int r = 0; r <= e->rank; r++) {
      const double *const source =
          r < e->rank ? entry(hankel, 0, pivot) : column;
      *entry(e->triangle, r, e->rank) =
          simd->dot(n, entry(q, 0, r), source) / e->root_weight[pivot];
    }
    e->anchor[e->rank] = -e->node[pivot];
    for (int j = 0; j < n; j++) {
      simd->axpy(n, -simd->dot(n, next, entry(left, 0, j)), next,
                 entry(left, 0, j));
    }
    pivot = largest_column(left, &size);
  }
  if (size > tolerance) {
    task_fail(t, "The kernel's envelope could not be compressed. Use the dense "
                 "`engine`.");
  }
  return submatrix(q, 0, 0, n, e->rank);
}

static void compress(task *t, const component *c, const modes_request *request,
                     envelope_modes *e) {
  /* The data may be denser than average over the envelope's own scale. */
  const double extent =
      sqrt(request->reach * fmin(c->lambda / (2 * M_PI), request->reach));
  const double tolerance =
      request->tolerance * extent / (fabs(c->weight) * request->information);
  e->unit = (component){
      .weight = 1, .lambda = c->lambda, .harmonics = 1, .shape = c->shape};
  lay_quadrature(t, e, request->reach, tolerance);
  const int n = e->nodes;
  e->anchor = task_doubles(t, RANK_MAX);
  e->triangle = matrix_new(t, RANK_MAX, RANK_MAX);
  e->weighted = matrix_new(t, RANK_MAX, n);
  e->core = matrix_new(t, RANK_MAX, RANK_MAX);

  task_block *const mark = task_mark(t);
  const kernel envelope = envelope_of(e);
  const matrix hankel = matrix_new(t, n, n);
  double *const before = task_doubles(t, (size_t)n);
  simd->axpy(n, -1, e->node, before);
  kernel_matrix(t, &envelope, e->node, before, hankel);
  for (int j = 0; j < n; j++) {
    for (int i = 0; i < n; i++) {
      *entry(hankel, i, j) *= e->root_weight[i] * e->root_weight[j];
    }
  }
  const matrix q = orthonormalise(t, e, hankel, tolerance,
                                  DBL_EPSILON * (256 + 4.0 * request->cuts));
  const matrix image = matrix_new(t, n, e->rank);
  e->weighted = matrix_over(e->weighted.data, e->rank, n);
  e->core = matrix_over(e->core.data, e->rank, e->rank);
  matrix_copy(e->weighted, transposed(q));
  multiply_add(image, 1, hankel, as_is(q));
  multiply_add(e->core, 1, e->weighted, as_is(image));
  scale_columns(e->weighted, e->root_weight);
  task_release(t, mark);
}

modes modes_new(task *t, const kernel *k, const modes_request *request) {
  modes m = {k, 0, task_alloc(t, (size_t)k->count, sizeof(envelope_modes))};
  for (int j = 0; j < k->count; j++) {
    task_check(t);
    compress(t, &k->parts[j], request, &m.envelope[j]);
    m.rank += component_waves(&k->parts[j]) * m.envelope[j].rank;
  }
  return m;
}

static matrix envelope_values(task *t, const envelope_modes *e, int n,
                              const double *x) {
  const kernel envelope = envelope_of(e);
  const matrix phi = matrix_new(t, n, e->rank);
  kernel_matrix(t, &envelope, x, e->anchor, phi);
  divide_upper(phi, as_is(e->triangle));
  return phi;
}

/* cos(i + j) = cos(i) cos(j) - sin(i) sin(j): the past takes the minus sign,
 * the core and the weight. */
static void fill_modes(task *t, const modes *m, bool past,
                       const double *distance, matrix out) {
  const int n = out.rows;
  double share[HARMONICS_MAX];
  for (int j = 0, column = 0; j < m->k->count; j++) {
    const component *const c = &m->k->parts[j];
    const envelope_modes *const e = &m->envelope[j];
    task_block *const mark = task_mark(t);
    matrix values = envelope_values(t, e, n, distance);
    double *const sinusoid = task_doubles(t, (size_t)n);
    harmonic_shares(c, share);
    if (past) {
      const matrix phi = values;
      values = matrix_new(t, n, e->rank);
      multiply_add(values, fabs(c->weight), phi, as_is(e->core));
    }
    for (int w = 0; w < component_waves(c); w++) {
      const double size =
          past && c->frequency > 0 ? (w % 2 == 0 ? 1 : -1) * share[w / 2] : 1;
      component_sinusoid(c, w, n, distance, sinusoid);
      for (int r = 0; r < e->rank; r++, column++) {
        for (int i = 0; i < n; i++) {
          *entry(out, i, column) = size * sinusoid[i] * *entry(values, i, r);
        }
      }
    }
    task_release(t, mark);
  }
}

void modes_future(task *t, const modes *m, const double *distance, matrix out) {
  fill_modes(t, m, false, distance, out);
}

void modes_past(task *t, const modes *m, const double *distance, matrix out) {
  fill_modes(t, m, true, distance, out);
}

static void put_scaled(matrix out, int row, int column, double factor,
                       matrix a) {
  for (int j = 0; j < a.columns; j++) {
    for (int i = 0; i < a.rows; i++) {
      *entry(out, row + i, column + j) = factor * *entry(a, i, j);
    }
  }
}

/* The envelope's shift, times a rotation of each cosine and sine. */
void modes_shift(task *t, const modes *m, double gap, matrix out) {
  for (int j = 0, at = 0; j < m->k->count; j++) {
    const component *const c = &m->k->parts[j];
    const envelope_modes *const e = &m->envelope[j];
    task_block *const mark = task_mark(t);
    double *const moved = task_doubles(t, (size_t)e->nodes);
    for (int i = 0; i < e->nodes; i++) {
      moved[i] = e->node[i] + gap;
    }
    const matrix shift = matrix_new(t, e->rank, e->rank);
    multiply_add(shift, 1, e->weighted,
                 as_is(envelope_values(t, e, e->nodes, moved)));
    for (int w = 0; w < component_waves(c); w++, at += e->rank) {
      double cosine = 0;
      double sine = 0;
      component_sinusoid(c, w - w % 2, 1, &gap, &cosine);
      put_scaled(out, at, at, cosine, shift);
      if (w % 2 == 1) {
        component_sinusoid(c, w, 1, &gap, &sine);
        put_scaled(out, at - e->rank, at, sine, shift);
        put_scaled(out, at, at - e->rank, -sine, shift);
      }
    }
    task_release(t, mark);
  }
}
