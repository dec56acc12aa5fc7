/* The latent series behind counts, and the Gaussian pseudo-data that stand for
 * the counts while the kernel moves.
 *
 * Each count's log-likelihood l(z) has a quadratic approximation q(z), fixed
 * after warm-up. Pseudo-data u are drawn given z so that the joint density is
 *   prior(kernel) N(z | kernel) N(u | z, blur) exp(l(z) - q(z)) r(u),
 * for some function r. That is a Gaussian model with white noise, which every
 * engine and the stand-in can score, times a weight that is nearly constant.
 * The kernel acts on z less the shifts.
 * Summing over u leaves the true posterior, whatever q and the blur are. */
#ifndef LKP_LATENT_H
#define LKP_LATENT_H

enum { LATENT_ARRAYS = 5 };

/* Each array has a value for each row of the response. A hole or an outlier
 * has size 0. */
typedef struct {
  int n; /* 0 unless the data are counts */
  double *count, *size;
  double log_constant;
  double *level; /* what the shifts add to z */
  /* These five lie end to end and are followed by the blur: a saved chain holds
   * them. The second to fourth are running means of z, l' and -l''. */
  double *z, *centre, *slope, *curvature;
  double *precision; /* -q'', at most 1 / blur; q' is `slope` at `centre` */
  double *blur;
  /* While the kernel moves: u, the mean of z given u, and the whitened z. */
  double *pseudo, *mean, *white;
} latent_counts;

#endif
