"""The viewer: a page in the browser that shows a running simulation or a log."""
