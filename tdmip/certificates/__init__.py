"""Certificates: the checker, which stands alone, and the prover that writes them."""
