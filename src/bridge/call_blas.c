/* Passes R's choice of linear algebra to numeric/blas.h. */
#include "bridge/calls.h"
#include "numeric/blas.h"

void read_blas_option(void) {
  static const char *const policies[] = {
      [BLAS_NEVER] = "never", [BLAS_LARGE] = "large", [BLAS_ALWAYS] = "always"};
  SEXP package = PROTECT(Rf_mkString("levykernel"));
  SEXP call = PROTECT(Rf_lang1(Rf_install("blas_settings")));
  SEXP settings = PROTECT(Rf_eval(call, R_FindNamespace(package)));
  blas_configure((blas_policy)choice_field(settings, "policy", policies, 3),
                 int_field(settings, "thread_safe", 0, 1));
  UNPROTECT(3);
}
