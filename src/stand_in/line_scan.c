#include "stand_in/line_scan.h"

#include <math.h>
#include <string.h>

#include "numeric/search.h"

/* Bins in one cycle over the span, the finer cells in a bin, and how many of
 * those lie around a candidate. */
enum { BINS_PER_CYCLE = 3, CELLS_PER_BIN = 6, CELLS_AROUND = 10 };
enum { CANDIDATES_MAX = 24, PRICED_HARMONICS = 4 };
/* The share of a family's proposals that come from its own prices. */
static const double own_share = 0.7;
/* A line of the prior is never quite a sinusoid, so the prices may mislead.
 * Half of the proposals therefore follow gains that are scaled down, until
 * they spread over no more than this. */
static const double tempered_range = 14;

static priced_cells cells_new(task *t, int count, double width) {
  return (priced_cells){count, width, task_doubles(t, (size_t)count),
                        task_doubles(t, (size_t)count),
                        task_doubles(t, (size_t)count + 1)};
}

bool line_scan_serves(const prior *p, int n, double span) {
  return n > 0 && n <= SCAN_POINTS_MAX &&
         p->site[SITE_SINGLE].high * span <= SCAN_CYCLES_MAX;
}

int line_scan_bins(const prior *p, double span) {
  return (int)(p->site[SITE_SINGLE].high * BINS_PER_CYCLE * span) + 2;
}

line_scan *line_scan_new(task *t, const prior *p, int n, double span) {
  const double step = 1 / (BINS_PER_CYCLE * span);
  const int bins = line_scan_bins(p, span);
  line_scan *const s = task_alloc(t, 1, sizeof *s);
  s->kernels = p;
  s->sums = fourier_sums_new(t, bins, step);
  s->lines = cells_new(t, bins, step);
  s->weight = task_doubles(t, (size_t)bins);
  for (int k = 0; k < bins; k++) {
    s->lines.centre[k] = k * step;
  }
  /* A family's price costs n^2, and all of them about as much as the FFTs. */
  if (p->site_probability[SITE_FAMILY] > 0) {
    s->candidates = min_int(2 + 2 * bins / (n * n), CANDIDATES_MAX);
  }
  s->families =
      cells_new(t, 2 * s->candidates * CELLS_AROUND, step / CELLS_PER_BIN);
  return s;
}

/* The sums of Q(i, j) at the times t[i] + sign t[j], for i > j, plus half of
 * those for i = j. They are half of the sums over all pairs. */
static const phasor *pair_sums(task *t, const line_scan *s, matrix q,
                               const double *time, int sign) {
  fourier_sums_clear(&s->sums);
  for (int j = 0; j < q.rows; j++) {
    *entry(q, j, j) /= 2;
    fourier_sums_add(&s->sums, q.rows - j, sign * time[j], time + j,
                     entry(q, j, j));
    *entry(q, j, j) *= 2;
  }
  return fourier_sums_read(t, &s->sums);
}

static void price_lines(task *t, const line_scan *s, matrix q,
                        const double *time, const double *pull) {
  task_block *const mark = task_mark(t);
  fourier_sums_clear(&s->sums);
  fourier_sums_add(&s->sums, q.rows, 0, time, pull);
  const phasor *const data = fourier_sums_read(t, &s->sums);
  const phasor *const lags = pair_sums(t, s, q, time, -1);
  const phasor *const totals = pair_sums(t, s, q, time, 1);
  for (int k = 0; k < s->lines.count; k++) {
    /* W' Q W has the eigenvalues level +- the modulus of totals[k]. */
    const phasor d = totals[k];
    const double modulus = sqrt(d.re * d.re + d.im * d.im);
    const double level = fmax(fmax(lags[k].re, modulus), 1e-100);
    const phasor x = data[k];
    const double square = x.re * x.re + x.im * x.im;
    const double b = fmax(square / (2 * level) - 1, 1) / level;
    const double diagonal = 1 + b * level;
    const double determinant =
        (diagonal + b * modulus) * (diagonal - b * modulus);
    const double form = diagonal * square - b * times_conj(times(x, x), d).re;
    s->weight[k] = b;
    s->lines.gain[k] = (b * form / determinant - log(determinant)) / 2;
  }
  task_release(t, mark);
}

/* Its harmonics share twice the weight of its line, falling as 1 / h^2. */
static double price_family(task *t, matrix q, const double *time,
                           const double *pull, double frequency,
                           double weight) {
  enum { RANK = 2 * PRICED_HARMONICS };
  const int n = q.rows;
  const component family = {.frequency = frequency};
  task_block *const mark = task_mark(t);
  const matrix waves = matrix_new(t, n, RANK);
  const matrix solved = matrix_new(t, n, RANK);
  const matrix m = matrix_new(t, RANK + 1, RANK);
  double sd[RANK];
  for (int c = 0; c < RANK; c++) {
    const int harmonic = c / 2 + 1;
    component_sinusoid(&family, c, n, time, entry(waves, 0, c));
    sd[c] = sqrt(1.4 * weight) / harmonic;
  }
  scale_columns(waves, sd);
  multiply_add(solved, 1, q, as_is(waves));
  for (int c = 0; c < RANK; c++) {
    for (int r = c; r < RANK; r++) {
      *entry(m, r, c) =
          (r == c) + simd->dot(n, entry(waves, 0, r), entry(solved, 0, c));
    }
    *entry(m, RANK, c) = simd->dot(n, entry(waves, 0, c), pull);
  }
  double gain = 0;
  if (cholesky(t, m)) {
    gain = -cholesky_log_det(m) / 2;
    for (int c = 0; c < RANK; c++) {
      gain += *entry(m, RANK, c) * *entry(m, RANK, c) / 2;
    }
  }
  task_release(t, mark);
  return gain;
}

/* Writes the bins of the highest local maxima, best first. Where there are too
 * few, the rest are bin 0. */
static void best_lines(const line_scan *s, int *best) {
  const double *const gain = s->lines.gain;
  const double low = s->kernels->site[SITE_SINGLE].low;
  int found = 0;
  memset(best, 0, CANDIDATES_MAX * sizeof *best);
  for (int k = 1; s->candidates > 0 && k + 1 < s->lines.count; k++) {
    if (gain[k] > gain[k - 1] && gain[k] >= gain[k + 1] &&
        s->lines.centre[k] >= low &&
        (found < s->candidates || gain[k] > gain[best[found - 1]])) {
      found = min_int(found + 1, s->candidates);
      int place = found - 1;
      for (; place > 0 && gain[best[place - 1]] < gain[k]; place--) {
        best[place] = best[place - 1];
      }
      best[place] = k;
    }
  }
}

/* Each candidate is tried as a family's first harmonic, and as its second. */
static void price_families(task *t, const line_scan *s, matrix q,
                           const double *time, const double *pull) {
  const priced_cells *const f = &s->families;
  int best[CANDIDATES_MAX];
  best_lines(s, best);
  for (int i = 0; i < f->count; i++) {
    const int group = i / CELLS_AROUND;
    const int bin = best[group / 2];
    f->centre[i] = s->lines.centre[bin] / (1 + group % 2) +
                   (i % CELLS_AROUND - (CELLS_AROUND - 1) / 2.0) * f->width;
    f->gain[i] = price_family(t, q, time, pull, f->centre[i], s->weight[bin]);
  }
}

/* The chances follow the prior times the likelihood. */
static void set_chances(task *t, const prior *p, const priced_cells *c) {
  const site *const range = &p->site[SITE_SINGLE];
  task_block *const mark = task_mark(t);
  const matrix mass = matrix_reserve(t, c->count, 3);
  double *const below = entry(mass, 0, 2);
  double top = 0;
  for (int i = 0; i < c->count; i++) {
    const bool inside = c->centre[i] + c->width > range->low;
    below[i] = inside && isfinite(c->gain[i]) ? c->gain[i] : 0;
    top = fmax(top, below[i]);
  }
  for (int i = 0; i < c->count; i++) {
    below[i] = fmin(top - below[i], 600 * fmax(top / tempered_range, 1));
  }
  simd->decay(c->count, 1, 0, below, entry(mass, 0, 0));
  simd->decay(c->count, fmin(tempered_range / fmax(top, 1), 0.7), 0, below,
              entry(mass, 0, 1));
  double total[2] = {1e-300, 1e-300};
  for (int i = 0; i < c->count; i++) {
    below[i] = prior_range_density(p, fmax(c->centre[i], range->low));
    total[0] += below[i] * *entry(mass, i, 0);
    total[1] += below[i] * *entry(mass, i, 1);
  }
  /* The floor keeps every difference of the running sum above its rounding. */
  for (int i = 0; i < c->count; i++) {
    c->cumulative[i + 1] = c->cumulative[i] + 0.02 / c->count +
                           below[i] * (*entry(mass, i, 0) / total[0] +
                                       *entry(mass, i, 1) / total[1]);
  }
  const double scale = c->count > 0 ? 1 / c->cumulative[c->count] : 0;
  for (int i = 1; i <= c->count; i++) {
    c->cumulative[i] *= scale;
  }
  task_release(t, mark);
}

void line_scan_price(task *t, line_scan *s, matrix q, const double *time) {
  const int n = q.rows;
  const matrix square = submatrix(q, 0, 0, n, n);
  price_lines(t, s, square, time, entry(q, 0, n));
  task_check(t);
  price_families(t, s, square, time, entry(q, 0, n));
  set_chances(t, s->kernels, &s->lines);
  set_chances(t, s->kernels, &s->families);
}

void line_scan_run(task *t, line_scan *s, const precision *q, const double *z) {
  const int n = q->data.n;
  task_block *const mark = task_mark(t);
  const matrix all = matrix_new(t, n, n + 1);
  for (int i = 0; i < n; i++) {
    *entry(all, i, i) = 1;
    *entry(all, i, n) = z[i];
  }
  precision_apply(t, q, all);
  line_scan_price(t, s, all, q->data.time);
  task_release(t, mark);
}

static double family_share(const prior *p) {
  const double *const chance = p->site_probability;
  return chance[SITE_FAMILY] / (chance[SITE_SINGLE] + chance[SITE_FAMILY]);
}

void line_scan_place(const line_scan *s, rng *r, component *x) {
  const bool family = rng_uniform(r) < family_share(s->kernels);
  const priced_cells *const c =
      family && rng_uniform(r) < own_share ? &s->families : &s->lines;
  const int i = interval_at(c->cumulative, c->count, rng_uniform(r));
  prior_place(s->kernels, x, family ? SITE_FAMILY : SITE_SINGLE,
              c->centre[i] + (rng_uniform(r) - 0.5) * c->width);
}

static int bin_of(const line_scan *s, double frequency) {
  return (int)fmax(fmin(frequency / s->lines.width + 0.5, s->lines.count - 1),
                   0);
}

static double cell_density(const priced_cells *c, int i) {
  return (c->cumulative[i + 1] - c->cumulative[i]) / c->width;
}

double line_scan_log_place(const line_scan *s, const component *x) {
  const double share = family_share(s->kernels);
  const double by_line = cell_density(&s->lines, bin_of(s, x->frequency));
  if (x->site == SITE_SINGLE) {
    return log((1 - share) * by_line);
  }
  const priced_cells *const f = &s->families;
  double own = 0;
  for (int i = 0; i < f->count; i++) {
    if (fabs(x->frequency - f->centre[i]) < f->width / 2) {
      own += cell_density(f, i);
    }
  }
  return log(share * (own_share * own + (1 - own_share) * by_line));
}

double line_scan_weight(const line_scan *s, double frequency) {
  return s->weight[bin_of(s, frequency)];
}
