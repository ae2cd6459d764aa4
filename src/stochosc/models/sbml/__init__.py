"""Reads a reaction network from an SBML file, through python-libsbml."""
