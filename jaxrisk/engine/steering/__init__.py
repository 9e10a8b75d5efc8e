"""Monte Carlo draws that are steered for one book: importance sampling, Sobol points and the shortcut through QR."""
