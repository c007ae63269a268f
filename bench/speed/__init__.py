"""Runs Reprise and its peers side by side on loopback. Start it with scripts/bench."""
