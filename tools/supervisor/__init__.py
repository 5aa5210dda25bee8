"""Starting, watching and stopping host processes."""
