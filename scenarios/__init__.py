"""Settings, presets and the readers of users' files."""
