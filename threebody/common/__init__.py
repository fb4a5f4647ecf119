"""What every part shares: errors, array types, memory limits, the cache, and safe writing."""
