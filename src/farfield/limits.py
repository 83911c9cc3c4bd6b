"""The largest inputs that farfield takes."""

MAX_CHANNELS = 64
MAX_RATE = 768_000
MAX_READ_SAMPLES = 250_000_000  # over all channels of one stretch of audio: 1 GB of memory
MAX_UNZIPPED_BYTES = 1 << 30
MAX_VOCABULARY = 250_000
MAX_IMAGE_BYTES = 1.5e9
MAX_TRAINING_SECONDS = 300.0  # of one utterance
MAX_ROWS = 5000  # of one block of a table, over all its sweeps and folds
MAX_SYSTEM_POINTS = 200  # of one system's sweep
MAX_STEPS = 50  # in one system
