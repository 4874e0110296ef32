"""Findings in words. Every sentence here is a claim that the numbers must back."""
