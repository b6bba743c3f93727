"""What Farr publishes. Each file declares one product, and how it is made."""
