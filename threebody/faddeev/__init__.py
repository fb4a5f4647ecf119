"""The second method: Faddeev components on spectral elements, for sharp pairs and scattering."""
