"""Networks of filaments, and the motors that run along them."""
