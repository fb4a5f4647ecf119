"""Results as reports and as saved files."""
