"""The one way to read other people's tables: columns by their role, times, and implausible values."""
