conditions:
  lab-6: {like: lab, summary: R3VIVAL's measured lab with 6 microphones, channels: 6}

recipes:
  live:
    summary: Recognition while people speak, against that of whole recordings
    corpora: librispeech
    tables:
      main:
        title: Live against offline
        conditions: [lab-6, dishes]
        models: parakeet
        normalise: english
        systems: [best, live+best, live+mic1]
        against: best
      simulated:
        title: The same with a hand-held array in a simulated office
        conditions: pda-b-real
        models: parakeet
        normalise: english
        systems: [best, live+best]
        against: best
