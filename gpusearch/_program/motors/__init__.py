"""Motors and their networks, as kernels take them."""
