"""The engine's side of the wire: from requests to evaluators, and from results to replies."""
