"""What a diagram is: its distributions and expressions, and the checks that turn it into arrays."""
