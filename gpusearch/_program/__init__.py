"""Turn a scenario into the parameters and tables that kernels take."""
