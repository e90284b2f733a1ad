"""The simulation study: scenarios, data, estimators and their large-sample theory."""
