"""Simulated rooms: from close-talk speech to array recordings."""
