"""Builds the C++ library for an installed OMNeT++, and launches simulations with it."""
