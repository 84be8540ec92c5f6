#include <R_ext/Rdynload.h>
#include <Rinternals.h>

void R_init_metainfluence_extendr(DllInfo *dll);
SEXP metainfluence_open(SEXP arguments);
SEXP metainfluence_enter(SEXP arguments);

/* extendr fills the library's one table of `.Call` routines, so the shim's are `.External`. */
static const R_ExternalMethodDef shim[] = {
    {"c_open_core", (DL_FUNC)&metainfluence_open, 0},
    {"c_enter_core", (DL_FUNC)&metainfluence_enter, 4},
    {NULL, NULL, 0},
};

/* R looks for this symbol. Calling into the static library also keeps the linker from dropping
 * that. */
void R_init_metainfluence(DllInfo *dll) {
  R_registerRoutines(dll, NULL, NULL, NULL, shim);
  R_init_metainfluence_extendr(dll);
}
