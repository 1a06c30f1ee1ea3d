"""Joins the counts of independent runs."""
