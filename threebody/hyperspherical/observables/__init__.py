"""What a vector of coefficients says of the particles."""
