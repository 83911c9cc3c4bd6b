"""MAP and MLLR for hands-free recognition (Giuliani, Matassoni, Omologo and Svaizer)."""
