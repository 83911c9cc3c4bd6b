# farfield holds its own locks, which a killed run cannot leave behind.
nolock: true
rerun-incomplete: true
scheduler: greedy
