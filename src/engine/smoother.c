#include "engine/smoother.h"

enum { TARGET_CHUNK = 192 };

/* The state between two blocks. */
typedef struct {
  matrix covariance; /* forwards X, backwards N */
  matrix mean;
} carried;

static carried carried_new(task *t, const sweep *s, int columns) {
  const matrix covariance = matrix_new(t, s->rank, s->rank);
  return (carried){covariance, matrix_new(t, padded_rows(columns), s->rank)};
}

static void carried_copy(const carried *to, const carried *from) {
  matrix_copy(to->covariance, as_is(from->covariance));
  matrix_copy(to->mean, as_is(from->mean));
}

typedef struct {
  carried state;
  block now;
  matrix room;
  matrix whitened;
} forward_pass;

static forward_pass forward_new(task *t, const sweep *s, int columns) {
  forward_pass f = {.state = carried_new(t, s, columns)};
  f.now = block_new(t, s);
  f.room = matrix_new(t, padded_rows(columns), s->block_rows);
  return f;
}

static bool forward_step(task *t, sweep *s, int index, matrix columns,
                         forward_pass *f) {
  if (!block_factor(t, s, index, f->state.covariance, &f->now)) {
    return false;
  }
  f->whitened = block_values(&f->now, columns, f->room);
  block_whiten(t, &f->now, f->state.mean, f->whitened);
  return true;
}

bool sweep_filter(task *t, sweep *s, matrix columns, solve_result *out,
                  matrix innovation) {
  forward_pass f = forward_new(t, s, columns.columns);
  for (int index = 0; index < s->blocks; index++) {
    if (!forward_step(t, s, index, columns, &f)) {
      return false;
    }
    out->log_det += cholesky_log_det(f.now.factor);
    multiply_add(out->gram, 1, f.whitened, transposed(f.whitened));
    for (int c = 0; innovation.data != NULL && c < columns.columns; c++) {
      for (int i = 0; i < f.now.rows; i++) {
        *entry(innovation, f.now.start + i, c) =
            *entry(f.whitened, c, i) * *entry(f.now.factor, i, i);
      }
    }
    for (int i = 0; innovation.data != NULL && i < f.now.rows; i++) {
      const double sd = *entry(f.now.factor, i, i);
      *entry(innovation, f.now.start + i, columns.columns) = sd * sd;
    }
  }
  return true;
}

bool sweep_sample(task *t, sweep *s, rng *r, matrix out) {
  forward_pass f = forward_new(t, s, out.columns);
  for (size_t i = 0; i < cells(out.rows, out.columns); i++) {
    out.data[i] = rng_normal(r);
  }
  for (int index = 0; index < s->blocks; index++) {
    if (!block_factor(t, s, index, f.state.covariance, &f.now)) {
      return false;
    }
    const matrix values = block_values(&f.now, out, f.room);
    block_colour(t, &f.now, f.state.mean, values);
    matrix_copy(submatrix(out, f.now.start, 0, f.now.rows, out.columns),
                transposed(values));
  }
  return true;
}

/* A block with what comes before it, and the information from after it. */
typedef struct {
  const carried *before;
  const forward_pass *here;
  const carried *after;
} surroundings;

/* A target's covariance with the whitened innovations has three parts: u X u'
 * in all for earlier blocks; c for this block; and d N d' for later ones, d
 * being its remaining covariance with the next state. */
static void predict_chunk(task *t, const sweep *s, const surroundings *around,
                          int part, const double *offset, matrix cross,
                          double *explained) {
  const block *const b = &around->here->now;
  const int n = cross.rows;
  task_block *const mark = task_mark(t);
  const matrix u = matrix_new(t, n, s->rank);
  const matrix ux = matrix_new(t, n, s->rank);
  const matrix by_node = matrix_new(t, n, s->last.nodes);
  const matrix c = matrix_new(t, n, b->rows);
  const matrix d = matrix_new(t, n, s->rank);
  if (b->start > 0) {
    sweep_weights(t, s, part, offset, u);
  }
  multiply_add(ux, 1, u, as_is(around->before->covariance));
  kernel_matrix(t, &s->part[part], offset, s->last.offset, by_node);
  sweep_project(s, b, by_node, c);
  multiply_add(c, -1, ux, as_is(b->loading));
  divide_upper(c, transposed(b->factor));
  if (s->last.advance >= 0) {
    sweep_onward(t, s, part, offset, d);
  }
  multiply_add(d, -1, ux, transposed(b->carry));
  multiply_add(d, -1, c, transposed(b->gain));

  multiply_add(cross, 1, u, transposed(around->before->mean));
  multiply_add(cross, 1, c, transposed(around->here->whitened));
  multiply_add(cross, 1, d, transposed(around->after->mean));
  if (explained != NULL) {
    add_row_dots(ux, u, explained);
    add_row_dots(c, c, explained);
    matrix_zero(u);
    multiply_add(u, 1, d, as_is(around->after->covariance));
    add_row_dots(u, d, explained);
  }
  task_release(t, mark);
}

static void predict_block(task *t, const sweep *s, int index,
                          const surroundings *around, const targets *at,
                          int from, int to) {
  double offset[TARGET_CHUNK];
  for (int start = from; start < to; start += TARGET_CHUNK) {
    task_check(t);
    const int n = min_int(TARGET_CHUNK, to - start);
    for (int i = 0; i < n; i++) {
      offset[i] = at->time[start + i] - sweep_origin(s, index);
    }
    for (int p = 0; p < s->parts; p++) {
      predict_chunk(
          t, s, around, p, offset,
          submatrix(at->cross[p], start, 0, n, at->cross[p].columns),
          at->explained.data == NULL ? NULL : entry(at->explained, start, p));
    }
  }
}

/* N <- Z' Z + G' N G, with Z = L^-1 H and G = F - V Z (Durbin and Koopman). */
static void information_back(task *t, const block *b, matrix information) {
  const int rank = information.rows;
  task_block *const mark = task_mark(t);
  const matrix z = matrix_new(t, rank, b->rows);
  const matrix g = matrix_new(t, rank, rank);
  const matrix gn = matrix_new(t, rank, rank);
  matrix_copy(z, as_is(b->loading));
  divide_upper(z, transposed(b->factor));
  matrix_copy(g, transposed(b->carry));
  multiply_add(g, -1, z, transposed(b->gain));
  multiply_add(gn, 1, g, as_is(information));
  matrix_zero(information);
  multiply_add_lower(information, 1, gn, transposed(g));
  multiply_add_lower(information, 1, z, transposed(z));
  matrix_mirror(information);
  task_release(t, mark);
}

/* Only the state before each block is kept, from the first target on, and the
 * backward pass factors each block again. */
bool sweep_smooth(task *t, sweep *s, matrix columns, matrix gram,
                  const targets *at) {
  int first = 0;
  while (first + 1 < s->blocks &&
         (at->n == 0 || sweep_origin(s, first + 1) <= at->time[0])) {
    first++;
  }
  forward_pass f = forward_new(t, s, columns.columns);
  const carried after = carried_new(t, s, columns.columns);
  carried *const before = task_alloc(t, (size_t)s->blocks, sizeof *before);
  for (int index = 0; index < s->blocks; index++) {
    if (index >= first) {
      before[index] = carried_new(t, s, columns.columns);
      carried_copy(&before[index], &f.state);
    }
    if (!forward_step(t, s, index, columns, &f)) {
      return false;
    }
    multiply_add(gram, 1, f.whitened, transposed(f.whitened));
  }
  for (int index = s->blocks - 1, end = at->n; index >= first; index--) {
    if (index + 1 < s->blocks) {
      carried_copy(&f.state, &before[index]);
      forward_step(t, s, index, columns, &f);
    }
    int start = end;
    while (start > 0 &&
           (index == first || at->time[start - 1] >= sweep_origin(s, index))) {
      start--;
    }
    const surroundings around = {&before[index], &f, &after};
    predict_block(t, s, index, &around, at, start, end);
    end = start;
    if (index > first) {
      block_solve_back(t, &f.now, after.mean, f.whitened);
      if (at->explained.data != NULL) {
        information_back(t, &f.now, after.covariance);
      }
    }
  }
  return true;
}
