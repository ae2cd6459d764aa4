"""The slowest mode of a measured record, with no model: from a file to Q*, lambda_1 and tests."""
