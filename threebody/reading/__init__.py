"""Text as people write it, turned into tables and numbers. It knows no key of a problem."""
