# Debian keeps only the latest version of a package, so a pinned one would stop building.
ignored: [DL3008]
