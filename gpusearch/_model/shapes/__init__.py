"""The shapes of cells and obstacles, as users describe them."""
