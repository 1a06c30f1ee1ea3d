"""Rare-event splitting: a pilot chooses the guide and the stages, and weighted counts give the estimate.

The method is Villén-Altamirano's RESTART, with a drop-back distance. docs/splitting.md describes it.
"""
