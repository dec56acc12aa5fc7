/* What the engines cost, for R's choice among them. */
#include "bridge/calls.h"
#include "engine/factory.h"

/* `args` names a `method`, and has the `rows` of its data. One on a grid also
 * has the `order`, the `columns`, the `runs`, and whether it is `unbroken` and
 * of full order. */
SEXP call_cost(SEXP args) {
  engine_size size = {.rows = number_field(args, "rows", 0, 1e15)};
  if (field(args, "order") != R_NilValue) {
    size.order = number_field(args, "order", 1, 1e15);
    size.columns = number_field(args, "columns", 1, 1e6);
    size.runs = number_field(args, "runs", 1, 1e15);
    size.unbroken = int_field(args, "unbroken", 0, 1);
  }
  return Rf_ScalarReal(engine_cost(read_method(args), &size));
}
