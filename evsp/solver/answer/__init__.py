"""What the search found, as a result: itineraries and explanations."""
