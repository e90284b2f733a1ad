"""Your cohort: the data, the choices, the workers that analyse it, and the results."""
