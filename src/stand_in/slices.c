/* Splits each cell into slices, so that a peak's place within it counts. */
#include <math.h>

#include "stand_in/stand_in.h"

enum { SLICES = 4, SLICES_MAX = 8 };
/* Tails are followed until they are exp(-this) of a peak's own effect. */
static const double tail_depth = 5.5;

/* The slices that an interval deserves, in a cell of this width. Thick ones
 * need not be under two cycles over the span, and ignore notches. */
static double slices_due(const stand_in *s, const slicing *cut, int i,
                         double width) {
  const intervals *const v = &s->fine;
  const double own = v->edge[i + 1] - v->edge[i];
  if (cut == &s->thick) {
    return own * fmin(SLICES / width, s->span / 2);
  }
  return v->bisected[i] ? 0.4 : SLICES * own / width;
}

/* Numbers the slices of one cell, and returns how many. */
static int number_slices(const stand_in *s, const slicing *cut, int cell) {
  const int first = s->list.first[cell];
  const int end = s->list.first[cell + 1];
  const double width = s->fine.edge[end] - s->fine.edge[first];
  double total = 0;
  for (int i = first; i < end; i++) {
    total += slices_due(s, cut, i, width);
  }
  const double scale = fmax(fmin(round(total), SLICES_MAX), 1) / total;
  double done = 0;
  int count = 0;
  for (int i = first, last = -1; i < end; i++) {
    const double share = scale * slices_due(s, cut, i, width);
    count += (int)(done + share / 2) != last;
    last = (int)(done + share / 2);
    cut->slice[i] = count - 1;
    done += share;
  }
  return count;
}

/* A lane's unused layers repeat its right edge, and so hold nothing. A slice's
 * weights are means over its intervals: by the reference's variance if it is
 * thin, which puts them where its lines are. */
static void fill_lane(const stand_in *s, const slicing *cut, int cell) {
  const intervals *const v = &s->fine;
  const int first = s->list.first[min_int(cell, s->list.count)];
  const int end = s->list.first[min_int(cell + 1, s->list.count)];
  const int lane = cut->start[cell / SIMD_PAD] + cell % SIMD_PAD;
  for (int at = lane; at < cut->start[cell / SIMD_PAD + 1]; at += SIMD_PAD) {
    cut->edge[at] = v->edge[end];
  }
  for (int i = end - 1; i >= first; i--) {
    cut->share[i] = cut == &s->thin ? v->mass[i] : v->edge[i + 1] - v->edge[i];
    cut->slice[i] = lane + cut->slice[i] * SIMD_PAD;
    cut->edge[cut->slice[i]] = v->edge[i];
    cut->level[cut->slice[i]] += cut->share[i];
  }
  for (int i = first; i < end; i++) {
    cut->share[i] /= 2 * cut->level[cut->slice[i]];
    cut->weight[0][cut->slice[i]] +=
        cut->share[i] * v->information[i] * s->slope[cell];
  }
}

static void slice_cells(task *t, const stand_in *s, slicing *cut) {
  const int blocks = s->cells / SIMD_PAD;
  cut->slice = task_alloc(t, (size_t)s->fine.count, sizeof(int));
  cut->share = task_doubles(t, (size_t)s->fine.count);
  cut->start = task_alloc(t, (size_t)blocks + 1, sizeof(int));
  for (int b = 0; b < blocks; b++) {
    int layers = 0;
    for (int k = b * SIMD_PAD; k < min_int((b + 1) * SIMD_PAD, s->list.count);
         k++) {
      layers = max_int(layers, number_slices(s, cut, k));
    }
    cut->start[b + 1] = cut->start[b] + (layers + 1) * SIMD_PAD;
  }
  const size_t size = (size_t)cut->start[blocks];
  cut->edge = task_doubles(t, size);
  cut->level = task_doubles(t, size);
  cut->weight[0] = task_doubles(t, size);
  cut->weight[1] = task_doubles(t, size);
  for (int k = 0; k < s->cells; k++) {
    fill_lane(s, cut, k);
  }
}

static void describe_cell(const stand_in *s, int cell) {
  const intervals *const v = &s->fine;
  const int first = s->list.first[cell];
  const int end = s->list.first[cell + 1];
  double pairs = 0;
  double least = INFINITY;
  for (int i = first; i < end; i++) {
    pairs += interval_pairs(v, i);
    least = v->information[i] < least ? v->information[i] : least;
  }
  const double count = fmax(pairs, (cell == 0 ? 0.5 : 1) * s->tables.copies);
  s->left[cell] = v->edge[first];
  s->count[cell] = count;
  s->base[cell] = 1 - pairs / count;
  s->root_count[cell] = sqrt(count);
  s->slope[cell] = 1 / s->root_count[cell];
  s->depth[0][cell] = tail_depth - log(least);
  s->sharpest[cell] = count > 2.5 * s->tables.copies
                          ? 5 / (v->edge[end] - v->edge[first])
                          : INFINITY;
}

static void find_backgrounds(const stand_in *s, const cell_list *list) {
  const double *const information = s->fine.information;
  double most = 0;
  for (int k = 0; k < list->count; k++) {
    const int end = list->first[min_int(k + 2, list->count)];
    for (int i = list->first[max_int(k - 1, 0)]; i < end; i++) {
      s->background[k] =
          information[i] > s->background[k] ? information[i] : s->background[k];
    }
    most = fmax(most, s->background[k]);
  }
  for (int k = 0; k < list->count; k++) {
    s->depth[0][k] += log(most);
    s->depth[1][k] = tail_depth + log(most / s->background[k]);
  }
}

/* A cell within a band adds nothing to the gain, but keeps its part in the
 * products of rows. */
static void yield_to_bands(const stand_in *s) {
  const band *x = s->bands.item;
  for (int k = 0; k < s->list.count; k++) {
    while (x < s->bands.item + s->bands.count && x->end <= s->list.first[k]) {
      x++;
    }
    if (x < s->bands.item + s->bands.count && x->first <= s->list.first[k]) {
      s->count[k] = s->slope[k] = 0;
      s->base[k] = 1;
    }
  }
}

void slices_new(task *t, stand_in *s) {
  s->cells = round_up(s->list.count, SIMD_PAD);
  double **const arrays[] = {&s->left,     &s->count,    &s->root_count,
                             &s->base,     &s->slope,    &s->offset,
                             &s->sharpest, &s->depth[0], &s->depth[1],
                             &s->total[0], &s->total[1], &s->background};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) {
    *arrays[i] = task_doubles(t, (size_t)s->cells + 1);
  }
  for (int k = 0; k <= s->cells; k++) {
    s->left[k] = INFINITY;
    s->base[k] = 1;
    if (k < s->list.count) {
      describe_cell(s, k);
    }
  }
  slice_cells(t, s, &s->thin);
  slice_cells(t, s, &s->thick);
  yield_to_bands(s);
  find_backgrounds(s, &s->list);
}
