"""Lee-Carter, Lee-Miller, and the one-factor decomposition that other models share."""
