"""The individual-based model of Harris (1984), and its yield experiment."""
