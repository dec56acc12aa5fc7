/* What each component adds to the cells and the bands. */
#include "stand_in/stand_in.h"

#include <math.h>
#include <string.h>

/* Rows held beyond those of the state: for proposals, and their reverse. */
enum { SPARE_ROWS = 6, SLOTS_MAX = COMPONENTS_MAX + SPARE_ROWS + 1 };

static int cell_at(const stand_in *s, double frequency) {
  return interval_at(s->left, s->cells, frequency);
}

double stand_in_background(const stand_in *s, double frequency) {
  return s->background[cell_at(s, frequency)];
}

static void clear_row(const stand_in *s, cell_row *row) {
  for (int w = 0; w < 2 && row->end > row->first; w++) {
    memset(row->part[w] + row->first, 0,
           (size_t)(row->end - row->first) * sizeof(double));
  }
  if (row->in_bands) {
    memset(row->moments, 0, bands_moment_count(&s->bands) * sizeof(double));
  }
  row->in_bands = false;
  row->alone[0] = row->alone[1] = row->alone[2] = 0;
  row->first = s->cells;
  row->end = 0;
}

/* Adds `mass` times the rises of `level` over some blocks. */
static void add_blocks(const slicing *cut, cell_row *row, int first, int end,
                       double mass, const double *level) {
  const interval_blocks blocks = {cut->start, {cut->weight[0], cut->weight[1]}};
  simd->add_rises(&blocks, first, end, mass, level, row->part);
  row->first = min_int(row->first, first * SIMD_PAD);
  row->end = max_int(row->end, end * SIMD_PAD);
}

static void add_flat(const stand_in *s, cell_row *row, double density) {
  add_blocks(&s->thick, row, 0, s->cells / SIMD_PAD, density, s->thick.edge);
  bands_add_flat(&s->bands, density);
  row->in_bands = true;
}

static bool is_broad(const stand_in *s, const component *x) {
  return 1.5 * x->lambda < s->span;
}

/* The data see the tails of a wandering level or slope, and not its centre. */
static bool shows_in_tails(const component *x) {
  return x->frequency == 0 && x->shape->poles > 0;
}

/* Adds one image of a peak, starting the search for its blocks at `near`.
 * Returns the share of the peak that they hold. */
static double add_image(const stand_in *s, cell_row *row, double lambda,
                        double centre, double reach, double mass, int near) {
  const slicing *const cut = is_broad(s, &row->key) ? &s->thick : &s->thin;
  int first = near;
  int end = near + 1;
  while (first > 0 && s->left[cells(first, SIMD_PAD)] > centre - reach) {
    first--;
  }
  while (s->left[cells(end, SIMD_PAD)] < centre + reach) {
    end++;
  }
  const int from = cut->start[first];
  const int to = cut->start[end];
  simd->cumulative(row->key.shape->distribution, to - from, lambda, centre,
                   cut->edge + from, cut->level + from);
  add_blocks(cut, row, first, end, mass, cut->level);
  return cut->level[to - 1] - cut->level[from];
}

static void add_alone(const stand_in *s, cell_row *row, double centre,
                      double mass) {
  const intervals *const v = &s->fine;
  const double lambda = row->key.lambda;
  const int first = interval_at(v->edge, v->count, centre - 4 / lambda);
  int end = first + 1;
  while (end < v->count && v->edge[end] < centre + 4 / lambda) {
    end++;
  }
  double *const level = s->fine_level;
  simd->cumulative(row->key.shape->distribution, end - first + 1, lambda,
                   centre, v->edge + first, level);
  for (int i = first; i < end; i++) {
    const double half = mass * (level[i - first + 1] - level[i - first]) / 2;
    row->alone[0] += half * v->information[i];
    row->alone[1] += half * v->power[i];
  }
  row->alone[2] += (1 + 4 * s->span / lambda) * s->tables.copies;
}

/* Returns the share of the peak that lies beyond the images followed. */
static double add_peak(const stand_in *s, cell_row *row, double centre,
                       double mass) {
  const int cell = cell_at(s, centre);
  const double lambda = row->key.lambda;
  if (lambda > s->sharpest[cell] && !shows_in_tails(&row->key)) {
    add_alone(s, row, centre, mass);
    return 0;
  }
  const double depth = s->depth[is_broad(s, &row->key)][cell];
  const double reach =
      fmin(shows_in_tails(&row->key) ? INFINITY
                                     : row->key.shape->reach(depth) / lambda,
           4 * s->tables.top);
  const images all = peak_images(&s->tables, centre, reach + 1 / s->span);
  const int last = s->cells / SIMD_PAD - 1;
  double left = 1;
  for (int i = 0; i < all.count; i++) {
    const double at = all.centre[i];
    row->in_bands |= bands_add_peak(&s->bands, &row->key, at, reach,
                                    all.copies * mass, row->moments);
    const int near = at == centre ? cell / SIMD_PAD : (at <= 0 ? 0 : last);
    left -= all.copies *
            add_image(s, row, lambda, at, reach, all.copies * mass, near);
  }
  return s->tables.on_grid && reach > 1 ? fmax(left, 0) : 0;
}

static void finish_row(const stand_in *s, cell_row *row) {
  row->first = min_int(row->first, row->end);
  const int n = row->end - row->first;
  const double *const own = row->part[0] + row->first;
  const double square = simd->dot(n, own, own) + 1e-200 +
                        row->alone[0] * row->alone[0] / fmax(row->alone[2], 1);
  const double sum =
      simd->dot(n, own, s->root_count + row->first) + row->alone[0];
  if (row->in_bands) {
    bands_settle(&s->bands, row->moments);
  }
  row->norm = sqrt(square);
  row->pairs = sum * sum / square;
}

static void fill_row(stand_in *s, cell_row *row, const component *x) {
  double share[HARMONICS_MAX];
  double beyond = 0;
  clear_row(s, row);
  row->key = *x;
  row->key.lambda =
      shows_in_tails(x) ? x->lambda : fmin(x->lambda, s->lambda_max);
  harmonic_shares(x, share);
  /* Harmonics much closer together than their width are taken in groups. */
  const int group =
      x->carrier != 0 ? 1 : 1 + (int)fmin(0.5 / (x->lambda * x->frequency), 8);
  for (int first = 0; first < x->harmonics; first += group) {
    double mass = 0;
    double offset = 0;
    for (int h = first; h < min_int(first + group, x->harmonics); h++) {
      mass += share[h];
      offset += (h - first) * share[h];
    }
    if (mass > 1e-13) {
      const double centre =
          peak_frequency(x, first) + offset / mass * x->frequency;
      beyond += mass * add_peak(s, row, folded(&s->tables, centre), mass);
    }
  }
  if (beyond > 0) {
    add_flat(s, row, beyond / s->tables.top);
  }
  row->key.lambda = x->lambda;
  finish_row(s, row);
  for (int other = 0; other <= s->slots; other++) {
    *entry(s->overlap, other, row->slot) = -1;
    *entry(s->overlap, row->slot, other) = -1;
  }
}

const cell_row *stand_in_row(stand_in *s, const component *x, int index,
                             int count) {
  cell_row *row = &s->row[s->hint[index]];
  if (row->used == 0 || !same_shape(&row->key, x)) {
    s->slots = max_int(s->slots, count + SPARE_ROWS);
    cell_row *oldest = s->row;
    for (row = s->row; row < s->row + s->slots; row++) {
      if (row->used > 0 && same_shape(&row->key, x)) {
        break;
      }
      oldest = row->used < oldest->used ? row : oldest;
    }
    if (row == s->row + s->slots) {
      fill_row(s, row = oldest, x);
    }
    s->hint[index] = (int)(row - s->row);
  }
  row->used = ++s->clock;
  return row;
}

double stand_in_overlap(const stand_in *s, const cell_row *a,
                        const cell_row *b) {
  if (s->aliased && (a == &s->noise || b == &s->noise)) {
    return 0;
  }
  double *const known = entry(s->overlap, a->slot, b->slot);
  if (*known < 0) {
    const int first = max_int(a->first, b->first);
    const int n = max_int(min_int(a->end, b->end) - first, 0);
    *known = *entry(s->overlap, b->slot, a->slot) =
        fmax(simd->dot(n, a->part[0] + first, b->part[0] + first), 0);
  }
  return *known;
}

/* The variance per unit of frequency of white noise of variance 1. Off a grid
 * this is only its density, as the noise reaches beyond the top. */
double noise_density(const score *tables) {
  const engine_data *const data = &tables->model->data;
  return tables->on_grid
             ? 2
             : 2 * (data->time[data->n - 1] - data->time[0]) / data->n;
}

void rows_forget(stand_in *s) {
  for (int i = 0; i < s->slots; i++) {
    s->row[i].used = 0;
  }
  clear_row(s, &s->noise);
  add_flat(s, &s->noise, noise_density(&s->tables));
  finish_row(s, &s->noise);
  s->noise.norm = hypot(s->aliased ? 0 : s->noise.norm,
                        s->beyond.information / sqrt(s->beyond.count));
}

void rows_new(task *t, stand_in *s) {
  const matrix parts = matrix_reserve(t, s->cells, 2 * (SLOTS_MAX + 1));
  const matrix sums =
      matrix_reserve(t, (int)bands_moment_count(&s->bands), SLOTS_MAX + 2);
  s->moments = entry(sums, 0, SLOTS_MAX + 1);
  memset(s->moments, 0, (size_t)sums.rows * sizeof(double));
  s->fine_level = task_doubles(t, (size_t)s->fine.count + 1);
  s->row = task_alloc(t, SLOTS_MAX, sizeof *s->row);
  s->overlap = matrix_reserve(t, SLOTS_MAX + 1, SLOTS_MAX + 1);
  s->overlap.data[0] = -1;
  for (int slot = 0; slot <= SLOTS_MAX; slot++) {
    cell_row *const row = slot == 0 ? &s->noise : &s->row[slot - 1];
    /* As if it were full, so that its first use clears it. */
    row->end = s->cells;
    row->in_bands = true;
    row->slot = slot;
    row->moments = entry(sums, 0, slot);
    row->part[0] = entry(parts, 0, 2 * slot);
    row->part[1] = entry(parts, 0, 2 * slot + 1);
  }
}
