"""Position-dependent cepstral mean normalisation (Wang, Kitaoka and Nakagawa)."""
