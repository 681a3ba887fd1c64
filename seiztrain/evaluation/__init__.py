"""Events and scores."""
