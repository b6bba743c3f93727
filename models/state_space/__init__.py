"""The linear Gaussian state-space model behind the default forecast and the shock rule."""
