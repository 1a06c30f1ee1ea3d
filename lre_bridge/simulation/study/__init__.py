"""Pooled replications of every measurement of a study, on local cores or a cluster."""
