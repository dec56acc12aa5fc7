#include "stand_in/bands.h"

#include <math.h>
#include <string.h>

#include "posterior/wave_products.h"

enum { POINTS = BAND_NODES + BAND_MOMENTS, SLICES = BAND_MOMENTS - 1 };

/* Offsets from the centre, in halves of the band: of the basis, and of the
 * points through which M is interpolated. Those crowd at the centre, where a
 * strong line needs M to many digits. */
static const double usual_node[BAND_NODES] = {0, -0.25, 0.25};
static const double folded_node[BAND_NODES] = {0.04, 0.35, 0.8};
static const double fitted_point[BAND_MOMENTS] = {
    0, -0.04, 0.04, -0.12, 0.12, -0.6, 0.6, -0.94, 0.94};

/* out[k] is the coefficient of x^k in the polynomial that is 1 at point `own`
 * and 0 at the others. */
static void lagrange(int own, double *out) {
  memset(out, 0, BAND_MOMENTS * sizeof(double));
  out[0] = 1;
  for (int j = 0; j < BAND_MOMENTS; j++) {
    const double gap = fitted_point[own] - fitted_point[j];
    for (int k = BAND_MOMENTS - 1; j != own && k >= 0; k--) {
      out[k] = ((k > 0 ? out[k - 1] : 0) - fitted_point[j] * out[k]) / gap;
    }
  }
}

/* Takes products with the basis to whitened coordinates. */
static void whiten(const band *x, double *value) {
  for (int i = 0; i < BAND_RANK; i++) {
    for (int k = 0; k < i; k++) {
      value[i] -= x->factor[i][k] * value[k];
    }
    value[i] *= x->factor[i][i];
  }
}

/* The Cholesky factor with its diagonal inverted. A direction that is lost to
 * rounding gets a zero there, and drops out. */
static void factor_basis(band *x, matrix gram) {
  memset(x->factor, 0, sizeof x->factor);
  for (int i = 0; i < BAND_RANK; i++) {
    double row[BAND_RANK];
    memcpy(row, entry(gram, 0, i), sizeof row);
    double left = row[i];
    whiten(x, row);
    for (int k = 0; k < i; k++) {
      x->factor[i][k] = row[k];
      left -= row[k] * row[k];
    }
    x->factor[i][i] = left > 1e-11 * *entry(gram, i, i) ? 1 / sqrt(left) : 0;
  }
}

/* Fills `products` with those of the basis, through the reference's precision,
 * and the cosine and sine at each node and then each fitted point. */
static void find_products(task *t, const band *x, const precision *q,
                          matrix products) {
  double frequency[POINTS];
  for (int k = 0; k < POINTS; k++) {
    frequency[k] = k < BAND_NODES
                       ? x->node[k]
                       : x->centre + x->half * fitted_point[k - BAND_NODES];
  }
  wave_products(t, q, frequency, products);
}

/* A folded band sees each frequency twice. */
static void fit_band(const band_set *b, int index, matrix products) {
  const band *const x = &b->item[index];
  for (int c = BAND_RANK; c < 2 * POINTS; c++) {
    double *const a = entry(products, 0, c);
    double coefficient[BAND_MOMENTS];
    whiten(x, a);
    lagrange(c / 2 - BAND_NODES, coefficient);
    for (int i = 0, pair = 0; i < BAND_RANK; i++) {
      for (int j = 0; j <= i; j++, pair++) {
        for (int k = 0; k < BAND_MOMENTS; k++) {
          *band_term(&b->terms, index, pair, k) +=
              a[i] * a[j] * coefficient[k] / (x->folded ? 2 : 1);
        }
      }
    }
  }
}

/* A broad peak is taken to be level on each slice. */
static void lay_slices(task *t, band_set *b, const intervals *v) {
  const size_t size = cells(b->padded, BAND_MOMENTS);
  b->edge = task_doubles(t, size);
  b->level = task_doubles(t, size);
  b->summed = task_doubles(t, size);
  b->right = task_doubles(t, (size_t)b->padded + 1);
  b->by_band = matrix_new(t, b->padded, BAND_MOMENTS);
  b->from_levels = matrix_new(t, BAND_MOMENTS, BAND_MOMENTS);
  for (int s = 0; s < SLICES; s++) {
    const double low = 2.0 * s / SLICES - 1;
    const double high = low + 2.0 / SLICES;
    for (int k = 0; k < BAND_MOMENTS; k++) {
      const double mean =
          (pow(high, k + 1) - pow(low, k + 1)) / ((k + 1) * (high - low));
      *entry(b->from_levels, s + 1, k) += mean;
      *entry(b->from_levels, s, k) -= mean;
    }
  }
  b->right[0] = -INFINITY;
  for (int i = 0; i < b->count; i++) {
    const band *const x = &b->item[i];
    const double far =
        fmax(x->centre - v->edge[x->first], v->edge[x->end] - x->centre);
    const double low = x->folded ? x->centre - far : v->edge[x->first];
    const double high = x->folded ? x->centre + far : v->edge[x->end];
    double *const edge = b->edge + cells(BAND_MOMENTS, i);
    for (int s = 1; s < SLICES; s++) {
      edge[s] =
          fmin(fmax(x->centre + x->half * (2.0 * s / SLICES - 1), low), high);
    }
    edge[0] = low;
    b->right[i + 1] = edge[SLICES] = high;
  }
}

void bands_prepare(task *t, band_set *b, const intervals *v, const score *s) {
  b->padded = round_up(b->count, SIMD_PAD);
  b->terms.table = task_doubles(t, cells(b->padded, BAND_TERMS));
  lay_slices(t, b, v);
  task_block *const mark = task_mark(t);
  const matrix products = matrix_new(t, BAND_RANK, 2 * POINTS);
  for (int i = 0; i < b->count; i++) {
    band *const x = &b->item[i];
    const double inwards = x->centre == 0 ? x->half : -x->half;
    task_check(t);
    for (int k = 0; k < BAND_NODES; k++) {
      x->node[k] =
          x->centre + inwards * (x->folded ? folded_node : usual_node)[k];
    }
    find_products(t, x, s->model, products);
    factor_basis(x, products);
    fit_band(b, i, products);
  }
  task_release(t, mark);
}

void bands_anchor(const band_set *b, const double *moment_sum) {
  for (int index = 0; index < b->padded; index++) {
    for (int i = 0, pair = 0; i < BAND_RANK; i++) {
      for (int j = 0; j <= i; j++, pair++) {
        double rest = i == j;
        for (int k = 0; k < BAND_MOMENTS; k++) {
          rest -= moment_sum[index + k * b->padded] *
                  *band_term(&b->terms, index, pair, k);
        }
        *band_term(&b->terms, index, pair, BAND_MOMENTS) = rest;
      }
    }
  }
}

void bands_load(const band_set *b, const score *s, double *out) {
  for (int index = 0; index < b->count; index++) {
    const band *const x = &b->item[index];
    double value[BAND_RANK];
    for (size_t k = 0; k < BAND_NODES; k++) {
      const phasor sum = score_transform_at(s, x->node[k]);
      value[2 * k] = sum.re;
      value[2 * k + 1] = -sum.im;
    }
    whiten(x, value);
    for (int i = 0; i < BAND_RANK; i++) {
      out[(index / SIMD_PAD * BAND_RANK + i) * SIMD_PAD + index % SIMD_PAD] =
          value[i];
    }
  }
}

/* A peak that is narrow, or centred, has its moments in closed form. */
static bool add_within(const band_set *b, int index, const component *x,
                       double centre, double mass, double *moment_sum) {
  const band *const own = &b->item[index];
  const double offset = (centre - own->centre) / own->half;
  const double width = 1 / (x->lambda * own->half);
  if (centre < b->edge[cells(BAND_MOMENTS, index)] ||
      centre > b->right[index + 1] ||
      width > (fabs(offset) < 0.05 ? 1.5 : 0.2)) {
    return false;
  }
  double moment[BAND_MOMENTS] = {0};
  x->shape->moments(1 / width, BAND_MOMENTS, moment);
  double scale = mass;
  for (int k = 0; k < BAND_MOMENTS; k++) {
    moment[k] *= scale;
    scale *= width;
  }
  /* Pascal's rule moves them from the peak's centre to the band's. */
  for (int i = 1; offset != 0 && i < BAND_MOMENTS; i++) {
    for (int k = BAND_MOMENTS - 1; k >= i; k--) {
      moment[k] += offset * moment[k - 1];
    }
  }
  for (int k = 0; k < BAND_MOMENTS; k++) {
    moment_sum[index + k * b->padded] += moment[k];
  }
  return true;
}

static void add_levels(const band_set *b, const component *x, double centre,
                       double mass, int first, int end) {
  const int n = BAND_MOMENTS * (end - first);
  if (n > 0) {
    simd->cumulative(x->shape->distribution, n, x->lambda, centre,
                     b->edge + cells(BAND_MOMENTS, first), b->level);
    simd->axpy(n, mass, b->level, b->summed + cells(BAND_MOMENTS, first));
  }
}

bool bands_add_peak(const band_set *b, const component *x, double centre,
                    double reach, double mass, double *moment_sum) {
  const int first = interval_at(b->right, b->count + 1, centre - reach);
  int end = first;
  int own = first;
  for (; end < b->count && b->edge[cells(BAND_MOMENTS, end)] < centre + reach;
       end++) {
    own = b->edge[cells(BAND_MOMENTS, end)] <= centre ? end : own;
  }
  if (end > first && add_within(b, own, x, centre, mass, moment_sum)) {
    add_levels(b, x, centre, mass, first, own);
    add_levels(b, x, centre, mass, own + 1, end);
  } else {
    add_levels(b, x, centre, mass, first, end);
  }
  return end > first;
}

void bands_add_flat(const band_set *b, double density) {
  simd->axpy(BAND_MOMENTS * b->count, density, b->edge, b->summed);
}

void bands_settle(const band_set *b, double *moment_sum) {
  matrix_copy(b->by_band, (view){b->summed, BAND_MOMENTS, 1});
  multiply_add(matrix_over(moment_sum, b->padded, BAND_MOMENTS), 1, b->by_band,
               as_is(b->from_levels));
  memset(b->summed, 0, cells(b->padded, BAND_MOMENTS) * sizeof(double));
}
