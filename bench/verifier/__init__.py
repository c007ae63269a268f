"""Trains the pair verifier. docs/verifier.md describes the model and the command."""
