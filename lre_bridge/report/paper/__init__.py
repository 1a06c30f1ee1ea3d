"""What figures and tables share: which variable takes which role, what is shown of each result, and its name."""
