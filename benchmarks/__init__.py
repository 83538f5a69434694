"""Speed and memory, each as a ratio taken in one run. `make bench` prints them."""
