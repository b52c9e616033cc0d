"""docplex models and quadratic programs, in and out."""
