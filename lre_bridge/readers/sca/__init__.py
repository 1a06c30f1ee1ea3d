"""Scalars: text .sca files, and what is common to every format that holds scalars."""
