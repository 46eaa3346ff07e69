"""Global sensitivity analysis: which inputs an outcome depends on."""
