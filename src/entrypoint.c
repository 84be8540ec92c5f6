#include <R_ext/Rdynload.h>
#include <Rinternals.h>

void R_init_metainfluence_extendr(DllInfo *dll);
SEXP metainfluence_open(SEXP arguments);
SEXP metainfluence_enter(SEXP arguments);
SEXP metainfluence_defer(SEXP arguments);
void metainfluence_register_deferred(DllInfo *dll);

/* extendr fills the library's one table of `.Call` routines, so those in C are `.External`. */
static const R_ExternalMethodDef routines[] = {
    {"c_open_core", (DL_FUNC)&metainfluence_open, 0},
    {"c_enter_core", (DL_FUNC)&metainfluence_enter, 4},
    {"c_defer", (DL_FUNC)&metainfluence_defer, 4},
    {NULL, NULL, 0},
};

/* R looks for this symbol. Calling into the static library also keeps the linker from dropping
 * that. */
void R_init_metainfluence(DllInfo *dll) {
  R_registerRoutines(dll, NULL, NULL, NULL, routines);
  metainfluence_register_deferred(dll);
  R_init_metainfluence_extendr(dll);
}
