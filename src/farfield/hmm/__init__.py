"""The GMM-HMM recogniser: models, graphs, training and search."""
