"""What the operating system and the network give us: files, URLs and threads."""
