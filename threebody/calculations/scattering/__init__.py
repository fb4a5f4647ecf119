"""The scattering of a particle on a bound pair: in one J and parity, or summed over all."""
