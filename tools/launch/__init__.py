"""Many drops and variants, with intervals."""
