"""The one place that talks to each solver, and that knows its quirks."""
