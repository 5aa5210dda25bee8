"""Inter-cell interference coordination in cellular OFDMA networks."""
