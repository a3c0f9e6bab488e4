"""Testing a sample against a distribution."""
