# The part of the recipe open-vocabulary that results.md shows, with a guided and a one-channel row added.
recipes:
  open-vocabulary:
    tables:
      main: {systems: [mic1, best]}
      clean: {systems: [mic1, best]}
      front-ends:
        title: Every front end in one measured room
        conditions: reverb-3
        models: whisper-base.en
        systems: [mic1, das, wpe+mvdr, wpd, wpe+mvdr+limabeam-subband@guide=exp/an4/multi, best]
        against: wpe+mvdr
      one-channel:
        title: The first microphone alone, as it is and through best
        conditions: reverb-3
        models: whisper-base.en
        systems: [mic1, mic1+best]
        against: mic1
