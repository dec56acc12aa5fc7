#include "engine/sweep.h"

#include <math.h>

enum { ONE_BLOCK_MAX = 320, BLOCK_MIN = 24, BLOCK_UNIT = 12 };

observations direct_observations(const engine_data *data, double noise) {
  observations o = {.rows = data->n,
                    .time = data->time,
                    .width = 1,
                    .error_variance = data->error_variance,
                    .noise = noise};
  for (int i = 0; i < data->n; i++) {
    o.information += 1 / noise_at(data->error_variance, noise, i);
  }
  return o;
}

static int first_node(const observations *o, int row) {
  return o->first == NULL ? row : o->first[row];
}

double sweep_extent(const observations *data) {
  return data->time[first_node(data, data->rows - 1) + data->width - 1] -
         data->time[0];
}

double sweep_origin(const sweep *s, int index) {
  return s->data.time[first_node(&s->data, index * s->block_rows) + s->leading];
}

static kernel joined(task *t, int parts, const kernel *part) {
  int count = 0;
  for (int p = 0; p < parts; p++) {
    count += part[p].count;
  }
  component *const all = task_alloc(t, (size_t)count, sizeof *all);
  for (int p = 0, next = 0; p < parts; p++) {
    for (int j = 0; j < part[p].count; j++) {
      all[next++] = part[p].parts[j];
    }
  }
  return (kernel){count, all};
}

/* Many peaks make the rank as large as the data, and very little noise asks for
 * more digits than the modes have. */
static bool needs_modes(const observations *data, const kernel *k) {
  const bool awkward = 40 * kernel_peaks(k) > data->rows ||
                       kernel_variance(k) * data->information > 1e10;
  return data->rows > (awkward ? DENSE_ROWS_MAX : ONE_BLOCK_MAX);
}

sweep sweep_new(task *t, const observations *data, int parts,
                const kernel *part, double reach, double tolerance) {
  sweep s = {
      .data = *data, .parts = parts, .part = part, .block_rows = data->rows};
  s.whole = joined(t, parts, part);
  if (needs_modes(data, &s.whole)) {
    const modes_request request = {reach > 0 ? reach : 1, data->information,
                                   tolerance, data->rows / BLOCK_MIN};
    s.modes = task_alloc(t, (size_t)parts, sizeof(modes));
    s.rank = s.leading = data->width - 1;
    for (int p = 0; p < parts; p++) {
      s.modes[p] = modes_new(t, &part[p], &request);
      s.rank += s.modes[p].rank;
    }
    s.block_rows =
        min_int(round_up(max_int(s.rank, BLOCK_MIN), BLOCK_UNIT), data->rows);
  }
  s.blocks = (data->rows + s.block_rows - 1) / s.block_rows;
  const int nodes = min_int(s.block_rows * data->width,
                            first_node(data, data->rows - 1) + data->width);
  s.last.offset = task_doubles(t, (size_t)nodes);
  s.last.lead = task_doubles(t, (size_t)s.leading);
  s.last.among = matrix_new(t, nodes, nodes);
  s.last.weights = matrix_new(t, s.rank, nodes);
  s.last.onward = matrix_new(t, s.rank, nodes);
  s.last.carry = matrix_new(t, s.rank, s.rank);
  return s;
}

/* A part's columns of a matrix that has one per element of the state. */
static matrix columns_of(const sweep *s, int part, matrix a) {
  int first = s->leading;
  for (int p = 0; p < part; p++) {
    first += s->modes[p].rank;
  }
  return submatrix(a, 0, first, a.rows, s->modes[part].rank);
}

void sweep_weights(task *t, const sweep *s, int part, const double *offset,
                   matrix out) {
  modes_future(t, &s->modes[part], offset, columns_of(s, part, out));
}

void sweep_onward(task *t, const sweep *s, int part, const double *offset,
                  matrix out) {
  task_block *const mark = task_mark(t);
  double *const distance = task_doubles(t, (size_t)out.rows);
  for (int i = 0; i < out.rows; i++) {
    distance[i] = s->last.advance - offset[i];
  }
  const matrix lead = matrix_new(t, out.rows, s->leading);
  kernel_matrix(t, &s->part[part], offset, s->last.lead, lead);
  for (int l = 0; l < s->leading; l++) {
    simd->axpy(out.rows, 1, entry(lead, 0, l), entry(out, 0, l));
  }
  modes_past(t, &s->modes[part], distance, columns_of(s, part, out));
  task_release(t, mark);
}

/* Stores the block's offsets, and says whether they differ from the last. The
 * nodes of a row are evenly spaced, so the advance settles those that lead. */
static bool place_block(sweep *s, int index, const block *b) {
  const observations *const o = &s->data;
  geometry *const g = &s->last;
  const int first = first_node(o, b->start);
  const int nodes = first_node(o, b->start + b->rows - 1) + o->width - first;
  const double origin = sweep_origin(s, index);
  const bool last = index + 1 == s->blocks;
  const double advance = last ? -1 : sweep_origin(s, index + 1) - origin;
  bool changed = nodes != g->nodes || advance != g->advance;
  for (int i = 0; i < nodes; i++) {
    changed = changed || g->offset[i] != o->time[first + i] - origin;
    g->offset[i] = o->time[first + i] - origin;
  }
  for (int l = 0; !last && l < s->leading; l++) {
    g->lead[l] = o->time[first_node(o, b->start + b->rows) + l] - origin;
  }
  g->nodes = nodes;
  g->advance = advance;
  return changed;
}

/* The last block, marked by a negative advance, passes nothing on. */
static void measure_block(task *t, sweep *s) {
  geometry *const g = &s->last;
  const int lead = s->leading;
  g->among = matrix_over(g->among.data, g->nodes, g->nodes);
  kernel_matrix(t, &s->whole, g->offset, g->offset, g->among);
  task_block *const mark = task_mark(t);
  const matrix weights = matrix_new(t, g->nodes, s->rank);
  const matrix onward = matrix_new(t, g->nodes, s->rank);
  for (int l = 0; l < lead; l++) {
    *entry(weights, l, l) = 1;
  }
  for (int p = 0, at = lead; s->rank > 0 && p < s->parts;
       at += s->modes[p++].rank) {
    const int rank = s->modes[p].rank;
    sweep_weights(t, s, p, g->offset + lead,
                  submatrix(weights, lead, 0, g->nodes - lead, s->rank));
    if (g->advance >= 0) {
      sweep_onward(t, s, p, g->offset, onward);
      sweep_weights(t, s, p, g->lead, submatrix(g->carry, 0, 0, lead, s->rank));
      modes_shift(t, &s->modes[p], g->advance,
                  submatrix(g->carry, at, at, rank, rank));
    }
  }
  matrix_copy(submatrix(g->weights, 0, 0, s->rank, g->nodes),
              transposed(weights));
  matrix_copy(submatrix(g->onward, 0, 0, s->rank, g->nodes),
              transposed(onward));
  task_release(t, mark);
}

void sweep_project(const sweep *s, const block *b, matrix by_node,
                   matrix by_row) {
  const observations *const o = &s->data;
  if (o->first == NULL) {
    matrix_copy(by_row, as_is(by_node));
    return;
  }
  matrix_zero(by_row);
  for (int i = 0; i < b->rows; i++) {
    const int node = o->first[b->start + i] - o->first[b->start];
    const view weight = {o->weight + cells(o->width, b->start + i), 1, 0};
    simd->gemm(by_row.rows, 1, o->width, 1, entry(by_node, 0, node), by_node.ld,
               weight, entry(by_row, 0, i), by_row.ld);
  }
}

block block_new(task *t, const sweep *s) {
  block b = {0};
  b.factor = matrix_new(t, s->block_rows, s->block_rows);
  b.loading = matrix_new(t, s->rank, s->block_rows);
  b.gain = matrix_new(t, s->rank, s->block_rows);
  b.carry = matrix_new(t, s->rank, s->rank);
  return b;
}

/* The block's own covariance, noise included, into b->factor. */
static void own_covariance(task *t, const sweep *s, const block *b) {
  const geometry *const g = &s->last;
  if (s->data.first == NULL) {
    matrix_copy(b->factor, as_is(g->among));
  } else {
    const matrix half = matrix_new(t, g->nodes, b->rows);
    const matrix turned = matrix_new(t, b->rows, g->nodes);
    sweep_project(s, b, g->among, half);
    matrix_copy(turned, transposed(half));
    sweep_project(s, b, turned, b->factor);
  }
  for (int i = 0; i < b->rows; i++) {
    *entry(b->factor, i, i) +=
        noise_at(s->data.error_variance, s->data.noise, b->start + i);
  }
}

/* L L' = K - H X H',  V = (K_onward - F X H') L^-T,  X <- F X F' + V V'. */
bool block_factor(task *t, sweep *s, int index, matrix explained, block *out) {
  task_check(t);
  const int rank = s->rank;
  out->start = index * s->block_rows;
  const int rows = out->rows =
      min_int(s->block_rows, s->data.rows - out->start);
  out->factor = matrix_over(out->factor.data, rows, rows);
  out->loading.columns = out->gain.columns = rows;
  if (place_block(s, index, out)) {
    measure_block(t, s);
  }
  task_block *const mark = task_mark(t);
  const matrix known = matrix_new(t, rank, rows);
  const matrix loading = matrix_new(t, rows, rank);
  const matrix carried = matrix_new(t, rank, rank);
  own_covariance(t, s, out);
  sweep_project(s, out, s->last.weights, out->loading);
  sweep_project(s, out, s->last.onward, out->gain);
  matrix_copy(out->carry, as_is(s->last.carry));
  matrix_copy(loading, transposed(out->loading));
  multiply_add(known, 1, explained, as_is(out->loading));
  multiply_add_lower(out->factor, -1, loading, as_is(known));
  const bool definite = cholesky(t, out->factor);
  if (definite) {
    multiply_add(out->gain, -1, out->carry, as_is(known));
    divide_upper(out->gain, transposed(out->factor));
    multiply_add(carried, 1, out->carry, as_is(explained));
    matrix_zero(explained);
    multiply_add_lower(explained, 1, carried, transposed(out->carry));
    multiply_add_lower(explained, 1, out->gain, transposed(out->gain));
    matrix_mirror(explained);
  }
  task_release(t, mark);
  return definite;
}

/* state <- state first + values second */
static void advance(task *t, matrix state, view first, matrix values,
                    view second) {
  task_block *const mark = task_mark(t);
  const matrix next = matrix_new(t, state.rows, state.columns);
  multiply_add(next, 1, state, first);
  multiply_add(next, 1, values, second);
  matrix_copy(state, as_is(next));
  task_release(t, mark);
}

void block_whiten(task *t, const block *b, matrix mean, matrix values) {
  multiply_add(values, -1, mean, as_is(b->loading));
  divide_upper(values, transposed(b->factor));
  advance(t, mean, transposed(b->carry), values, transposed(b->gain));
}

void block_colour(task *t, const block *b, matrix mean, matrix values) {
  task_block *const mark = task_mark(t);
  const matrix sample = matrix_new(t, values.rows, values.columns);
  multiply_add(sample, 1, mean, as_is(b->loading));
  for (int i = 0; i < b->rows; i++) {
    multiply_add(submatrix(sample, 0, i, values.rows, 1), 1,
                 submatrix(values, 0, 0, values.rows, i + 1),
                 transposed(submatrix(b->factor, i, 0, 1, i + 1)));
  }
  advance(t, mean, transposed(b->carry), values, transposed(b->gain));
  matrix_copy(values, as_is(sample));
  task_release(t, mark);
}

void block_solve_back(task *t, const block *b, matrix pull, matrix values) {
  multiply_add(values, -1, pull, as_is(b->gain));
  divide_lower(values, as_is(b->factor));
  advance(t, pull, as_is(b->carry), values, transposed(b->loading));
}

matrix block_values(const block *b, matrix columns, matrix room) {
  matrix_copy(
      submatrix(room, 0, 0, columns.columns, b->rows),
      transposed(submatrix(columns, b->start, 0, b->rows, columns.columns)));
  return submatrix(room, 0, 0, room.rows, b->rows);
}

const block *sweep_factor(task *t, sweep *s) {
  block *const blocks = task_alloc(t, (size_t)s->blocks, sizeof *blocks);
  const matrix explained = matrix_new(t, s->rank, s->rank);
  for (int i = 0; i < s->blocks; i++) {
    blocks[i] = block_new(t, s);
    if (!block_factor(t, s, i, explained, &blocks[i])) {
      return NULL;
    }
  }
  return blocks;
}

void sweep_whiten(task *t, const sweep *s, const block *blocks, matrix x) {
  task_block *const mark = task_mark(t);
  const matrix mean = matrix_new(t, x.rows, s->rank);
  for (const block *b = blocks; b < blocks + s->blocks; b++) {
    block_whiten(t, b, mean, submatrix(x, 0, b->start, x.rows, b->rows));
  }
  task_release(t, mark);
}

void sweep_solve_back(task *t, const sweep *s, const block *blocks, matrix x) {
  task_block *const mark = task_mark(t);
  const matrix pull = matrix_new(t, x.rows, s->rank);
  for (int i = s->blocks - 1; i >= 0; i--) {
    const block *const b = &blocks[i];
    block_solve_back(t, b, pull, submatrix(x, 0, b->start, x.rows, b->rows));
  }
  task_release(t, mark);
}
