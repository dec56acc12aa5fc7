#include "field/torus.h"

#include <math.h>
#include <string.h>

torus torus_new(task *t, const int *extent) {
  torus g = {.extent = {extent[0], extent[1], extent[2]},
             .half = extent[0] / 2 + 1,
             .transform = fft_grid_new(t, extent)};
  g.work = fft_spectrum(t, &g.transform);
  return g;
}

void torus_filter(const torus *g, const double *eigenvalue) {
  fft_forward_whole(&g->transform, g->transform.signal, g->work);
  for (int k = 0; k < g->transform.bins; k++) {
    g->work[k].re *= eigenvalue[k];
    g->work[k].im *= eigenvalue[k];
  }
  fft_backward(&g->transform, g->work);
}

void torus_power(const torus *g, double *out) {
  fft_forward_whole(&g->transform, g->transform.signal, g->work);
  for (int k = 0; k < g->transform.bins; k++) {
    out[k] = times_conj(g->work[k], g->work[k]).re / g->transform.size;
  }
}

void torus_frequency(const torus *g, int bin, double *out) {
  const int index[AXES_MAX] = {bin % g->half, bin / g->half % g->extent[1],
                               bin / g->half / g->extent[1]};
  for (int i = 0; i < AXES_MAX; i++) {
    out[i] = (double)index[i] / g->extent[i];
    out[i] -= i > 0 && out[i] > 0.5;
  }
}

static int wrapped(int k, int extent) { return (k % extent + extent) % extent; }

static int row_of(const torus *g, int second, int third) {
  return g->half * (wrapped(second, g->extent[1]) +
                    g->extent[1] * wrapped(third, g->extent[2]));
}

int torus_bin(const torus *g, const double *frequency) {
  return (int)round(frequency[0] * g->extent[0]) +
         row_of(g, (int)round(frequency[1] * g->extent[1]),
                (int)round(frequency[2] * g->extent[2]));
}

spectrum_change change_new(task *t, const torus *g) {
  const size_t bins = (size_t)g->transform.bins;
  return (spectrum_change){.value = task_doubles(t, bins),
                           .bin = task_reserve(t, bins, sizeof(int)),
                           .listed = task_alloc(t, bins, sizeof(bool))};
}

void change_clear(const torus *g, spectrum_change *c) {
  if (c->whole) {
    memset(c->value, 0, (size_t)g->transform.bins * sizeof *c->value);
  }
  for (int i = 0; i < c->count; i++) {
    c->value[c->bin[i]] = 0;
    c->listed[c->bin[i]] = false;
  }
  c->whole = false;
  c->count = 0;
}

static void add_at(spectrum_change *c, int bin, double value) {
  c->value[bin] += value;
  if (!c->listed[bin]) {
    c->listed[bin] = true;
    c->bin[c->count++] = bin;
  }
}

/* The bins along one axis that a Gaussian reaches, but no more than all. */
static void reach_of(const torus *g, const bump *b, int axis, int *ends) {
  const int extent = g->extent[axis];
  const double centre = b->centre[axis] * extent;
  const double reach = BUMP_REACH * sqrt(b->spread[axis][axis]) * extent;
  ends[0] = (int)ceil(centre - fmin(reach, extent / 2.0));
  ends[1] =
      min_int((int)floor(centre + fmin(reach, extent)), ends[0] + extent - 1);
}

/* Each value of the bump at c also goes to the mirror of its bin, for -c. */
static void add_pair(const torus *g, const bump *b, double height,
                     spectrum_change *c) {
  int ends[AXES_MAX][2];
  for (int i = 0; i < AXES_MAX; i++) {
    reach_of(g, b, i, ends[i]);
  }
  for (int k2 = ends[2][0]; k2 <= ends[2][1]; k2++) {
    for (int k1 = ends[1][0]; k1 <= ends[1][1]; k1++) {
      const int row = row_of(g, k1, k2);
      const int mirror = row_of(g, -k1, -k2);
      double offset[AXES_MAX] = {0, (double)k1 / g->extent[1] - b->centre[1],
                                 (double)k2 / g->extent[2] - b->centre[2]};
      for (int k0 = ends[0][0]; k0 <= ends[0][1]; k0++) {
        offset[0] = (double)k0 / g->extent[0] - b->centre[0];
        const double value = height * bump_fall(b, bump_distance(b, offset));
        const int own = k0 < 0 ? k0 + g->extent[0] : k0 % g->extent[0];
        const int other = own == 0 ? 0 : g->extent[0] - own;
        if (value != 0 && own < g->half) {
          add_at(c, row + own, value);
        }
        if (value != 0 && other < g->half) {
          add_at(c, mirror + other, value);
        }
      }
    }
  }
}

/* On a grid, u^2 becomes (sin(pi u) / pi)^2, and the u of a cross term becomes
 * sin(2 pi u) / (2 pi). That is the spectrum of the Matern field's difference
 * equation, which is periodic and near its aliased one. */
static void add_central(task *t, const torus *g, const bump *b, double height,
                        double *out) {
  const double scale = 1 / (2 * b->smoothness);
  const int whole_power = (int)(b->smoothness + b->axes / 2.0);
  task_block *const mark = task_mark(t);
  const matrix first = matrix_reserve(t, g->half, 2);
  for (int k = 0; k < g->half; k++) {
    const double angle = M_PI * k / g->extent[0];
    *entry(first, k, 0) = scale * b->inverse[0][0] * pow(sin(angle) / M_PI, 2);
    *entry(first, k, 1) = scale * sin(2 * angle) / M_PI;
  }
  for (int row = 0; row < g->transform.bins; row += g->half) {
    double u[AXES_MAX];
    double odd[AXES_MAX];
    double rest = 0;
    torus_frequency(g, row, u);
    for (int i = 1; i < AXES_MAX; i++) {
      odd[i] = sin(2 * M_PI * u[i]) / (2 * M_PI);
      rest += b->inverse[i][i] * pow(sin(M_PI * u[i]) / M_PI, 2);
    }
    rest = 1 + scale * (rest + 2 * b->inverse[1][2] * odd[1] * odd[2]);
    const double cross = b->inverse[0][1] * odd[1] + b->inverse[0][2] * odd[2];
    for (int k = 0; k < g->half; k++) {
      const double base = rest + first.data[k] + cross * *entry(first, k, 1);
      double fall = b->axes == 2 ? sqrt(base) : 1;
      for (int p = 0; p < whole_power; p++) {
        fall *= base;
      }
      out[row + k] += height / fall;
    }
  }
  task_release(t, mark);
}

void change_add(task *t, const torus *g, const bump *b, double sign,
                spectrum_change *c) {
  if (b->smoothness == 0) {
    add_pair(g, b, sign * b->height, c);
  } else {
    add_central(t, g, b, sign * b->height, c->value);
    c->whole = true;
  }
}
