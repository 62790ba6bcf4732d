"""Cheap approximations to the inverse of G + sigma beta S, for conjugate gradients."""
