"""Recognition while people speak: phrases are ended at pauses, and the pipeline runs once on each."""
