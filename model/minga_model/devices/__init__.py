"""One file for each kind of device. `base` says what is asked of one, and `registry` lists them."""
