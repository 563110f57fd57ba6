"""The sentences that the terminal and the page share, by subject. Each medium escapes them."""
