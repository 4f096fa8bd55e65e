"""The public functions. Each takes its arguments, has a room below do the work, and publishes the findings.

The command line reads these signatures, and has to start at once. So each function imports its room itself.
"""
