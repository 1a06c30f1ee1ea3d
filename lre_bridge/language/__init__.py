"""What users write: units, levels, names and expressions."""
