"""Statistics of one stream of samples. No files, no sockets."""
