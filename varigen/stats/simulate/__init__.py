"""From a model, or a file, to answers with their errors."""
