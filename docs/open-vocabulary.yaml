# The part of the recipe open-vocabulary that results.md shows, with a one-channel table added.
# Its second recogniser needs the extra `transformers`.
recipes:
  open-vocabulary:
    tables:
      main: {systems: [mic1, best]}
      clean: {systems: [mic1, best]}
      one-channel:
        title: The first microphone alone, as it is and through best
        conditions: reverb-3
        models: whisper-base.en
        systems: [mic1, mic1+best]
        against: mic1
      second-recogniser: {models: "hf:facebook/wav2vec2-base-960h", also: []}
