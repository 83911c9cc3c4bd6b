"""Close-talk corpora, each turned into Kaldi data dirs."""
