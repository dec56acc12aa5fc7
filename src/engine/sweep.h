/* Block Cholesky factorisation of any kernel at any times, in O(n R^2).
 *
 * The data are taken in blocks, in time order. All that earlier blocks say
 * about later ones passes through the R modes of modes.h, so the only state
 * carried forward is the covariance X that they explain in those, and a mean
 * per column. This is a Kalman filter whose state is found numerically. Small
 * data make one block, which is plain dense algebra.
 *
 * Where a row observes several nodes, the first width - 1 nodes of a block may
 * lie before the last nodes of the block before. The cut is put after them, and
 * their own values lead the state. */
#ifndef LKP_SWEEP_H
#define LKP_SWEEP_H

#include "engine/engine.h"
#include "engine/modes.h"

/* Up to this many rows, a kernel that the modes serve badly is factored as
 * one block. */
enum { DENSE_ROWS_MAX = 2000 };

/* Row i observes sum_w weight[w + i width] f(time[first[i] + w]) with noise.
 * Without `first`, it observes f(time[i]). */
typedef struct {
  int rows;
  const double *time;
  int width;
  const int *first;
  const double *weight;
  const double *error_variance;
  double noise;
  double information; /* sum of 1 / variance over the raw data */
} observations;

observations direct_observations(const engine_data *data, double noise);

/* What depends only on a block's times; kept while blocks repeat, as on a grid.
 */
typedef struct {
  int nodes;
  double advance; /* to the next cut */
  double *offset; /* of each node from the cut */
  double *lead;   /* offsets of the nodes that lead the next state */
  matrix among;   /* nodes by nodes: k */
  matrix weights; /* R by nodes: how each depends on the state */
  matrix onward;  /* R by nodes: covariance with the next state */
  matrix carry;   /* R by R: F, how the next state depends on this one */
} geometry;

typedef struct {
  observations data;
  int parts;
  const kernel *part; /* independent processes that add up to f */
  kernel whole;
  modes *modes; /* one per part, end to end in the state */
  int leading;  /* nodes in the state */
  int rank;
  int block_rows;
  int blocks;
  geometry last;
} sweep;

typedef struct {
  int start;
  int rows;
  matrix factor;  /* rows by rows: L */
  matrix loading; /* R by rows: H', how the observations depend on the state */
  matrix gain;    /* R by rows: V, covariance of the next state and the
                     whitened innovations */
  matrix carry;
} block;

/* `reach` and `tolerance` are as in modes_request. */
sweep sweep_new(task *t, const observations *data, int parts,
                const kernel *part, double reach, double tolerance);
/* The longest lag among the data. */
double sweep_extent(const observations *data);
/* The time of the cut that starts a block. */
double sweep_origin(const sweep *s, int index);
/* For one part of f at offsets in the last block factored, out (offsets by R)
 * gets how it depends on the state, or its covariance with the next state.
 * Other parts' columns are left alone. */
void sweep_weights(task *t, const sweep *s, int part, const double *offset,
                   matrix out);
void sweep_onward(task *t, const sweep *s, int part, const double *offset,
                  matrix out);
/* Takes a matrix with a column per node of the block to one per row. */
void sweep_project(const sweep *s, const block *b, matrix by_node,
                   matrix by_row);

block block_new(task *t, const sweep *s);
/* Factors block `index` given X, and advances X to the next block. */
bool block_factor(task *t, sweep *s, int index, matrix explained, block *out);

/* Below, a column of data is a row of the matrix, which suits the kernels:
 * `values` is columns by rows, and `mean` is columns by R. */

/* Takes values to whitened innovations, and advances the mean. */
void block_whiten(task *t, const block *b, matrix mean, matrix values);
/* The inverse: takes standard normals to a sample of the observations. */
void block_colour(task *t, const block *b, matrix mean, matrix values);
/* Going backwards, takes whitened innovations to K^-1 values. `pull` starts at
 * zero and is taken back over the block. */
void block_solve_back(task *t, const block *b, matrix pull, matrix values);
/* Factors every block, and keeps them all. NULL unless the matrix is definite.
 */
const block *sweep_factor(task *t, sweep *s);
/* Given those blocks, x <- x L^-T and x <- x L^-1, which together solve. */
void sweep_whiten(task *t, const sweep *s, const block *blocks, matrix x);
void sweep_solve_back(task *t, const sweep *s, const block *blocks, matrix x);
/* The block's rows of `columns`, transposed into `room`. */
matrix block_values(const block *b, matrix columns, matrix room);

/* Rows to give a matrix with one row per column, so that it fills vectors. */
static inline int padded_rows(int columns) { return round_up(columns, 4); }

#endif
