/* Block Cholesky factorisation of any kernel at any times, in O(n R^2).
 *
 * The data are taken in blocks, in time order. All that earlier blocks say
 * about later ones passes through the R points of the skeleton, so the only
 * state carried forward is the covariance X that they explain there, and a mean
 * per column. This is a Kalman filter whose state is found numerically. Small
 * data make one block, which is plain dense algebra. */
#ifndef LKP_SWEEP_H
#define LKP_SWEEP_H

#include "engine/engine.h"
#include "engine/skeleton.h"

/* Up to this many rows, a kernel that the skeleton serves badly is factored as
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
  double spacing; /* between the times in one row */
  const double *error_variance;
  double noise;
  double information; /* sum of 1 / variance over the raw data */
} observations;

observations direct_observations(const engine_data *data, double noise);

/* What depends only on a block's times; kept while blocks repeat, as on a grid.
 */
typedef struct {
  int nodes;
  double advance; /* to the next block */
  double *offset;
  matrix among;   /* nodes by nodes: k */
  matrix weights; /* R by nodes: U' */
  matrix onward;  /* R by nodes: k between the next skeleton and the nodes */
  matrix carry;   /* R by R: F, the weights U of the next skeleton */
} geometry;

typedef struct {
  observations data;
  int parts;
  const kernel *part; /* independent processes that add up to f */
  kernel whole;
  skeleton *skeleton; /* one per part; their points are concatenated */
  int rank;
  int block_rows;
  int blocks;
  geometry last;
} sweep;

typedef struct {
  int start;
  int rows;
  matrix factor;  /* rows by rows: L */
  matrix loading; /* R by rows: H', the weights U of the observations */
  matrix gain;    /* R by rows: V, covariance of the next skeleton and the
                     whitened innovations */
  matrix carry;
} block;

/* The skeleton's error is held below `tolerance` times the smallest variance
 * that the data can resolve, 1 / information, for lags up to `reach`. */
solve_outcome sweep_new(task *t, const observations *data, int parts,
                        const kernel *part, double reach, double tolerance,
                        sweep *out);
/* The longest lag among the data. */
double sweep_extent(const observations *data);
/* The time of a block's first node, from which offsets are measured. */
double sweep_origin(const sweep *s, int index);
/* out (n by R of that part) = k(offset, skeleton of the next block) */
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
/* The block's rows of `columns`, transposed into `room`. */
matrix block_values(const block *b, matrix columns, matrix room);

/* Rows to give a matrix with one row per column, so that it fills vectors. */
static inline int padded_rows(int columns) { return round_up(columns, 4); }

#endif
