"""Fitting a distribution to a sample. `fitted.fit_sample` is the entry point."""
