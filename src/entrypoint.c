void R_init_metainfluence_extendr(void *dll);
void metainfluence_start_protection(void);

/* R looks for this symbol. Calling into the static library also stops the linker from dropping it. */
void R_init_metainfluence(void *dll) {
  metainfluence_start_protection();
  R_init_metainfluence_extendr(dll);
}
