"""What a model is asked: labels, splits and scores for each task, one a file."""
